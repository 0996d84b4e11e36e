//! The names, shapes and chunks of the datasets.
//!
//! Chunks are chosen so that committed values never move. A compressed chunk lies within one frame
//! and is written once. An uncompressed chunk may be completed later, in place, which writes the
//! same bytes over its committed part.

use crate::backend::{Dataset, Hdf5};
use crate::record::Record;
use crate::{Header, Part, named_fields};
use std::io;

/// The newest.
pub const FORMAT_VERSION: u32 = 3;
pub const TIME: &str = "time";
pub const AXES: [&str; 3] = ["x", "y", "z"];
pub const COMPONENT: &str = "component";
pub const DIAGNOSTICS: &str = "diagnostics";
/// The diagnostics that every trajectory begins with.
pub const COLUMNS: [&str; 6] = [
    "time",
    "energy",
    "energy_drift",
    "step_size",
    "krylov_dim",
    "products",
];
/// The last of a checked run.
pub const ERROR_ESTIMATE: &str = "error_estimate";
pub const INPUTS: &str = "inputs";
pub const RECORD: &str = "restart/record";
pub const VECTORS: &str = "restart/vectors";
pub const PARTS: [Part; 2] = [Part::Q, Part::P];
/// No named field may take these.
pub const ROOT_NAMES: [&str; 8] = [
    TIME,
    "x",
    "y",
    "z",
    DIAGNOSTICS,
    INPUTS,
    "restart",
    named_fields::GROUP,
];

/// Values in a chunk of `q` or `p`: 256 KiB, which viewers' default chunk caches hold.
const FIELD_CHUNK: usize = 1 << 15;
/// A frame is not cut into chunks of fewer values than this.
const SMALLEST_FIELD_CHUNK: usize = 1 << 9;
/// The most values in a chunk of times or diagnostics.
pub const SERIES_CHUNK: usize = 1 << 12;

pub fn field(part: Part) -> &'static str {
    match part {
        Part::Q => "q",
        Part::P => "p",
    }
}

/// The datasets that hold the frames. All have one shape, and the same chunks.
pub fn frame_datasets(header: &Header) -> Vec<String> {
    match header.fields.is_empty() {
        true => PARTS.map(|part| field(part).into()).into(),
        false => header
            .fields
            .iter()
            .flat_map(named_fields::datasets)
            .collect(),
    }
}

/// The shape `[slots, vectors, parts, values]` of the restart vectors.
pub fn vectors_shape(header: &Header) -> [usize; 4] {
    let [values, _] = header.part_lengths();
    let parts = if header.fields.is_empty() { 2 } else { 1 };
    [2, header.restart_vectors, parts, values]
}

pub fn column(name: &str) -> String {
    format!("{DIAGNOSTICS}/{name}")
}

pub fn is_integer_column(name: &str) -> bool {
    COLUMNS[4..].contains(&name)
}

/// The shape `[frames, (component, z, y,) x]`.
pub fn field_shape(header: &Header, frames: usize) -> Vec<usize> {
    std::iter::once(frames)
        .chain((header.components > 1).then_some(header.components))
        .chain(header.axes.iter().rev().map(Vec::len))
        .collect()
}

/// Values in one plane of the slowest axis.
pub fn plane(header: &Header) -> usize {
    field_shape(header, 1)[2..].iter().product()
}

/// Several whole frames if they are small and raw, otherwise a slab of one frame.
fn field_chunk(header: &Header) -> Vec<usize> {
    let mut chunk = field_shape(header, 1);
    chunk[1] = slab(chunk[1], plane(header));
    if header.compression.is_none() {
        let fitting = (FIELD_CHUNK / header.points()).clamp(1, SERIES_CHUNK) as u64;
        chunk[0] = header.expected_frames.unwrap_or(fitting).clamp(1, fitting) as usize;
    }
    chunk
}

/// The planes in a chunk. They divide the frame exactly, because `rust-hdf5` rewrites every chunk
/// that overhangs the dataset, committed or not, whenever the dataset shrinks.
fn slab(planes: usize, plane: usize) -> usize {
    let fitting = (FIELD_CHUNK / plane).clamp(1, planes);
    let smallest = SMALLEST_FIELD_CHUNK.div_ceil(plane);
    let mut candidates = (smallest..=fitting).rev().chain(fitting..planes);
    candidates
        .find(|&slab| planes.is_multiple_of(slab))
        .unwrap_or(planes)
}

