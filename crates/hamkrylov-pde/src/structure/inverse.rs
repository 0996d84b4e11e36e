//! The inverse of a positive definite block of a matrix.

use super::elimination::Pencil;
use super::ldlt::Ldlt;
use super::precise::Entry;

/// A pivot below this share of its diagonal entry is round-off.
const SINGULAR: f64 = 64.0 * f64::EPSILON;

#[derive(Debug, Default)]
pub(super) struct Inverse {
    /// The rows and columns of the block.
    pub unknowns: Vec<usize>,
    /// Its diagonal.
    pub diagonal: Vec<f64>,
    /// None if that is all.
    factor: Option<Ldlt<1>>,
}

impl Inverse {
    /// From entries whose repeats add up. `None` if the block is not positive definite.
    pub fn new(
        dim: usize,
        unknowns: Vec<usize>,
        entries: impl IntoIterator<Item = Entry>,
    ) -> Option<Self> {
        let (mut place, mut diagonal) = (vec![None; dim], vec![0.0; unknowns.len()]);
        unknowns
            .iter()
            .enumerate()
            .for_each(|(new, &old)| place[old] = Some(new));
        let block = Vec::from_iter(
            entries
                .into_iter()
                .filter_map(|(i, j, value)| Some((place[i]?, place[j]?, value))),
        );
        block
            .iter()
            .filter(|(i, j, _)| i == j)
            .for_each(|&(i, _, value)| diagonal[i] += value);
        diagonal.iter().all(|value| *value > 0.0).then_some(())?;
        let factor = match block.iter().all(|(i, j, _)| i == j) {
            true => None,
            false => Some(
                Ldlt::new(&Pencil::new(unknowns.len(), &[block]).ok()?, &[[1.0]])
                    .filter(|factor| factor.definiteness > SINGULAR)?,
            ),
        };
        Some(Self {
            unknowns,
            diagonal,
            factor,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.unknowns.is_empty()
    }

    pub fn is_diagonal(&self) -> bool {
        self.factor.is_none()
    }

    /// Reads the block's part of `b`, and writes that of `x`.
    pub fn solve(&self, b: &[f64], x: &mut [f64]) {
        let Some(factor) = &self.factor else {
            return self
                .unknowns
                .iter()
                .zip(&self.diagonal)
                .for_each(|(&i, diagonal)| x[i] = b[i] / diagonal);
        };
        let mut part = Vec::from_iter(self.unknowns.iter().map(|&i| [b[i]]));
        factor.solve(&mut part);
        self.unknowns
            .iter()
            .zip(part)
            .for_each(|(&i, [value])| x[i] = value);
    }

    /// Zeroes the block's part of `x`.
    pub fn clear(&self, x: &mut [f64]) {
        self.unknowns.iter().for_each(|&i| x[i] = 0.0);
    }
}
