//! Small file-system tools: positioned access, drafts and file identity.

use hamkrylov_formats::output::{self, with_suffix};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

#[cfg(unix)]
pub fn read_at(file: &File, address: u64, bytes: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, address)
}

#[cfg(unix)]
pub fn write_at(file: &File, address: u64, bytes: &[u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, address)
}

#[cfg(not(unix))]
pub fn read_at(mut file: &File, address: u64, bytes: &mut [u8]) -> io::Result<()> {
    io::Seek::seek(&mut file, io::SeekFrom::Start(address))?;
    io::Read::read_exact(&mut file, bytes)
}

#[cfg(not(unix))]
pub fn write_at(mut file: &File, address: u64, bytes: &[u8]) -> io::Result<()> {
    io::Seek::seek(&mut file, io::SeekFrom::Start(address))?;
    io::Write::write_all(&mut file, bytes)
}

/// Reads `length` bytes, or fewer if the file ends first.
pub fn read_up_to(file: &File, address: u64, length: usize) -> io::Result<Vec<u8>> {
    let available = file.metadata()?.len().saturating_sub(address);
    let mut bytes = vec![0; available.min(length as u64) as usize];
    read_at(file, address, &mut bytes)?;
    Ok(bytes)
}

/// Waits until the file is on the disk.
pub fn sync(file: &File) -> io::Result<()> {
    #[cfg(test)]
    BEFORE_SYNC.with_borrow_mut(|watch| watch.iter_mut().for_each(|watch| watch(file)));
    output::sync(file)
}

#[cfg(test)]
type Watch = Box<dyn FnMut(&File)>;

#[cfg(test)]
thread_local! {
    pub static BEFORE_SYNC: std::cell::RefCell<Option<Watch>> = const { std::cell::RefCell::new(None) };
}

/// The same for the names beside `path`, where the platform has a way.
pub fn sync_names(path: &Path) -> io::Result<()> {
    path.parent()
        .and_then(|folder| File::open(folder).ok())
        .map_or(Ok(()), |folder| output::sync(&folder))
}

/// The temporary name of a file under construction, which is deleted unless it is published.
#[derive(Debug)]
pub struct Draft(PathBuf);

impl Draft {
    pub fn of(target: &Path) -> Self {
        let path = with_suffix(target, ".hamkrylov-draft");
        // A killed writer may have left one, and nothing else has such a name.
        let _ = fs::remove_file(&path);
        Self(path)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Renames the draft, if there still is one, to `target`.
    pub fn publish(draft: &mut Option<Self>, target: &Path) -> io::Result<()> {
        if let Some(Self(path)) = draft {
            fs::rename(path, target)?;
        }
        *draft = None;
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

/// Tells a file from another that later takes its name.
#[derive(Debug)]
pub struct Identity {
    /// Held open so that its inode number is not reused.
    file: File,
}

impl Identity {
    pub fn of(path: &Path) -> io::Result<Self> {
        File::open(path).map(|file| Self { file })
    }

    pub fn confirm(&self, path: &Path) -> io::Result<()> {
        if is_at(&self.file, path) {
            return Ok(());
        }
        Err(io::Error::other(
            "the file was moved, deleted or replaced while in use",
        ))
    }
}

#[cfg(unix)]
pub fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    match (file.metadata(), fs::metadata(path)) {
        (Ok(open), Ok(named)) => (open.dev(), open.ino()) == (named.dev(), named.ino()),
        _ => false,
    }
}

#[cfg(not(unix))]
pub fn is_at(_file: &File, path: &Path) -> bool {
    path.exists()
}