fn series_chunk(expected: Option<u64>) -> [usize; 1] {
    [expected
        .unwrap_or(u64::MAX)
        .clamp(64, SERIES_CHUNK as u64)
        .next_power_of_two() as usize]
}

/// Creates every group, dataset and attribute, with no frames or rows yet.
pub fn create(file: &Hdf5, header: &Header) -> io::Result<()> {
    file.set_number("format_version", header.format_version())?;
    file.set_text("/", "software_version", env!("CARGO_PKG_VERSION"))?;
    file.set_text("/", "config", &header.config)?;
    create_fields(file, header)?;
    create_diagnostics(file, header)?;
    if header.format_version() > 1 {
        file.set_number("components", header.components as u32)?;
        file.set_number("invariants", header.invariants.len() as u32)?;
    }
    if !header.inputs.is_empty() {
        file.create_group(INPUTS)?;
    }
    for (name, values) in &header.inputs {
        let name = &format!("{INPUTS}/{name}");
        file.create_dataset::<f64>(&Dataset::fixed(name, &[values.len()]))?;
        file.write(name, &[0], &[values.len()], values)?;
    }
    file.create_group("restart")?;
    file.create_dataset::<u64>(&Dataset::fixed(
        RECORD,
        &[Record::words(header.max_scalars())],
    ))?;
    file.create_dataset::<f64>(&Dataset::fixed(VECTORS, &vectors_shape(header)))
}

fn create_fields(file: &Hdf5, header: &Header) -> io::Result<()> {
    let chunk = series_chunk(header.expected_frames);
    file.create_dataset::<f64>(&Dataset::growing(TIME, &[0], &chunk))?;
    let (shape, chunk) = (field_shape(header, 0), field_chunk(header));
    let fields = frame_datasets(header);
    let dataset = |name| Dataset {
        deflate: header.compression,
        ..Dataset::growing(name, &shape, &chunk)
    };
    match header.fields.is_empty() {
        true => (fields.iter()).try_for_each(|name| file.create_dataset::<f64>(&dataset(name)))?,
        false => named_fields::create(file, header, &dataset(""))?,
    }
    let mut scales = vec![TIME];
    let numbers = Vec::from_iter((1..=header.components).map(|number| number as f64));
    for (name, axis) in AXES
        .into_iter()
        .zip(&header.axes)
        .chain((numbers.len() > 1).then_some((COMPONENT, &numbers)))
    {
        file.create_dataset::<f64>(&Dataset::fixed(name, &[axis.len()]))?;
        file.write(name, &[0], &[axis.len()], axis)?;
        scales.insert(1, name);
    }
    file.name_dimensions(&Vec::from_iter(fields.iter().map(String::as_str)), &scales)
}

fn create_diagnostics(file: &Hdf5, header: &Header) -> io::Result<()> {
    file.create_group(DIAGNOSTICS)?;
    let names: Vec<_> = header.columns().collect();
    file.set_text(DIAGNOSTICS, "columns", &names.join(","))?;
    let chunk = series_chunk(header.expected_steps.map(|steps| steps.saturating_add(1)));
    let paths: Vec<_> = header.columns().map(column).collect();
    for (name, path) in names.iter().zip(&paths) {
        let dataset = Dataset::growing(path, &[0], &chunk);
        if is_integer_column(name) {
            file.create_dataset::<u64>(&dataset)?;
        } else {
            file.create_dataset::<f64>(&dataset)?;
        }
    }
    let paths: Vec<_> = paths.iter().map(String::as_str).collect();
    file.name_dimensions(&paths[1..], &paths[..1])
}

#[cfg(test)]
mod tests {
    use super::slab;

    #[test]
    fn slabs_divide_the_frame() {
        assert_eq!(slab(7, 1), 7);
        assert_eq!(slab(5_000_000, 1), 31_250);
        assert_eq!(slab(1009, 1009), 1);
        assert_eq!(slab(5, 100_000), 1);
        assert_eq!(slab(2 * 100_003, 1), 100_003);
        assert_eq!(slab(300_007, 1), 300_007);
    }
}
