//! Refuses sizes that cannot fit, before anything is allocated.

use sysinfo::System;

use crate::Cause;

/// Needs below this are granted without asking the operating system.
const ALWAYS_FITS: f64 = 1e8;
/// The limit on platforms that do not report their memory.
const ASSUMED_MEMORY: u64 = 1 << 40;

/// Checks a need in bytes. It is an `f64` so that no product of sizes can overflow.
pub fn check_fits(needed: f64) -> Result<(), Cause> {
    if needed <= ALWAYS_FITS {
        return Ok(());
    }
    let available = installed_bytes().min(isize::MAX as u64) as f64;
    if needed <= available {
        Ok(())
    } else {
        Err(Cause::TooLarge { needed, available })
    }
}

fn installed_bytes() -> u64 {
    let mut system = System::new();
    system.refresh_memory();
    match system.total_memory() {
        0 => ASSUMED_MEMORY,
        total => system
            .cgroup_limits()
            .map_or(total, |limits| limits.total_memory.min(total)),
    }
}
