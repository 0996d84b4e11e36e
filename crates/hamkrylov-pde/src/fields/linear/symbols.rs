//! The matrix of symbols, with its eigenvectors at every mode.

use super::eigen::{Eigen, balanced};
use super::matrix::Matrix;
use crate::fields::algebra::{Decomposition, Source};
use crate::fields::evaluation::Combination;
use hamkrylov_core::Complex64;
use hamkrylov_core::internal::{Diagonal, phi_functions};
use std::collections::BTreeMap;
use std::sync::Arc;

/// So many modes are asked for the typical frequency.
const SAMPLED_MODES: usize = 64;

/// For each real field, the multipliers of those that it depends on.
pub(in crate::fields) type SymbolRows = Vec<Combination>;

/// `L = V·Λ·V⁻¹ + leftover`. Only the few modes without a basis of eigenvectors have a leftover.
pub(in crate::fields) struct Symbols {
    pub rows: SymbolRows,
    /// All modes of one coordinate, and then of the next.
    pub eigenvalues: Vec<Complex64>,
    pub vectors: SymbolRows,
    pub inverse: SymbolRows,
    pub leftover: SymbolRows,
    pub modes: usize,
    groups: Vec<Group>,
}

/// Fields that `L` couples with each other, and with no others.
struct Group {
    fields: Vec<usize>,
    /// The modes that have a leftover.
    defective: BTreeMap<usize, Matrix>,
}

impl Group {
    fn matrix(&self, rows: &SymbolRows, mode: usize) -> Matrix {
        Matrix::from_fn(self.fields.len(), |i, j| {
            let entry = rows[self.fields[i]]
                .iter()
                .find(|(_, field)| *field == self.fields[j]);
            entry.map_or(Complex64::ZERO, |(symbol, _)| symbol.at(mode))
        })
    }

    /// Puts the entries of its matrix, row after row, into those of all fields.
    fn place(&self, entries: impl Iterator<Item = Diagonal>, rows: &mut SymbolRows) {
        let size = self.fields.len();
        let entries = entries.take(size * size).enumerate();
        for (index, entry) in entries.filter(|(_, entry)| !entry.is_zero()) {
            rows[self.fields[index / size]].push((entry.into(), self.fields[index % size]));
        }
    }
}

fn groups(rows: &SymbolRows) -> Vec<Group> {
    let mut labels = Vec::from_iter(0..rows.len());
    for (row, entries) in rows.iter().enumerate() {
        for (_, column) in entries {
            let (old, new) = (labels[*column], labels[row]);
            (labels.iter_mut().filter(|label| **label == old)).for_each(|label| *label = new);
        }
    }
    let group = |label| Group {
        fields: (0..rows.len())
            .filter(|field| labels[*field] == label)
            .collect(),
        defective: BTreeMap::new(),
    };
    let groups = (0..rows.len()).map(group);
    groups.filter(|group| !group.fields.is_empty()).collect()
}

impl Symbols {
    /// From the linear part of each field's rate.
    pub fn new(linear: &[Decomposition], modes: usize) -> Self {
        let entry = |(symbol, source): &(Arc<Diagonal>, Source)| match source {
            Source::Field(field) => Some((symbol.clone(), *field)),
            Source::Term(_) => None,
        };
        let rows = linear
            .iter()
            .map(|row| row.0.iter().filter_map(entry).collect());
        let empty = vec![Vec::new(); linear.len()];
        let mut this = Self {
            rows: rows.collect(),
            eigenvalues: vec![Complex64::ZERO; linear.len() * modes],
            vectors: empty.clone(),
            inverse: empty.clone(),
            leftover: empty,
            modes,
            groups: Vec::new(),
        };
        for mut group in groups(&this.rows) {
            this.diagonalise(&mut group);
            this.groups.push(group);
        }
        this
    }

