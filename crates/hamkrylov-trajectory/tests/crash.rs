//! Real kills and full disks. The victim is this program, running [`victim`].
//!
//! With `HAMKRYLOV_OTHER_CRASH_TEST` set to this program as built for the other back end, the two
//! take turns on the same file.

#![cfg(unix)]

mod common;

use common::{Model, assert_same_data, files_beside, scratch};
use hamkrylov_trajectory::{Error, Reader, Writer};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs};

const DISK_FULL: i32 = 28;

#[derive(Clone, Copy)]
struct Scenario {
    points: usize,
    compression: Option<u8>,
    /// The most steps between checkpoints.
    stride: u64,
}

const RAW: Scenario = Scenario {
    points: 16,
    compression: None,
    stride: 60,
};
const COMPRESSED: Scenario = Scenario {
    compression: Some(1),
    ..RAW
};
/// Overflows the buffer between checkpoints, with several chunks to a frame.
const WIDE: Scenario = Scenario {
    points: 50_001,
    compression: None,
    stride: 24,
};
const STREAMED: Scenario = Scenario {
    points: 270_000,
    compression: None,
    stride: 4,
};

impl Scenario {
    fn model(self) -> Model {
        let mut model = Model {
            save_every: 2,
            ..Model::new(&[self.points], self.compression)
        };
        // The smallest chunks, for the largest indices.
        (model.header.expected_frames, model.header.expected_steps) = (Some(1), Some(1));
        model
    }

    /// A victim that writes up to step `steps`, started by the shell commands in `launcher`.
    fn command(self, path: &Path, steps: u64, launcher: &str, turn: usize) -> Command {
        let other = env::var_os("HAMKRYLOV_OTHER_CRASH_TEST").filter(|_| turn % 2 == 1);
        let level = self.compression.unwrap_or(0);
        let mut command = Command::new("sh");
        command
            .args(["-c", &format!("{launcher} \"$@\""), "sh"])
            .arg(other.unwrap_or_else(|| env::current_exe().unwrap().into()))
            .args(["victim", "--exact", "--ignored", "--nocapture"])
            .env("VICTIM_PATH", path)
            .env(
                "VICTIM_PLAN",
                format!("{} {level} {} {steps}", self.points, self.stride),
            );
        command
    }

    /// Completes the run and compares it with an uninterrupted one.
    fn assert_completes(self, path: &Path, steps: u64) {
        assert!(
            self.command(path, steps, "exec", 0)
                .stdout(Stdio::null())
                .status()
                .unwrap()
                .success()
        );
        let (_directory, reference) = scratch();
        self.model().write(&reference, steps);
        assert_same_data(path, &reference);
        self.model()
            .check(&Reader::open(path).unwrap(), 50)
            .unwrap();
        assert_eq!(files_beside(path), ["run.h5", "run.xdmf"]);
    }
}

/// Starts or resumes a run that does nothing but write, and announces each checkpoint.
fn run(scenario: Scenario, path: &Path, steps: u64) -> Result<(), Error> {
    let model = scenario.model();
    println!("\nstarted");
    let (mut writer, first) = match Writer::resume(path) {
        Err(Error::NotFound { .. }) => (Writer::create(path, &model.header, false)?, 0),
        resumed => {
            let resumed = resumed?;
            let step = model.check_restart(&resumed);
            (resumed.into_writer()?, step + 1)
        }
    };
    let mut random = fastrand::Rng::with_seed(first);
    writer.set_config(&"x".repeat(random.usize(..5000)))?;
    for step in first..=steps {
        model.step(&mut writer, step)?;
        if step == 0 || step == steps || random.u64(..scenario.stride) < 2 {
            // A provisional frame is followed by a resume, as it is after Ctrl-C.
            let is_interrupted = step % 2 == 1 && random.u8(..8) == 0;
            if is_interrupted {
                model.frame(&mut writer, step)?;
            }
            model.checkpoint(&mut writer, step, is_interrupted)?;
            println!("committed {step}");
            if is_interrupted {
                writer.finish()?;
                writer = Writer::resume(path)?.into_writer()?;
            }
        }
    }
    writer.finish()
}

