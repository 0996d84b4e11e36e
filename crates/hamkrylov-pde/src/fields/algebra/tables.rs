//! What depends on the point alone.

use super::Algebra;
use hamkrylov_core::internal::Column;
use hamkrylov_formula::{Input, Symbolic, Term, sample};
use std::sync::Arc;

/// The inputs that are the same in all calls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::fields) enum Table {
    Coordinate(usize),
    /// Only the formula of a multiplier may use these two.
    WaveVector(usize),
    WaveNumber,
    /// 1 at one place of each point, and otherwise 0.
    FirstPlace,
    /// The signs of a mirror.
    Side(usize),
    /// The sign that a slope along an axis has in the images.
    SlopeSign(usize),
    Array(usize),
}

impl Table {
    /// All but the arrays, which follow them.
    fn fixed() -> impl Iterator<Item = Self> {
        let of_axes = [Self::Coordinate, Self::WaveVector, Self::SlopeSign];
        let of_axes = of_axes.into_iter().flat_map(|kind| (0..3).map(kind));
        let others = [Self::WaveNumber, Self::FirstPlace];
        of_axes.chain(others).chain((0..6).map(Self::Side))
    }

    pub fn index(self) -> usize {
        let before = Self::fixed().take_while(|table| *table != self).count();
        match self {
            Self::Array(index) => before + index,
            _ => before,
        }
    }

    pub fn input(self) -> Input {
        Input::Table(self.index())
    }

    pub fn of(input: Input) -> Option<Self> {
        let Input::Table(index) = input else {
            return None;
        };
        let array = || Self::Array(index - Self::Array(0).index());
        Some(Self::fixed().nth(index).unwrap_or_else(array))
    }
}

impl Algebra<'_> {
    pub fn table(&self, table: Table) -> Term<'_> {
        self.graph.input(table.input())
    }

    /// A coefficient with these values on the grid.
    pub fn array(&self, values: &[f64]) -> Term<'_> {
        if values.iter().all(|value| *value == values[0]) {
            return self.graph.constant(values[0]);
        }
        let (mut arrays, values) = (self.arrays.borrow_mut(), self.domain.coefficient(values));
        let index = arrays.iter().position(|known| *known == values);
        let index = index.unwrap_or_else(|| {
            arrays.push(values);
            arrays.len() - 1
        });
        self.table(Table::Array(index))
    }

    /// The value at each place of a term that depends on the point alone.
    pub fn sample(&self, term: Term<'_>) -> Arc<Column> {
        let mut tables = self.tables.borrow_mut();
        let known = tables.entry(term.id());
        known
            .or_insert_with(|| self.sample_anew(term).into())
            .clone()
    }

    fn sample_anew(&self, term: Term<'_>) -> Column {
        let (domain, arrays) = (self.domain, self.arrays.borrow());
        let mut inputs = vec![Vec::new(); Table::Array(arrays.len()).index()];
        for table in term.inputs().filter_map(Table::of) {
            inputs[table.index()] = match table {
                Table::Coordinate(axis) => domain.coordinates(axis),
                Table::FirstPlace => domain.first_places(),
                Table::Side(mirror) => domain.signs(|index, _| index == mirror),
                Table::SlopeSign(axis) => domain.signs(|_, mirror| mirror.axis == axis),
                Table::Array(index) => arrays[index].clone(),
                Table::WaveVector(_) | Table::WaveNumber => unreachable!("these are refused"),
            };
        }
        let inputs = Vec::from_iter(inputs.iter().map(Vec::as_slice));
        let mut column = Column::zeros(domain.places());
        column.copy_from_slice(&sample(term, &inputs, domain.places()));
        // A coefficient such as `1/x` may be infinite on a wall, which is no point of the grid.
        if !domain.mirrors.is_empty() {
            for (value, sign) in column.iter_mut().zip(domain.signs(|_, _| true)) {
                if sign == 0.0 && !value.is_finite() {
                    *value = 0.0;
                }
            }
        }
        column
    }

    /// The least and the greatest of those values.
    pub fn range(&self, term: Term<'_>) -> [f64; 2] {
        let values = self.sample(term);
        [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick))
    }
}
