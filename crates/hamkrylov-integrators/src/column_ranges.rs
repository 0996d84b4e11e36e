//! The least and the greatest value of each observable.

/// Empty until it has included a row.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ColumnRanges(pub(crate) Vec<[f64; 2]>);

impl ColumnRanges {
    /// Widens them by one row. NaN is ignored.
    pub fn include(&mut self, row: &[f64]) {
        self.0.resize(row.len(), [f64::INFINITY, f64::NEG_INFINITY]);
        for ([least, greatest], value) in self.0.iter_mut().zip(row) {
            (*least, *greatest) = (least.min(*value), greatest.max(*value));
        }
    }

    /// The greatest value of a column less the least, or 0 without any.
    pub(crate) fn width(&self, column: usize) -> f64 {
        let range = self.0.get(column);
        range.map_or(0.0, |[least, greatest]| (greatest - least).max(0.0))
    }
}
