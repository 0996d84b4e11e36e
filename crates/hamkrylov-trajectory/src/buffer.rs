//! Rows and frames on their way to the file, in memory of a fixed size.

use crate::backend::Hdf5;
use crate::error::AtPath;
use crate::layout::{self, PARTS, SERIES_CHUNK, TIME};
use crate::named_fields::Block;
use crate::record::Counts;
use crate::sink::{Fill, Grid, Sink};
use crate::{Error, FieldName, Header, Part, Row};
use std::io;
use std::path::Path;

/// Values of `q`, and as many of `p`, that wait for one burst: 2 MiB each.
const FIELD_CAPACITY: usize = 1 << 18;
const ROW_CAPACITY: usize = 4 * SERIES_CHUNK;

struct Column {
    dataset: String,
    is_integer: bool,
    /// Integers, or the bits of floats.
    words: Vec<u64>,
}

pub struct Buffer {
    grid: Grid,
    named_fields: Vec<FieldName>,
    frame_datasets: Vec<String>,
    frame_bytes: usize,
    frame_shape: Vec<usize>,
    chunk: Vec<usize>,
    /// Frames to a burst, or 0 if a frame is too large to wait here and has to be streamed.
    frame_capacity: usize,
    times: Vec<f64>,
    fields: [Vec<f64>; 2],
    columns: Vec<Column>,
    /// What the file holds already.
    written: Counts,
}

impl Buffer {
    pub fn new(header: &Header, chunk: Vec<usize>, written: Counts) -> Self {
        let grid = Grid::of(header);
        // The two parts of a complex field are written together, so its frames cannot be streamed.
        let fewest = usize::from(!header.fields.is_empty());
        let fitting = (2 * FIELD_CAPACITY / grid.state_len()).clamp(fewest, ROW_CAPACITY);
        let frame_capacity = if fitting < chunk[0] {
            fitting
        } else {
            fitting - fitting % chunk[0]
        };
        let column = |name| Column {
            dataset: layout::column(name),
            is_integer: layout::is_integer_column(name),
            words: Vec::with_capacity(ROW_CAPACITY),
        };
        Self {
            grid,
            named_fields: header.fields.clone(),
            frame_datasets: layout::frame_datasets(header),
            frame_bytes: header.frame_bytes(),
            frame_shape: layout::field_shape(header, 1),
            chunk,
            frame_capacity,
            times: Vec::with_capacity(frame_capacity),
            fields: grid
                .parts
                .map(|len| Vec::with_capacity(frame_capacity * len)),
            columns: header.columns().map(column).collect(),
            written,
        }
    }

    pub fn written(&self) -> Counts {
        self.written
    }

    pub fn times(&self) -> &[f64] {
        &self.times
    }

    fn rows(&self) -> usize {
        self.columns[0].words.len()
    }

    pub fn invariants(&self) -> usize {
        self.columns.len() - layout::COLUMNS.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rows() == 0 && self.times.is_empty()
    }

    pub fn rows_are_full(&self) -> bool {
        self.rows() == ROW_CAPACITY
    }

    /// Bursts end on chunk boundaries, so that most chunks are written once.
    pub fn frames_are_full(&self) -> bool {
        !self.times.is_empty()
            && self.written.frames % self.chunk[0] + self.times.len() >= self.frame_capacity
    }

    pub fn streams_frames(&self) -> bool {
        self.frame_capacity == 0
    }

    /// An upper bound on the bytes that the next burst adds to the file, index blocks aside.
    pub fn growth(&self) -> u64 {
        let frames = self.times.len() + self.chunk[0];
        let values = self.frame_bytes.div_ceil(size_of::<f64>());
        let of_chunks = self.chunk[0] * (values * self.chunk[1]).div_ceil(self.frame_shape[1]);
        let fields = frames * (values + 32 * self.frame_datasets.len()) + of_chunks;
        let series = (self.columns.len() + 1) * (self.rows().max(frames) + SERIES_CHUNK);
        // Nine bytes a value, since deflate can expand its input.
        9 * (fields + series) as u64
    }

    pub fn push_row(&mut self, row: &Row, invariants: &[f64]) {
        let floats = [row.time, row.energy, row.energy_drift, row.step_size].map(f64::to_bits);
        let integers = [row.krylov_dim, row.products];
        let words = floats
            .into_iter()
            .chain(integers)
            .chain(invariants.iter().map(|x| x.to_bits()));
        for (column, word) in self.columns.iter_mut().zip(words) {
            column.words.push(word);
        }
    }

    pub fn push_frame(&mut self, path: &Path, time: f64, fill: &mut Fill<'_>) -> Result<(), Error> {
        // A failed `fill` may have left part of a frame behind.
        for (field, len) in self.fields.iter_mut().zip(self.grid.parts) {
            field.truncate(self.times.len() * len);
        }
        Sink::collect(path, self.grid, fill, &mut |part, _, values| {
            self.fields[part as usize].extend_from_slice(values);
            Ok(())
        })?;
        self.times.push(time);
        Ok(())
    }

