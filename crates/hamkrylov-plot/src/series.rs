//! The data of one curve.

use crate::curve::Point;

/// A named curve.
///
/// NaN and infinity leave a gap in the line. On a log axis, zero and negative values are passed
/// over. A long series is thinned to what the pixels can show, and keeps its peaks.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Series {
    pub(crate) label: String,
    pub(crate) points: Vec<Point>,
    pub(crate) is_dashed: bool,
    pub(crate) has_markers: bool,
}

impl Series {
    /// A solid line through `(x, y)` points. An empty label keeps it out of the legend.
    pub fn new(label: impl Into<String>, points: Vec<(f64, f64)>) -> Self {
        Self {
            label: label.into(),
            points,
            is_dashed: false,
            has_markers: false,
        }
    }

    /// Dashes the line.
    #[must_use]
    pub fn dashed(mut self) -> Self {
        self.is_dashed = true;
        self
    }

    /// Marks the points with dots, or some of them if they are very many.
    #[must_use]
    pub fn markers(mut self) -> Self {
        self.has_markers = true;
        self
    }
}
