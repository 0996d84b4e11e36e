//! The XDMF 2 sidecar, through which ParaView plays a trajectory.

use crate::error::AtPath;
use crate::layout::{self, PARTS};
use crate::store::{Draft, read_up_to, write_at};
use crate::{Error, Header, named_fields};
use hamkrylov_formats::output::{close, set_aside, sync, with_suffix};
use std::fmt::Write;
use std::fs::File;
use std::path::{Path, PathBuf};

const OPENING: &str =
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Xdmf Version=\"2.0\">\n<Domain>\n";
const COLLECTION: &str =
    "<Grid Name=\"trajectory\" GridType=\"Collection\" CollectionType=\"Temporal\">\n";
const CLOSING: &str = "</Grid>\n</Domain>\n</Xdmf>\n";
/// Stands for the frame's index in the template. No escaped name contains it.
const INDEX: char = '\0';
/// Stands for the number of frames up to and including this one.
const COUNT: char = '\u{1}';

/// A complete XML document that grows by writing over its closing tags.
pub struct Sidecar {
    path: PathBuf,
    file: File,
    draft: Option<Draft>,
    /// Where the closing tags start.
    end: u64,
    /// What follows a frame's time, in pieces that end with a placeholder.
    template: Vec<String>,
}

/// The start of the sidecar at `path`, if this program has written it.
fn own_start(path: &Path) -> Option<String> {
    let file = File::open(Some(path).filter(|path| path.is_file())?).ok()?;
    let start = String::from_utf8_lossy(&read_up_to(&file, 0, 4096).ok()?).into_owned();
    start
        .starts_with(&format!("{OPENING}{COLLECTION}"))
        .then_some(start)
}

/// `run.xdmf` for `run.h5` and for `run`. If both exist, the later one gets `.xmf` after its whole name.
fn sidecar_path(trajectory: &Path) -> PathBuf {
    let (usual, twin) = match trajectory.extension() {
        Some(extension) if extension == "h5" => (
            trajectory.with_extension("xdmf"),
            trajectory.with_extension(""),
        ),
        _ => (
            with_suffix(trajectory, ".xdmf"),
            with_suffix(trajectory, ".h5"),
        ),
    };
    let is_twins = twin.is_file()
        && own_start(&usual)
            .is_some_and(|start| start.contains(&format!("FILE:{}:/", escaped_name(&twin))));
    if is_twins {
        with_suffix(trajectory, ".xmf")
    } else {
        usual
    }
}

fn escaped_name(path: &Path) -> String {
    escape(&path.file_name().unwrap_or_default().to_string_lossy())
}

impl Sidecar {
    /// Starts a sidecar without frames, which replaces an existing one at [`Self::publish`].
    pub fn create(trajectory: &Path, header: &Header) -> Result<Self, Error> {
        let path = sidecar_path(trajectory);
        let draft = Draft::of(&with_suffix(trajectory, ".xdmf"));
        let file = File::create(draft.path()).at(&path)?;
        let opening = format!("{OPENING}{COLLECTION}");
        write_at(&file, 0, format!("{opening}{CLOSING}").as_bytes()).at(&path)?;
        let template = frame_template(&escaped_name(trajectory), header);
        Ok(Self {
            path,
            file,
            draft: Some(draft),
            end: opening.len() as u64,
            template: template
                .split_inclusive([INDEX, COUNT])
                .map(String::from)
                .collect(),
        })
    }

    pub fn publish(&mut self) -> Result<(), Error> {
        let is_foreign = || {
            self.path
                .metadata()
                .is_ok_and(|metadata| metadata.len() > 0)
                && own_start(&self.path).is_none()
        };
        if self.draft.is_some() && is_foreign() {
            set_aside(&self.path).at(&self.path)?;
        }
        Draft::publish(&mut self.draft, &self.path).at(&self.path)
    }

    /// Reports what a file system holds back until a file is synced or closed.
    pub fn confirm(&self) -> Result<(), Error> {
        sync(&self.file)
            .and_then(|()| close(self.file.try_clone()?))
            .at(&self.path)
    }