    fn diagonalise(&mut self, group: &mut Group) {
        let (size, modes) = (group.fields.len(), self.modes);
        if let [field] = group.fields[..] {
            if let Some((symbol, _)) = self.rows[field].first() {
                let eigenvalues = self.eigenvalues[field * modes..][..modes].iter_mut();
                (0..)
                    .zip(eigenvalues)
                    .for_each(|(mode, value)| *value = symbol.at(mode));
            }
            self.vectors[field].push((Diagonal::ONE.into(), field));
            self.inverse[field].push((Diagonal::ONE.into(), field));
            return;
        }
        let sampled = (0..modes).step_by(modes.div_ceil(SAMPLED_MODES) | 1);
        let sampled =
            sampled.map(|mode| (balanced(&group.matrix(&self.rows, mode)).0.norm(), mode));
        let mut sampled = Vec::from_iter(sampled);
        sampled.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (typical_frequency, typical_mode) = sampled[sampled.len() / 2];
        // The parts of a complex field, for one, have the same eigenvectors at every mode.
        let typical = Eigen::of(&group.matrix(&self.rows, typical_mode), typical_frequency);
        let mut leftovers = BTreeMap::new();
        let mut tables = Diagonal::several(2 * size * size, modes, |mode, entries| {
            let matrix = group.matrix(&self.rows, mode);
            let (mut own, shared_values) = (None, typical.values_of(&matrix));
            let eigen = match shared_values {
                Some(_) => &typical,
                None => own.insert(Eigen::of(&matrix, typical_frequency)),
            };
            for (field, value) in group
                .fields
                .iter()
                .zip(shared_values.as_ref().unwrap_or(&eigen.values))
            {
                self.eigenvalues[field * modes + mode] = *value;
            }
            entries[..size * size].copy_from_slice(&eigen.vectors.entries);
            entries[size * size..].copy_from_slice(&eigen.inverse.entries);
            if let Some(leftover) = own.and_then(|own| own.leftover) {
                leftovers.insert(mode, (matrix, leftover));
            }
        })
        .into_iter();
        group.place(&mut tables, &mut self.vectors);
        group.place(&mut tables, &mut self.inverse);
        if !leftovers.is_empty() {
            let tables = Diagonal::several(size * size, modes, |mode, entries| {
                match leftovers.get(&mode) {
                    Some((_, leftover)) => entries.copy_from_slice(&leftover.entries),
                    None => entries.fill(Complex64::ZERO),
                }
            });
            group.place(tables.into_iter(), &mut self.leftover);
        }
        group.defective = (leftovers
            .into_iter()
            .map(|(mode, (matrix, _))| (mode, matrix)))
        .collect();
    }

    /// `φₖ(tL)`.
    pub fn function(&self, order: usize, t: f64) -> SymbolRows {
        let mut rows = vec![Vec::new(); self.rows.len()];
        for group in &self.groups {
            let size = group.fields.len();
            let mut symbols = group.fields.iter().flat_map(|field| &self.rows[*field]);
            let is_real = symbols.all(|(symbol, _)| {
                matches!(**symbol, Diagonal::Real(_)) || symbol.as_real_number().is_some()
            });
            let position = |field: &usize| group.fields.partition_point(|own| own < field);
            let mut values = vec![Complex64::ZERO; size];
            let tables = Diagonal::several(size * size, self.modes, |mode, entries| {
                if let Some(matrix) = group.defective.get(&mode) {
                    return entries.copy_from_slice(&matrix.phi(order, t).entries);
                }
                for (value, field) in values.iter_mut().zip(&group.fields) {
                    let z = t * self.eigenvalues[field * self.modes + mode];
                    *value = if order == 0 {
                        z.exp()
                    } else {
                        phi_functions(z)[order]
                    };
                }
                entries.fill(Complex64::ZERO);
                for (entries, row) in entries.chunks_mut(size).zip(&group.fields) {
                    for (vector, coordinate) in &self.vectors[*row] {
                        let factor = vector.at(mode) * values[position(coordinate)];
                        for (inverse, column) in &self.inverse[*coordinate] {
                            entries[position(column)] += factor * inverse.at(mode);
                        }
                    }
                }
                if is_real {
                    entries.iter_mut().for_each(|entry| entry.im = 0.0);
                }
            });
            group.place(tables.into_iter(), &mut rows);
        }
        rows
    }

    /// Whether all modes lose or gain volume at one rate. Otherwise a step backwards, which a
    /// splitting method has, magnifies those that are damped most.
    pub fn has_uniform_damping(&self) -> bool {
        self.groups.iter().all(|group| {
            let entries = group
                .fields
                .iter()
                .flat_map(|row| (self.rows[*row].iter()).filter(move |(_, column)| column == row));
            let trace = |mode| {
                entries
                    .clone()
                    .map(|(symbol, _)| symbol.at(mode).re)
                    .sum::<f64>()
            };
            (1..self.modes).all(|mode| trace(mode) == trace(0))
        })
    }
}
