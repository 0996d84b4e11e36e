//! The room that is left on a disk.

use std::path::Path;

/// The bytes that can still be written beside the file at `path`, which need not exist. `None` if
/// the system does not tell.
pub fn free_bytes(path: &Path) -> Option<f64> {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    // A link may lead to another disk.
    of_file_system(path).or_else(|| of_file_system(folder.unwrap_or(Path::new("."))))
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn of_file_system(path: &Path) -> Option<f64> {
    use std::os::unix::ffi::OsStrExt;
    let path = std::ffi::CString::new(path.as_os_str().as_bytes()).ok()?;
    let mut status = std::mem::MaybeUninit::<libc::statvfs>::uninit();
    // SAFETY: the path ends with a zero, and a call that succeeds fills `status`.
    let status = unsafe {
        (libc::statvfs(path.as_ptr(), status.as_mut_ptr()) == 0).then(|| status.assume_init())?
    };
    // Some network file systems report no size at all.
    (status.f_blocks > 0).then_some(status.f_bavail as f64 * status.f_frsize as f64)
}

#[cfg(not(unix))]
fn of_file_system(_path: &Path) -> Option<f64> {
    None
}
