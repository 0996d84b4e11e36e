//! Where the terms of a problem change quickly in time.

use std::sync::Arc;

/// A stretch of time in which some term varies, with the longest step that cannot miss how.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimeWindow {
    /// The earlier end.
    pub start: f64,
    /// The later end.
    pub end: f64,
    /// About the time in which that term changes by its own size there.
    pub longest_step: f64,
}

/// What the formulas of a problem show of a span of time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Timeline {
    /// The times, rising, at which a term has a corner or a jump.
    pub breakpoints: Vec<f64>,
    /// In rising order, and without overlap. Outside them a step may have any length.
    pub windows: Vec<TimeWindow>,
    /// Whether the span holds too many features to list, so that some towards its end are missing.
    pub is_incomplete: bool,
}

/// Terms whose dependence on the time can be inspected, and not only sampled.
pub trait TimeDependence {
    /// Covers the span between two times, which come in any order. Every rank gives the same.
    ///
    /// What it says of a time does not depend on the span, so a run that is extended takes the
    /// steps of an unbroken one.
    fn timeline(&self, span: [f64; 2]) -> Arc<Timeline>;
}
