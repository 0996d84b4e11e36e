//! The frames of a run whose state is a list of named fields, each in a dataset of its own.
//!
//! A complex field has HDF5's usual pair of `r` and `i`. ParaView cannot read that, so `/parts`
//! repeats its two parts in single precision.

use crate::backend::{Dataset, Hdf5, Pair};
use crate::{FieldName, Header};
use std::io;
use std::ops::Range;

pub const GROUP: &str = "parts";
const SUFFIXES: [&str; 2] = ["real", "imag"];

/// The datasets that a viewer reads for a field: the name to show, the path, and the bytes of a value.
pub fn viewed_datasets(field: &FieldName) -> Vec<(String, String, usize)> {
    if !field.is_complex {
        return vec![(field.name.clone(), field.name.clone(), size_of::<f64>())];
    }
    let names = SUFFIXES.map(|suffix| format!("{}_{suffix}", field.name));
    Vec::from_iter(names.map(|name| (name.clone(), format!("{GROUP}/{name}"), size_of::<f32>())))
}

/// All datasets of a field.
pub fn datasets(field: &FieldName) -> impl Iterator<Item = String> {
    let parts = viewed_datasets(field)
        .into_iter()
        .filter(|_| field.is_complex);
    std::iter::once(field.name.clone()).chain(parts.map(|(_, path, _)| path))
}

/// Creates them for all fields, with the shape and the chunks of `model`.
pub fn create(file: &Hdf5, header: &Header, model: &Dataset<'_>) -> io::Result<()> {
    let names = |complex_only: bool| {
        let fields = header
            .fields
            .iter()
            .filter(|field| field.is_complex || !complex_only);
        Vec::from_iter(fields.map(|field| field.name.as_str())).join(",")
    };
    file.set_text("/", "fields", &names(false))?;
    if header.fields.iter().any(|field| field.is_complex) {
        file.set_text("/", "complex_fields", &names(true))?;
        file.create_group(GROUP)?;
    }
    for field in &header.fields {
        for (index, name) in datasets(field).enumerate() {
            let dataset = Dataset {
                name: &name,
                ..*model
            };
            match (field.is_complex, index) {
                (false, _) => file.create_dataset::<f64>(&dataset)?,
                (true, 0) => file.create_dataset::<Pair>(&dataset)?,
                (true, _) => file.create_dataset::<f32>(&dataset)?,
            }
        }
    }
    Ok(())
}

/// The fields that [`create`] has listed.
pub fn read_names(file: &Hdf5) -> io::Result<Vec<FieldName>> {
    let attributes = file.root_attributes()?;
    let list = |name: &str| match attributes.iter().any(|own| own == name) {
        true => file.text("/", name),
        false => Ok(String::new()),
    };
    let (all, complex) = (list("fields")?, list("complex_fields")?);
    let names = all.split(',').filter(|name| !name.is_empty());
    Ok(
        (names.map(|name| FieldName::new(name, complex.split(',').any(|own| own == name))))
            .collect(),
    )
}

/// Some points of some frames, which lie within one chunk.
pub struct Block<'a> {
    pub start: &'a [usize],
    pub count: &'a [usize],
    pub chunk: &'a [usize],
    /// The whole states of those frames, and the points to take of each real field in them.
    pub states: &'a [f64],
    pub points: Range<usize>,
}

impl Block<'_> {
    /// Writes it for all fields, on a grid of `grid_points`.
    pub fn write(&self, file: &Hdf5, fields: &[FieldName], grid_points: usize) -> io::Result<()> {
        let (state_len, mut first) = (self.states.len() / self.count[0], 0);
        let values = |first: usize| {
            let states = self.states.chunks(state_len);
            states.flat_map(move |state| state[first..][self.points.clone()].iter().copied())
        };
        for field in fields {
            if field.is_complex {
                let parts = [first, first + grid_points];
                let pairs = values(parts[0]).zip(values(parts[1]));
                self.put(file, &field.name, pairs.map(|(re, im)| Pair([re, im])))?;
                for (name, part) in datasets(field).skip(1).zip(parts) {
                    self.put(file, &name, values(part).map(|value| value as f32))?;
                }
            } else {
                self.put(file, &field.name, values(first))?;
            }
            first += field.parts() * grid_points;
        }
        Ok(())
    }

    fn put<T: crate::backend::Element>(
        &self,
        file: &Hdf5,
        name: &str,
        values: impl Iterator<Item = T>,
    ) -> io::Result<()> {
        let values = Vec::from_iter(values);
        match self.count == self.chunk {
            true => file.write_chunk(name, self.start, self.chunk, &values),
            false => file.write(name, self.start, self.count, &values),
        }
    }
}
