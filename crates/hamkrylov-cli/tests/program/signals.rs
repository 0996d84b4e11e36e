//! Runs that are interrupted or killed resume to the bits of an unbroken run.

use crate::Folder;
use hamkrylov::trajectory::{Part, Reader};
use std::hash::{DefaultHasher, Hasher};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

fn fingerprint(folder: &Folder, name: &str) -> (usize, u64) {
    let (reader, mut hasher) = (
        Reader::open(folder.path(name)).unwrap(),
        DefaultHasher::new(),
    );
    let mut take = |values: &[f64]| {
        values
            .iter()
            .for_each(|value| hasher.write_u64(value.to_bits()))
    };
    for column in [
        "time",
        "energy",
        "energy_drift",
        "step_size",
        "krylov_dim",
        "products",
        "error_estimate",
    ] {
        take(&reader.diagnostic(column).unwrap());
    }
    take(reader.times());
    let (frames, mut frame) = (reader.times().len(), vec![0.0; reader.header().points()]);
    // The energy of every step vouches for the frames between these.
    for index in (0..frames).rev().step_by(frames.div_ceil(500)) {
        let fields = &reader.header().fields;
        for part in [Part::Q, Part::P].into_iter().filter(|_| fields.is_empty()) {
            reader.read_frame(index, part, &mut frame).unwrap();
            take(&frame);
        }
        for (number, field) in fields.iter().enumerate() {
            let mut values = frame.repeat(1 + usize::from(field.is_complex));
            reader.read_field(index, number, &mut values).unwrap();
            take(&values);
        }
    }
    (frames, hasher.finish())
}

fn start(folder: &Folder, line: &str) -> Child {
    folder.command(line).stdout(Stdio::null()).spawn().unwrap()
}

fn send(signal: &str, child: &Child) {
    let kill = format!("kill {signal} {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
}

/// Kills runs at random moments until `kills` have struck, and checks each that comes to its end.
fn kill_and_resume(flags: &str, kills: usize, seed: u64) -> usize {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(seed));
    folder.write(
        "zakharov.ron",
        include_str!("../../../../data/zakharov.ron"),
    );
    let began = std::time::Instant::now();
    folder.expect(&format!("run {flags} -o whole.h5"), 0, "reached");
    // Some sittings must outlast the second between checkpoints.
    let patience = began.elapsed().min(Duration::from_millis(1600));
    let (expected, mut struck) = (fingerprint(&folder, "whole.h5"), 0);
    while struck < kills {
        let line = format!("run {flags} --resume -o broken.h5");
        for _ in 0..kills - struck {
            let mut child = start(&folder, &line);
            std::thread::sleep(patience.mul_f64(random.f64()));
            child.kill().unwrap();
            let status = child.wait().unwrap().code();
            assert!(matches!(status, None | Some(0)), "{flags}: {status:?}");
            struck += usize::from(status.is_none());
        }
        folder.expect(&line, 0, "reached");
        assert_eq!(fingerprint(&folder, "broken.h5"), expected, "{flags}");
        std::fs::remove_file(folder.path("broken.h5")).unwrap();
    }
    expected.0
}

#[test]
fn a_handful_of_kills() {
    kill_and_resume(
        "--problem sine-gordon --stepper exp-midpoint --step 0.001 --save-every 50",
        3,
        1,
    );
    kill_and_resume("zakharov.ron --step 0.001 --save-every 100", 3, 2);
}

#[test]
#[ignore = "takes minutes"]
fn a_hundred_kills() {
    let cases = [
        "--problem sine-gordon --points 32 --t-end 3000 --save-every 1",
        "--problem sine-gordon --points 32 --stepper exp-midpoint --t-end 2500 --save-every 2 --compression 1",
        "--problem klein-gordon-1 --points 32 --step-tol 1e-9 --t-end 2500 --save-every 1",
        "--problem sine-gordon --points 16 --stepper verlet --t-end 20000 --save-every 3",
    ];
    std::thread::scope(|scope| {
        for (seed, flags) in (0..).zip(cases) {
            scope.spawn(move || assert!(kill_and_resume(flags, 25, seed) > 40_000, "{flags}"));
        }
    });
}

