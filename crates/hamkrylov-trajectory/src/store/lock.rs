//! The guard against a second writer: an operating-system lock on the journal file.
//!
//! A lock on the trajectory itself would shut out viewers, which lock what they open.

use super::files::{is_at, sync};
use super::journal::{self, Undo};
use crate::Error;
use crate::error::AtPath;
use hamkrylov_formats::output::{follow, set_aside, with_suffix};
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A reader holds the lock for an instant to see whether a writer is live, so one refusal proves
/// nothing.
const ATTEMPTS: usize = 20;
const PAUSE: Duration = Duration::from_millis(5);

fn journal_path(target: &Path) -> PathBuf {
    with_suffix(target, ".journal")
}

#[derive(Debug)]
pub struct Lock {
    target: PathBuf,
    journal: File,
}

impl Lock {
    /// Locks the trajectory at `path`, which need not exist, and undoes an interrupted burst.
    ///
    /// Another's file in the journal's place is set aside, once `check` has found nothing to refuse.
    pub fn acquire(path: &Path, check: impl FnOnce() -> Result<(), Error>) -> Result<Self, Error> {
        let target = resolve(path)?;
        let journal_path = journal_path(&target);
        // A live writer's may be in the middle of its first write.
        let is_ours = |file: File| {
            matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock))
                || journal::is_journal(&file)
        };
        let is_foreign = |metadata: fs::Metadata| {
            !metadata.is_file() || File::open(&journal_path).is_ok_and(|file| !is_ours(file))
        };
        if journal_path.symlink_metadata().is_ok_and(is_foreign) {
            check()?;
            set_aside(&journal_path).at(&journal_path)?;
        }
        for _ in 0..ATTEMPTS {
            let journal = File::options()
                .read(true)
                .write(true)
                .create(true)
                .truncate(false)
                .open(&journal_path)
                .at(path)?;
            match journal.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => {
                    std::thread::sleep(PAUSE);
                    continue;
                }
                Err(TryLockError::Error(error)) => {
                    log::warn!(
                        "cannot lock {}: {error}; a second writer will not be noticed",
                        path.display()
                    );
                }
            }
            // The previous holder deletes the journal as it leaves.
            if is_at(&journal, &journal_path) {
                let lock = Self { target, journal };
                lock.recover().at(path)?;
                return Ok(lock);
            }
        }
        Err(Error::Locked { path: path.into() })
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    pub fn journal(&self) -> &File {
        &self.journal
    }

    fn recover(&self) -> io::Result<()> {
        let Some(undo) = Undo::load(&self.journal)? else {
            return Ok(());
        };
        if self.target.exists() {
            let file = File::options().read(true).write(true).open(&self.target)?;
            if undo.is_due(&file)? {
                log::info!(
                    "undoing the writes since the last checkpoint of {}",
                    self.target.display()
                );
                undo.apply(&file)?;
                sync(&file)?;
            }
        }
        journal::clear(&self.journal)
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if matches!(Undo::load(&self.journal), Ok(None)) {
            let _ = fs::remove_file(journal_path(&self.target));
        }
    }
}

/// One name for a file, however it is spelled or linked to and wherever the process moves.
fn resolve(path: &Path) -> Result<PathBuf, Error> {
    let is_missing =
        |error: &io::Error| matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory);
    match fs::metadata(path) {
        Ok(metadata) if metadata.is_file() => return fs::canonicalize(path).at(path),
        Ok(_) => return Err(Error::NotAFile { path: path.into() }),
        Err(error) if is_missing(&error) => {}
        Err(error) => return Err(error).at(path),
    }
    let end = follow(path);
    let (Some(directory), Some(name)) = (end.parent(), end.file_name()) else {
        return Err(Error::NotAFile { path: path.into() });
    };
    let directory = Path::new(".").join(directory);
    if !directory.is_dir() {
        return Err(Error::MissingDirectory { path: path.into() });
    }
    Ok(fs::canonicalize(directory).at(path)?.join(name))
}

/// What a reader can tell about the writer of a file.
pub enum Activity {
    Live,
    /// It died during a burst, or after one that may not have reached the disk.
    Interrupted,
    Idle,
}

impl Activity {
    pub fn of(path: &Path) -> Self {
        let Ok(journal) =
            fs::canonicalize(path).and_then(|target| File::open(journal_path(&target)))
        else {
            return Self::Idle;
        };
        if let Err(TryLockError::WouldBlock) = journal.try_lock_shared() {
            return Self::Live;
        }
        match (Undo::load(&journal), File::open(path)) {
            (Ok(Some(undo)), Ok(file)) if undo.is_due(&file).unwrap_or(false) => Self::Interrupted,
            _ => Self::Idle,
        }
    }
}