#[test]
#[ignore = "the child process of the other tests"]
fn victim() {
    let (Some(path), Ok(plan)) = (env::var_os("VICTIM_PATH"), env::var("VICTIM_PLAN")) else {
        return;
    };
    let plan: Vec<u64> = plan.split(' ').map(|word| word.parse().unwrap()).collect();
    let compression = Some(plan[1] as u8).filter(|&level| level > 0);
    let scenario = Scenario {
        points: plan[0] as usize,
        compression,
        stride: plan[2],
    };
    match run(scenario, path.as_ref(), plan[3]) {
        Err(error @ Error::DiskFull { .. }) if !error.is_bad_input() => {
            std::process::exit(DISK_FULL)
        }
        result => result.unwrap(),
    }
}

fn last_commit(lines: impl Iterator<Item = std::io::Result<String>>) -> Option<u64> {
    lines
        .filter_map(|line| line.unwrap().strip_prefix("committed ")?.parse().ok())
        .last()
}

/// Checks that the file has all that was announced. Returns whether it could be read unrepaired.
fn check_remains(model: &Model, path: &Path, committed: Option<u64>) -> bool {
    let checked = Reader::open(path).and_then(|reader| {
        assert!(Some(reader.steps()) >= committed, "a checkpoint was lost");
        model.check(&reader, 3)
    });
    match checked {
        Err(Error::NotFound { .. }) => assert_eq!(committed, None),
        Err(Error::NeedsRepair { .. }) => return false,
        other => other.unwrap(),
    }
    true
}

/// Kills `kills` victims on one file, after `head_start` undisturbed steps.
fn kill_repeatedly(scenario: Scenario, head_start: u64, kills: usize, longest_life: Duration) {
    let (directory, path) = scratch();
    let (model, mut committed) = (scenario.model(), None);
    if head_start > 0 {
        model.write(&path, head_start);
    }
    let mut random = fastrand::Rng::with_seed(head_start + scenario.points as u64);
    let (mut in_burst, mut unreadable) = (0, 0);
    for turn in 0..kills {
        let mut child = scenario
            .command(&path, u64::MAX, "exec", turn)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        lines
            .find(|line| line.as_ref().unwrap() == "started")
            .unwrap()
            .unwrap();
        // Two kills in three wait for a commit. The others land in creation, repair and trimming.
        if turn % 3 > 0 {
            committed = last_commit(lines.by_ref().take(1)).or(committed);
        }
        std::thread::sleep(longest_life.mul_f64(random.f64().powi(2)));
        child.kill().unwrap();
        assert_eq!(
            child.wait().unwrap().code(),
            None,
            "the victim failed by itself"
        );
        committed = last_commit(lines).or(committed);

        let journal = fs::read(directory.path().join("run.h5.journal")).unwrap_or_default();
        in_burst += usize::from(journal.iter().take(8).any(|&byte| byte != 0));
        if !check_remains(&model, &path, committed) {
            unreadable += 1;
            // Mostly the repair is left to the next victim, so that it too can be killed.
            if random.u8(..3) == 0 {
                model.check_restart(&Writer::resume(&path).unwrap());
                assert!(check_remains(&model, &path, committed));
            }
        }
    }
    let steps = committed
        .unwrap()
        .max(Writer::resume(&path).unwrap().checkpoint().steps)
        / 2
        * 2
        + 4;
    scenario.assert_completes(&path, steps);
    println!(
        "{kills} kills, {in_burst} in a burst, {unreadable} unreadable until resumed, {} frames",
        steps / 2 + 1
    );
}

#[test]
fn killed_runs_resume_to_the_same_bits() {
    for scenario in [RAW, COMPRESSED] {
        kill_repeatedly(scenario, 0, 12, Duration::from_millis(20));
    }
    kill_repeatedly(STREAMED, 0, 4, Duration::from_millis(20));
}

#[test]
#[ignore = "slow"]
fn hundreds_of_kills_lose_nothing() {
    let life = Duration::from_millis(30);
    for scenario in [RAW, COMPRESSED] {
        kill_repeatedly(scenario, 0, 100, life);
        kill_repeatedly(scenario, 80_000, 150, life);
        // Across the point where index blocks begin to be split into pages.
        kill_repeatedly(scenario, 260_000, 50, life);
    }
    kill_repeatedly(WIDE, 0, 40, life);
    kill_repeatedly(
        Scenario {
            compression: Some(1),
            ..WIDE
        },
        0,
        40,
        life,
    );
    kill_repeatedly(STREAMED, 0, 30, life);
}