    /// Lists the frames from index `first` on.
    pub fn append(&mut self, first: usize, times: &[f64]) -> Result<(), Error> {
        if times.is_empty() {
            return Ok(());
        }
        let mut text = String::new();
        for (index, time) in (first..).zip(times) {
            // Writing to a string cannot fail.
            let _ = self.describe_frame(&mut text, index, *time);
        }
        text.push_str(CLOSING);
        if let Err(error) = write_at(&self.file, self.end, text.as_bytes()) {
            // Closing the document again needs no new space.
            let _ = self.file.set_len(self.end + CLOSING.len() as u64);
            let _ = write_at(&self.file, self.end, CLOSING.as_bytes());
            return Err(error).at(&self.path);
        }
        self.end += (text.len() - CLOSING.len()) as u64;
        Ok(())
    }

    fn describe_frame(&self, text: &mut String, index: usize, time: f64) -> std::fmt::Result {
        write!(text, "<Grid><Time Value=\"{time:?}\"/>")?;
        for piece in &self.template {
            if let Some(start) = piece.strip_suffix(INDEX) {
                write!(text, "{start}{index}")?;
            } else if let Some(start) = piece.strip_suffix(COUNT) {
                write!(text, "{start}{}", index + 1)?;
            } else {
                text.push_str(piece);
            }
        }
        Ok(())
    }
}

/// Every grid is described as 3-D, in z y x order: readers misplace the axes of 2-D meshes.
fn frame_template(file: &str, header: &Header) -> String {
    let axes = [2, 1, 0].map(|axis| header.axes.get(axis).map_or(&[0.0][..], Vec::as_slice));
    let mesh = join(axes.map(<[f64]>::len));
    let origin = join(axes.map(|axis| axis[0]));
    let spacing = join(axes.map(|axis| match axis {
        [first, .., last] => (last - first) / (axis.len() - 1) as f64,
        _ => 1.0,
    }));
    let triple = "<DataItem Dimensions=\"3\" Precision=\"8\">";
    let mut text = format!(
        "<Topology TopologyType=\"3DCoRectMesh\" Dimensions=\"{mesh}\"/>\
         <Geometry GeometryType=\"ORIGIN_DXDYDZ\">\
         {triple}{origin}</DataItem>{triple}{spacing}</DataItem></Geometry>"
    );
    let mut counts = layout::field_shape(header, 1);
    let shape = join(&counts[1..]);
    let ones = join(vec![1; counts.len()]);
    let mut starts = vec![0; counts.len() - 1];
    if header.components > 1 {
        counts[1] = 1;
    }
    let (rank, counts) = (counts.len(), join(counts));
    for (label, name, component, bytes) in attributes(header) {
        starts[0] = component;
        let starts = join(&starts);
        // The explicit domain `FILE:` keeps a colon in the name from being taken for one.
        text += &format!(
            "<Attribute Name=\"{label}\"><DataItem ItemType=\"HyperSlab\" Dimensions=\"{mesh}\">\
             <DataItem Dimensions=\"3 {rank}\">{INDEX} {starts} {ones} {counts}</DataItem>\
             <DataItem Format=\"HDF\" Precision=\"{bytes}\" Dimensions=\"{COUNT} {shape}\">\
             FILE:{file}:/{name}</DataItem></DataItem></Attribute>"
        );
    }
    text + "</Grid>\n"
}

/// What a viewer shows: each name, with its dataset, its component there, and the bytes of a value.
fn attributes(header: &Header) -> Vec<(String, String, usize, usize)> {
    if !header.fields.is_empty() {
        let datasets = header.fields.iter().flat_map(named_fields::viewed_datasets);
        return (datasets.map(|(label, path, bytes)| (label, path, 0, bytes))).collect();
    }
    let label = |name: &str, component: usize| match header.components {
        1 => name.to_owned(),
        _ => format!("{name}{}", component + 1),
    };
    let components = |name: &'static str| {
        (0..header.components).map(move |k| (label(name, k), name.into(), k, size_of::<f64>()))
    };
    PARTS
        .map(layout::field)
        .into_iter()
        .flat_map(components)
        .collect()
}

fn join<T: std::fmt::Debug>(values: impl IntoIterator<Item = T>) -> String {
    values
        .into_iter()
        .map(|value| format!("{value:?}"))
        .collect::<Vec<_>>()
        .join(" ")
}

fn escape(name: &str) -> String {
    let escape = |c: char| match c {
        '&' | '<' | '>' | '\t' | '\n' | '\r' => format!("&#{};", u32::from(c)),
        // XML has no way to write the other control characters.
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER.into(),
        _ => c.into(),
    };
    name.chars().map(escape).collect()
}