    /// Writes one large frame straight to `file`, a chunk at a time.
    pub fn stream_frame(
        &mut self,
        file: &Hdf5,
        path: &Path,
        time: f64,
        fill: &mut Fill<'_>,
    ) -> Result<(), Error> {
        let (grid, frame) = (self.grid, self.written.frames);
        self.resize_frames(file, frame + 1).at(path)?;
        file.write(TIME, &[frame], &[1], &[time]).at(path)?;

        let slab = self.chunk[1] * grid.plane;
        let write_slab = |part, end: usize, values: &[f64]| {
            write_block(
                file,
                &self.chunk,
                part,
                [frame, (end - slab) / grid.plane],
                values,
            )
            .at(path)
        };
        let partial = &mut self.fields[0];
        partial.clear();
        Sink::collect(path, grid, fill, &mut |part, mut offset, mut values| {
            while !values.is_empty() {
                let missing = slab - partial.len();
                let (piece, rest) = values.split_at(missing.min(values.len()));
                (offset, values) = (offset + piece.len(), rest);
                if piece.len() == missing && partial.is_empty() {
                    write_slab(part, offset, piece)?;
                    continue;
                }
                partial.extend_from_slice(piece);
                if piece.len() == missing {
                    write_slab(part, offset, partial)?;
                    partial.clear();
                }
            }
            Ok(())
        })
    }

    /// Notes that a streamed frame has reached the file.
    pub fn count_streamed_frame(&mut self) {
        self.written.frames += 1;
    }

    /// Appends the waiting rows and frames. They stay here until [`Self::clear`].
    pub fn write(&self, file: &Hdf5) -> io::Result<()> {
        let (frames, rows) = (self.times.len(), self.rows());
        if frames > 0 {
            self.resize_frames(file, self.written.frames + frames)?;
            file.write(TIME, &[self.written.frames], &[frames], &self.times)?;
            self.write_frames(file)?;
        }
        if rows > 0 {
            self.resize_rows(file, self.written.rows + rows)?;
            let (start, count) = ([self.written.rows], [rows]);
            for Column {
                dataset,
                is_integer,
                words,
            } in &self.columns
            {
                if *is_integer {
                    file.write(dataset, &start, &count, words)?;
                } else {
                    file.write::<f64>(dataset, &start, &count, bytemuck::cast_slice(words))?;
                }
            }
        }
        Ok(())
    }

    /// Cuts the waiting frames along the chunks.
    fn write_frames(&self, file: &Hdf5) -> io::Result<()> {
        let (planes, end) = (self.frame_shape[1], self.written.frames + self.times.len());
        let (mut frame, len) = (self.written.frames, self.grid.parts[0]);
        while frame < end {
            let frames = (self.chunk[0] - frame % self.chunk[0]).min(end - frame);
            let first = (frame - self.written.frames) * len;
            for plane in (0..planes).step_by(self.chunk[1]) {
                let points = plane * self.grid.plane..(plane + self.chunk[1]) * self.grid.plane;
                if self.named_fields.is_empty() {
                    // Several frames share a chunk only if it holds all their planes.
                    for part in PARTS {
                        let values = &self.fields[part as usize][first + points.start..];
                        let block = &values[..frames * points.len()];
                        write_block(file, &self.chunk, part, [frame, plane], block)?;
                    }
                    continue;
                }
                let (start, count) = extent(&self.chunk, [frame, plane], frames);
                let block = Block {
                    start: &start,
                    count: &count,
                    chunk: &self.chunk,
                    states: &self.fields[0][first..][..frames * len],
                    points,
                };
                block.write(file, &self.named_fields, planes * self.grid.plane)?;
            }
            frame += frames;
        }
        Ok(())
    }

    /// Notes that the waiting rows and frames have reached the file.
    pub fn clear(&mut self) {
        self.written.frames += self.times.len();
        self.written.rows += self.rows();
        self.times.clear();
        self.fields.iter_mut().for_each(Vec::clear);
        for column in &mut self.columns {
            column.words.clear();
        }
    }

    /// Cuts off whatever `file` holds beyond what counts as written.
    pub fn trim(&self, file: &Hdf5) -> io::Result<()> {
        self.resize_frames(file, self.written.frames)?;
        self.resize_rows(file, self.written.rows)
    }

    fn resize_frames(&self, file: &Hdf5, frames: usize) -> io::Result<()> {
        let mut shape = self.frame_shape.clone();
        shape[0] = frames;
        file.resize(TIME, &[frames])?;
        (self.frame_datasets.iter()).try_for_each(|name| file.resize(name, &shape))
    }

    fn resize_rows(&self, file: &Hdf5, rows: usize) -> io::Result<()> {
        self.columns
            .iter()
            .try_for_each(|column| file.resize(&column.dataset, &[rows]))
    }
}

/// The start and the shape of so many frames of a chunk, from the frame and plane in `corner`.
fn extent(chunk: &[usize], corner: [usize; 2], frames: usize) -> (Vec<usize>, Vec<usize>) {
    let (mut start, mut count) = (vec![0; chunk.len()], chunk.to_vec());
    start[..2].copy_from_slice(&corner);
    count[0] = frames;
    (start, count)
}

/// Writes some or all frames of one chunk, starting at the frame and plane in `corner`.
fn write_block(
    file: &Hdf5,
    chunk: &[usize],
    part: Part,
    corner: [usize; 2],
    values: &[f64],
) -> io::Result<()> {
    let frames = values.len() / chunk[1..].iter().product::<usize>();
    let (start, count) = extent(chunk, corner, frames);
    if count == chunk {
        file.write_chunk(layout::field(part), &start, chunk, values)
    } else {
        file.write(layout::field(part), &start, &count, values)
    }
}
