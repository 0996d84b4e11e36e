//! The one rule for every file that is written.
//!
//! - An input is never replaced.
//! - A file that the user has named is replaced only if it is empty, or of the kind being written.
//! - A file whose name the program derives is replaced only if the program wrote it. Any other is
//!   kept under a backup name.
//! - A link is followed, and a finished file is renamed into place.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::binary::npy;
use crate::market::{self, Header};
use crate::source::{Source, file_of};
use crate::text::to_text;
use crate::{Cause, Error};

/// Stands near the start of each picture that the program has drawn.
pub const MARK: &str = "made by hamkrylov";
/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// What an output holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// A vector in Matrix Market.
    MatrixMarket,
    /// A vector in NumPy's format.
    Npy,
    /// A picture.
    Png,
    /// A picture.
    Svg,
    /// An animation.
    Gif,
    /// A table under this header.
    Csv(&'static str),
}

impl Kind {
    /// Whether a file that starts so is of this kind, and whether the program may have written it.
    fn judge(self, start: &[u8]) -> [bool; 2] {
        let has = |word: &str| {
            start
                .windows(word.len())
                .any(|window| window == word.as_bytes())
        };
        match self {
            Self::MatrixMarket => {
                let text = to_text(start.into()).unwrap_or_default();
                [
                    market::has_banner(&text),
                    Header::parse(&text).is_ok_and(|header| header.is_vector()),
                ]
            }
            Self::Npy => [
                start.starts_with(npy::MAGIC),
                has(",), }") && !has("'descr': ["),
            ],
            Self::Png => [start.starts_with(b"\x89PNG"), has(MARK)],
            Self::Svg => [has("<svg") && !has("<html"), has(MARK)],
            Self::Gif => [start.starts_with(b"GIF8"), has(MARK)],
            Self::Csv(header) => [start.starts_with(header.as_bytes()); 2],
        }
    }
}

/// Who has chosen the name of an output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Naming {
    /// The user.
    Given,
    /// The program.
    Derived,
}

/// Refuses an output that is one of the inputs, under any name.
pub fn spare_inputs(path: &Path, inputs: &[impl AsRef<Path>]) -> Result<(), Error> {
    let is_it =
        |input: &Path| input.is_file() && same_file::is_same_file(path, input).unwrap_or(false);
    match path.is_file() && inputs.iter().any(|input| is_it(&file_of(input.as_ref()).0)) {
        true => Err(protected(path, "an input too")),
        false => Ok(()),
    }
}

fn protected(path: &Path, reason: &'static str) -> Error {
    Error::Content {
        path: path.into(),
        line: None,
        cause: Cause::Protected(reason),
    }
}

/// Applies the rule before any work is done, and changes nothing. True if what is at `path` must be
/// [set aside](set_aside) first.
pub fn check(
    path: &Path,
    kind: Kind,
    naming: Naming,
    inputs: &[impl AsRef<Path>],
) -> Result<bool, Error> {
    spare_inputs(path, inputs)?;
    if !path
        .metadata()
        .is_ok_and(|metadata| metadata.is_file() && metadata.len() > 0)
    {
        return Ok(false);
    }
    match (
        naming,
        Source::open(path).map_or([false; 2], |source| kind.judge(&source.bytes)),
    ) {
        (Naming::Given, [false, _]) => Err(protected(
            path,
            "a file of another kind than is being written",
        )),
        // A matrix is of the kind, but was no result.
        (Naming::Given, [_, is_ours]) => {
            Ok(matches!(kind, Kind::MatrixMarket | Kind::Npy) && !is_ours)
        }
        (Naming::Derived, verdict) => Ok(verdict != [true; 2]),
    }
}

/// Applies the rule, so that `path` may be [replaced](replace).
pub fn make_room(
    path: &Path,
    kind: Kind,
    naming: Naming,
    inputs: &[impl AsRef<Path>],
) -> Result<(), Error> {
    let failed = |reason| Error::Write {
        path: path.into(),
        reason,
    };
    if check(path, kind, naming, inputs)? {
        set_aside(path).map_err(failed)
    } else {
        Ok(())
    }
}

/// Gives what is at `path` a backup name that nothing has, and says so.
pub fn set_aside(path: &Path) -> io::Result<()> {
    let name = |number: usize| {
        with_suffix(
            path,
            &if number == 1 {
                ".bak".into()
            } else {
                format!(".bak{number}")
            },
        )
    };
    let backup = (1..)
        .map(name)
        .find(|backup| backup.symlink_metadata().is_err())
        .unwrap_or_default();
    fs::rename(path, &backup)?;
    log::warn!(
        "{} may not be this program's, so it is kept as {}",
        path.display(),
        backup.display()
    );
    Ok(())
}

/// `path` with more characters at its end.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Where a chain of links ends, whether or not a file is there.
pub fn follow(path: &Path) -> PathBuf {
    let next = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.to_owned()), next)
        .take(MAX_LINKS)
        .last()
        .unwrap_or_default()
}

/// Writes a whole file, which takes the place of any other only once it is safely on the disk.
pub fn replace(
    path: &Path,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    static DRAFTS: AtomicUsize = AtomicUsize::new(0);
    let fill = |file: &File| {
        let mut out = BufWriter::new(file);
        content(&mut out).and_then(|()| out.flush())
    };
    // This refuses a file that is write-protected, which renaming would not.
    let old = match File::options().write(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        file => Some(file?),
    };
    let (target, metadata) = (follow(path), old.as_ref().map(File::metadata).transpose()?);
    if let (Some(stream), Some(metadata)) = (&old, &metadata)
        && (!metadata.is_file()
            || ["/dev/stdout", "/dev/fd", "/proc"]
                .iter()
                .any(|special| path.starts_with(special)))
    {
        return fill(stream);
    }
    drop(old);
    let draft = target.with_file_name(format!(
        ".hamkrylov-{}-{}.partial",
        std::process::id(),
        DRAFTS.fetch_add(1, Ordering::Relaxed)
    ));
    let write = || {
        let file = File::create(&draft)?;
        if let Some(metadata) = metadata {
            // Some file systems have no permissions.
            let _ = file.set_permissions(metadata.permissions());
        }
        fill(&file)?;
        sync(&file)?;
        close(file)?;
        fs::rename(&draft, &target)
    };
    write().inspect_err(|_| _ = fs::remove_file(&draft))
}

/// Waits until a file is on the disk, on a file system that can tell.
pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_data() {
        Err(error)
            if matches!(
                error.kind(),
                io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported
            ) =>
        {
            Ok(())
        }
        outcome => outcome,
    }
}

/// A network file system may report a quota only now, which dropping the file would ignore.
#[allow(unsafe_code)]
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor is open, and nothing else owns it any more.
    #[cfg(unix)]
    if unsafe { libc::close(std::os::fd::IntoRawFd::into_raw_fd(file)) } != 0 {
        return Err(io::Error::last_os_error());
    }
    #[cfg(not(unix))]
    drop(file);
    Ok(())
}

/// Whether `path` has the extension `wanted`, in either case.
pub fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}