#[test]
fn signals_save_the_step_and_a_second_writer_is_refused() {
    let folder = Folder::new();
    let run = "run --problem klein-gordon-1 --step-tol 1e-8 --save-every 100000";
    for (signal, name) in [("-INT", "int.h5"), ("-TERM", "term.h5")] {
        let mut child = start(&folder, &format!("{run} --t-end 1e6 -o {name}"));
        while !folder.path(name).exists() {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(20));
        }
        folder.expect(&format!("{run} --force -o {name}"), 2, "another writer");
        send(signal, &child);
        assert_eq!(child.wait().unwrap().code(), Some(130));

        let reader = Reader::open(folder.path(name)).unwrap();
        let last = *reader.diagnostic("time").unwrap().last().unwrap();
        assert_eq!(reader.times().last(), Some(&last));
        folder.expect(
            &format!("{run} --t-end {} --resume -o {name}", last + 1.0),
            0,
            "reached",
        );
        folder.expect(
            &format!("{run} --t-end {} --force -o whole.h5", last + 1.0),
            0,
            "reached",
        );
        assert_eq!(fingerprint(&folder, name), fingerprint(&folder, "whole.h5"));
    }
}

#[test]
fn a_signal_ends_a_step_that_would_take_hours() {
    let folder = Folder::new();
    let run = "run --problem schrodinger-2 --points 16384 --stepper exp-avf --step 1 -o long.h5";
    let mut child = start(&folder, run);
    while !folder.path("long.h5").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(20));
    }
    send("-INT", &child);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    folder.expect("info long.h5", 0, "0 steps");
}

/// Runs a config that takes minutes before its first step, and interrupts it after a second.
#[track_caller]
fn interrupt_early(folder: &Folder, config: &str) {
    folder.write("slow.ron", config);
    let mut child = start(folder, "run slow.ron --force --threads 1");
    std::thread::sleep(Duration::from_secs(1));
    send("-INT", &child);
    // A busy machine gets some slack.
    for _ in 0..100 {
        if let Some(status) = child.try_wait().unwrap() {
            return assert_eq!(status.code(), Some(130), "{config}");
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    panic!("the first signal did not stop {config}");
}

#[test]
fn a_signal_ends_the_search_for_a_ground_state() {
    let (folder, axis) = (Folder::new(), "(points: 384, lower: -12, upper: 12)");
    let config = format!(
        r#"(equation: "schrodinger", grid: [{axis}, {axis}], derivatives: "spectral", beta: 1000,
        spatial_potential: "(x^2 + y^2)/2", rotation: 0.9, ground_state: (mass: 1), t_end: 1)"#
    );
    interrupt_early(&folder, &config);
    assert!(!folder.path("slow.h5").exists());
}

#[test]
fn a_signal_ends_a_factorisation() {
    // Springs between random unknowns make the factors dense.
    for (stepper, size) in [("gauss6", 30_000), ("modal", 5000)] {
        let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(1));
        let mut matrix = format!(
            "%%MatrixMarket matrix coordinate real symmetric\n{size} {size} {}\n1 1 99\n",
            4 * size - 3
        );
        for row in 2..=size {
            matrix += &format!("{row} {row} 99\n");
            (0..3).for_each(|_| matrix += &format!("{row} {} -1\n", random.usize(1..row)));
        }
        folder.write("k.mtx", &matrix);
        let config = format!(
            r#"(equation: "mechanical", stiffness: "k.mtx", q: 1, stepper: "{stepper}", step: 1, t_end: 9)"#
        );
        interrupt_early(&folder, &config);
    }
}
