//! Refuses sizes that cannot fit, before anything is allocated.

use std::path::Path;

use sysinfo::System;

use crate::Cause;

/// What a row or column costs whoever uses a matrix: an index and a few complex vectors.
pub(crate) const BYTES_PER_DIMENSION: f64 = 64.0;
/// Needs below this are granted without asking the operating system.
const ALWAYS_FITS: f64 = 3e7;
/// The limit on platforms that do not report their memory.
const ASSUMED_MEMORY: u64 = 1 << 40;

/// Checks a need in bytes. It is an `f64` so that no product of sizes can overflow.
///
/// The limit is the least of the machine's memory, that of every control group around the process,
/// and what `ulimit -v` and `ulimit -d` leave.
pub fn check_fits(needed: f64) -> Result<(), Cause> {
    check_share_fits(needed, 1)
}

/// The same for each of so many processes on one machine.
pub fn check_share_fits(needed: f64, processes: usize) -> Result<(), Cause> {
    if needed <= ALWAYS_FITS {
        return Ok(());
    }
    let read = &|path: &Path| std::fs::read_to_string(path).ok();
    let shared = group_limits(read).fold(installed(), u64::min) / processes.max(1) as u64;
    let available = own_limits(read)
        .fold(shared, u64::min)
        .min(isize::MAX as u64) as f64;
    if needed <= available {
        Ok(())
    } else {
        Err(Cause::TooLarge { needed, available })
    }
}

fn installed() -> u64 {
    let mut system = System::new();
    system.refresh_memory();
    Some(system.total_memory())
        .filter(|total| *total > 0)
        .unwrap_or(ASSUMED_MEMORY)
}

/// Gives the text of one of Linux's own files.
type Read<'a> = &'a dyn Fn(&Path) -> Option<String>;

/// Those of the process's control groups and of all their parents, in either version.
fn group_limits(read: Read<'_>) -> impl Iterator<Item = u64> {
    let mut limits = Vec::new();
    for line in read("/proc/self/cgroup".as_ref())
        .unwrap_or_default()
        .lines()
    {
        let (root, file, group) = match Vec::from_iter(line.splitn(3, ':'))[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, kinds, group] if kinds.split(',').any(|kind| kind == "memory") => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group)
            }
            _ => continue,
        };
        let folders = Path::new(group.trim_start_matches('/')).ancestors();
        limits.extend(folders.filter_map(|folder| {
            read(&Path::new(root).join(folder).join(file))?
                .trim()
                .parse::<u64>()
                .ok()
        }));
    }
    limits.into_iter()
}

/// What is left below the process's resource limits.
fn own_limits(read: Read<'_>) -> impl Iterator<Item = u64> {
    let number = move |file: &str, label: &str| {
        read(file.as_ref())?
            .split_once(label)?
            .1
            .split_whitespace()
            .next()?
            .parse::<u64>()
            .ok()
    };
    let left = move |(limit, used)| {
        Some(
            number("/proc/self/limits", limit)?
                .saturating_sub(1024 * number("/proc/self/status", used)?),
        )
    };
    [
        ("Max address space", "VmSize:"),
        ("Max data size", "VmData:"),
    ]
    .into_iter()
    .filter_map(left)
}

#[test]
fn the_limits_of_parents_and_of_the_process_count() {
    let files = [
        (
            "/proc/self/cgroup",
            "4:cpu,memory:/old/task\n0::/slurm/job/step\n",
        ),
        ("/sys/fs/cgroup/slurm/job/step/memory.max", "max\n"),
        ("/sys/fs/cgroup/slurm/job/memory.max", "5000\n"),
        ("/sys/fs/cgroup/memory/old/memory.limit_in_bytes", "7000\n"),
        (
            "/proc/self/limits",
            "Max data size   unlimited  unlimited\nMax address space   4096   8192  bytes\n",
        ),
        ("/proc/self/status", "VmSize:\t 3 kB\nVmData:\t 1 kB\n"),
    ];
    let read = &|path: &Path| {
        files
            .iter()
            .find(|file| path == Path::new(file.0))
            .map(|file| file.1.to_owned())
    };
    assert_eq!(Vec::from_iter(group_limits(read)), [7000, 5000]);
    assert_eq!(Vec::from_iter(own_limits(read)), [1024]);
}
