//! A matrix without bands. It is stored in the layout that is likely to be used, and in the other
//! when a method asks for that.

use super::csr::Csr;
use super::sliced::Sliced;
use super::view::{Offset, View};
use std::sync::OnceLock;

/// So many rows, and entries of each, give a first impression of the symmetry.
const GLANCE: usize = 16;

/// At least one of the layouts is set.
#[derive(Debug)]
pub(super) struct Irregular {
    csr: OnceLock<Csr>,
    sliced: OnceLock<Sliced>,
    is_symmetric: bool,
    /// Whether a few rows show that it is nowhere near Hamiltonian.
    pub is_plainly_general: bool,
}

impl Irregular {
    pub fn new(csr: Csr) -> Self {
        Self {
            is_plainly_general: is_plainly_general(csr.view()),
            csr: csr.into(),
            sliced: OnceLock::new(),
            is_symmetric: false,
        }
    }

    /// `None` unless the matrix is valid, and symmetric to the last bit.
    pub fn symmetric(view: View<'_, impl Offset>) -> Option<Self> {
        glance(view)
            .all(|(row, col, value)| col < view.dim() && entry(view, col, row) == value)
            .then_some(())?;
        let sliced = Sliced::new(view).filter(|sliced| {
            sliced.is_symmetric() && (sliced.interval[1] - sliced.interval[0]).is_finite()
        })?;
        Some(Self {
            csr: OnceLock::new(),
            sliced: sliced.into(),
            is_symmetric: true,
            is_plainly_general: is_plainly_general(view),
        })
    }

    /// The first layout, if that is the sliced one.
    pub fn as_symmetric(&self) -> Option<&Sliced> {
        self.sliced.get().filter(|_| self.is_symmetric)
    }

    pub fn csr(&self) -> &Csr {
        self.csr.get_or_init(|| {
            Csr::new(self.sliced().dim(), &self.sliced().entries())
                .expect("its rows have finite sums")
        })
    }

    pub fn sliced(&self) -> &Sliced {
        self.sliced
            .get_or_init(|| Sliced::new(self.csr().view()).expect("the entries have been checked"))
    }
}

fn glance(view: View<'_, impl Offset>) -> impl Iterator<Item = (usize, usize, f64)> {
    (0..view.dim())
        .step_by(view.dim() / GLANCE + 1)
        .flat_map(move |row| {
            let (columns, values) = view.row(row);
            columns
                .iter()
                .zip(values)
                .take(GLANCE)
                .map(move |(&col, &value)| (row, col as usize, value))
        })
}

fn entry(view: View<'_, impl Offset>, row: usize, col: usize) -> f64 {
    let (columns, values) = view.row(row);
    columns
        .iter()
        .position(|&at| at as usize == col)
        .map_or(0.0, |at| values[at])
}

/// Whether most of the weight of those entries lacks the twins that make `JH` symmetric.
fn is_plainly_general(view: View<'_, impl Offset>) -> bool {
    let across = |i: usize| (i + view.dim() / 2) % view.dim();
    let (mut count, mut weight, mut mismatch) = (0, 0.0, 0.0);
    for (row, col, value) in glance(view) {
        let twin = entry(view, across(col), across(row));
        (count, weight, mismatch) = (
            count + 1,
            weight + value.abs(),
            mismatch + (value.abs() - twin.abs()).abs(),
        );
    }
    count > GLANCE && mismatch > 0.5 * weight
}