/// Injects `fault` with each write's number for `#`, during a resume with trimming and the steps after it.
#[cfg(target_os = "linux")]
fn fail_at_every_write(scenario: Scenario, head_start: u64, fault: &str) {
    let ((_first, start), (_second, reference)) = (scratch(), scratch());
    let (model, steps) = (scenario.model(), head_start + 10);
    model.write(&reference, steps);
    let mut writer = Writer::create(&start, &model.header, false).unwrap();
    model.advance(&mut writer, 0..=head_start);
    (1..=6).for_each(|step| model.step(&mut writer, head_start + step).unwrap());
    writer.finish().unwrap();

    let (mut faults, mut unreadable) = (0, 0);
    loop {
        let (_directory, path) = scratch();
        fs::copy(&start, &path).unwrap();
        let injection = fault.replace('#', &(faults + 1).to_string());
        let log = path.with_extension("log");
        let launcher = format!(
            "exec strace -f -o '{}' -e trace=pwrite64 -e inject=pwrite64:{injection}",
            log.display()
        );
        let output = scenario
            .command(&path, steps, &launcher, 0)
            .output()
            .unwrap();
        if output.status.success() {
            assert!(
                !fs::read_to_string(log).unwrap().contains("INJECTED"),
                "{injection} went unnoticed"
            );
            break;
        }
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(
            matches!(output.status.code(), None | Some(DISK_FULL)),
            "{injection}: {errors}"
        );
        assert_eq!(errors, "");
        faults += 1;
        let committed = last_commit(output.stdout.lines()).or(Some(head_start));
        unreadable += usize::from(!check_remains(&model, &path, committed));

        let resumed = Writer::resume(&path).unwrap();
        let step = model.check_restart(&resumed);
        assert!(Some(step) >= committed, "a checkpoint was lost");
        let mut writer = resumed.into_writer().unwrap();
        model.advance(&mut writer, step + 1..=steps);
        writer.finish().unwrap();
        assert_same_data(&path, &reference);
    }
    assert!(faults > 0);
    println!("{fault} at each of {faults} writes, {unreadable} unreadable until resumed");
}

#[test]
#[ignore = "slow, and needs strace"]
#[cfg(target_os = "linux")]
fn a_fault_at_any_write_loses_nothing() {
    for (scenario, head_start) in [(RAW, 120), (COMPRESSED, 480)] {
        let scenario = Scenario {
            stride: 12,
            ..scenario
        };
        fail_at_every_write(scenario, head_start, "signal=KILL:when=#");
        fail_at_every_write(scenario, head_start, "error=ENOSPC:when=#");
        fail_at_every_write(scenario, head_start, "error=ENOSPC:when=#+");
    }
}

#[test]
fn a_full_disk_leaves_the_last_checkpoint() {
    let medium = Scenario {
        points: 1000,
        ..RAW
    };
    for scenario in [
        medium,
        Scenario {
            compression: Some(1),
            ..medium
        },
    ] {
        let (_directory, path) = scratch();
        let mut committed = None;
        for (turn, blocks) in [0, 1, 40, 900, 1901, 2002, 3333].into_iter().enumerate() {
            let output = scenario
                .command(
                    &path,
                    u64::MAX,
                    &format!("trap '' XFSZ; ulimit -f {blocks}; exec"),
                    turn,
                )
                .output()
                .unwrap();
            assert_eq!(String::from_utf8_lossy(&output.stderr), "");
            assert_eq!(output.status.code(), Some(DISK_FULL));
            committed = last_commit(output.stdout.lines()).or(committed);
            assert!(check_remains(&scenario.model(), &path, committed));
        }
        scenario.assert_completes(&path, committed.unwrap() / 2 * 2 + 100);
    }
}

#[test]
fn a_live_run_can_be_read() {
    let (_directory, path) = scratch();
    let scenario = Scenario { stride: 600, ..RAW };
    scenario.model().write(&path, 0);
    let mut child = scenario
        .command(&path, 20_000, "exec", 0)
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while child.try_wait().unwrap().is_none() {
        scenario
            .model()
            .check(&Reader::open(&path).unwrap(), 3)
            .unwrap();
    }
    assert!(child.wait().unwrap().success());
}
