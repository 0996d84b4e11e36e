//! No output destroys a file.

use crate::Folder;
use std::os::unix::fs::symlink;

const RUN: &str = "run --problem sine-gordon --points 32 --t-end 0.1";

impl Folder {
    fn text(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path(name)).unwrap()).into()
    }

    pub fn with_rotation() -> Self {
        let folder = Self::new();
        folder.write(
            "a.mtx",
            "%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 -1\n",
        );
        folder.write(
            "b.mtx",
            "%%MatrixMarket matrix array real general\n2 1\n1\n0\n",
        );
        folder
    }
}

#[test]
fn expv_replaces_only_its_own_kind() {
    let folder = Folder::with_rotation();
    let expv = |output: &str, status, words| {
        folder.expect(&format!("expv a.mtx b.mtx -t 1 -o {output}"), status, words)
    };
    folder.expect(&format!("{RUN} -o c.h5"), 0, "");
    symlink("b.mtx", folder.path("link")).unwrap();
    std::fs::hard_link(folder.path("b.mtx"), folder.path("twin")).unwrap();
    folder.write("notes", "1\n2\n");
    for (name, words) in [
        ("a.mtx", "input"),
        ("./b.mtx", "input"),
        ("link", "input"),
        ("twin", "input"),
        ("c.h5", "another kind"),
        ("notes", "another kind"),
    ] {
        let before = folder.text(name);
        expv(name, 2, words);
        assert_eq!(folder.text(name), before);
    }
    folder.write("empty", "");
    folder.write("other.mtx", &folder.text("a.mtx"));
    symlink("far.mtx", folder.path("near")).unwrap();
    for name in [
        "empty",
        "empty",
        "y.npy",
        "y.npy",
        "y.gz",
        "y.gz",
        "near",
        "near",
        "other.mtx",
        "/dev/null",
    ] {
        expv(name, 0, "products");
    }
    assert!(folder.path("near").is_symlink() && folder.text("far.mtx") == folder.text("empty"));
    assert_eq!(folder.text("other.mtx.bak"), folder.text("a.mtx"));
    folder.expect("expv a.mtx y.npy -t -1 -o back", 0, "");
    let back = hamkrylov_formats::read_vector(folder.path("back"))
        .unwrap()
        .values;
    assert!((back[0] - 1.0).norm() + back[1].norm() < 1e-14);
}

#[test]
fn plot_keeps_what_it_has_not_drawn() {
    let folder = Folder::new();
    for name in ["run_0.01", "run_0.02", "c.h5", "odd.png"] {
        folder.expect(&format!("{RUN} -o {name}"), 0, "");
    }
    folder.expect("plot run_0.01", 0, "run_0.01.png");
    folder.expect("plot odd.png -o odd.png", 2, "input");
    folder.expect("plot c.h5 -o odd.png", 2, "another kind");
    std::fs::write(folder.path("c.png"), b"\x89PNG holiday").unwrap();
    folder.write("c.gif", "GIF89a cat");
    for _ in 0..2 {
        folder.expect("plot c.h5 --animate", 0, "c.gif");
    }
    assert!(
        folder.text("c.png.bak").ends_with("holiday") && folder.text("c.gif.bak").ends_with("cat")
    );
    assert!(!folder.path("c.png.bak2").exists() && !folder.path("c.gif.bak2").exists());
    folder.expect("plot c.h5 -o c.svg --title a\u{ffff}b", 0, "");
    folder.expect("plot c.h5 -o c.svg --title a\u{fffe}b", 0, "");
    assert!(folder.text("c.svg").contains("a b"));
}

#[test]
fn a_run_keeps_what_lies_beside_it() {
    let folder = Folder::new();
    for name in [
        "c.h5",
        "c.h5.journal",
        "d.h5.journal",
        "d.h5.partial",
        "d.xdmf",
        "d.xdmf.partial",
    ] {
        folder.write(name, name);
    }
    folder.expect(&format!("{RUN} -o c.h5"), 2, "exists");
    folder.expect(&format!("{RUN} -o c.h5 --resume"), 2, "not an HDF5");
    folder.expect(&format!("{RUN} -o d.h5"), 0, "");
    folder.write("d.xdmf", "d.xdmf");
    folder.expect("run -o d.h5 --resume --t-end 0.2", 0, "");
    for name in [
        "c.h5",
        "c.h5.journal",
        "d.h5.journal.bak",
        "d.h5.partial",
        "d.xdmf.bak",
        "d.xdmf.bak2",
        "d.xdmf.partial",
    ] {
        assert!(name.starts_with(&folder.text(name)), "{name}");
    }
    folder.expect(&format!("{RUN} -o d"), 0, "");
    assert!(
        folder.text("d.xdmf").contains("FILE:d.h5:") && folder.text("d.xmf").contains("FILE:d:")
    );

    symlink("far.h5", folder.path("near.h5")).unwrap();
    folder.expect(&format!("{RUN} -o near.h5"), 0, "");
    folder.expect(&format!("{RUN} -o near.h5 --force"), 0, "");
    assert!(folder.path("near.h5").is_symlink() && folder.path("far.h5").is_file());

    folder.write(
        "e.ron",
        r#"(problem: "sine-gordon", points: 32, q: (file: "d.h5", dataset: "q", frame: 0))"#,
    );
    folder.expect("run e.ron -o d.h5 --force", 2, "input");
    folder.expect("run e.ron -o e.ron --force", 2, "input");
}

#[test]
#[cfg(target_os = "linux")]
fn an_error_at_close_is_reported() {
    let folder = Folder::with_rotation();
    folder.write("quota.c", include_str!("quota.c"));
    let compile = std::process::Command::new("cc")
        .args(["-shared", "-fPIC", "quota.c", "-o", "quota.so"])
        .current_dir(folder.path(""))
        .status();
    assert!(compile.unwrap().success());
    folder.expect(&format!("{RUN} -o c.h5"), 0, "");
    for line in [
        "expv a.mtx b.mtx -t 1 -o y.mtx",
        "plot c.h5",
        &format!("{RUN} -o d.h5"),
    ] {
        let output = folder
            .command(line)
            .env("LD_PRELOAD", folder.path("quota.so"))
            .output()
            .unwrap();
        assert!(
            output.status.code() == Some(1)
                && String::from_utf8_lossy(&output.stderr).contains("uota"),
            "{line}: {output:?}"
        );
    }
}
