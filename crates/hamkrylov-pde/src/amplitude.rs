//! How a load or a drive varies in time.

use hamkrylov_core::Error;
use hamkrylov_core::internal::{check_finite, check_length, invalid};
use hamkrylov_formula::{Formula, TimeFormulas};

/// A function of the time, which knows where it is not smooth. A run lands on those times.
pub struct Amplitude {
    shape: Shape,
    corners: Vec<f64>,
    /// None for a function of the caller's, which can only be sampled. A table has no formulas.
    formulas: Option<TimeFormulas>,
}

enum Shape {
    Function(Box<dyn Fn(f64) -> f64 + Send + Sync>),
    Table { times: Vec<f64>, values: Vec<f64> },
}

impl std::fmt::Debug for Amplitude {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Amplitude")
            .field("corners", &self.corners)
            .finish_non_exhaustive()
    }
}

impl Amplitude {
    /// A smooth function.
    pub fn from_fn(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            shape: Shape::Function(Box::new(function)),
            corners: Vec::new(),
            formulas: None,
        }
    }

    /// Linear between its rows, and constant before the first and after the last. A time that is
    /// given twice makes a jump.
    pub fn from_table(times: &[f64], values: &[f64]) -> Result<Self, Error> {
        check_length(
            "the table's column of values",
            values.len(),
            times.len().max(1),
        )?;
        check_length("the table's column of times", times.len(), values.len())?;
        check_finite("the table", times).and(check_finite("the table", values))?;
        if let Some(pair) = times.windows(2).find(|pair| pair[1] < pair[0]) {
            return Err(invalid(
                "a time of the table",
                pair[1],
                format!("at least the {} before it", pair[0]),
            ));
        }
        let shape = Shape::Table {
            times: times.into(),
            values: values.into(),
        };
        Ok(Self {
            shape,
            corners: Vec::new(),
            formulas: Some(TimeFormulas::default()),
        }
        .with_corners(times))
    }

    /// Adds times at which it has a corner or a jump.
    pub fn with_corners(mut self, times: &[f64]) -> Self {
        merge(&mut self.corners, times);
        self
    }

    pub(crate) fn corners(&self) -> &[f64] {
        &self.corners
    }

    pub(crate) fn formulas(&self) -> Option<&TimeFormulas> {
        self.formulas.as_ref()
    }

    pub(crate) fn is_table(&self) -> bool {
        matches!(self.shape, Shape::Table { .. })
    }

    pub(crate) fn at(&self, t: f64) -> f64 {
        match &self.shape {
            Shape::Function(function) => function(t),
            Shape::Table { times, values } => match times.partition_point(|time| *time <= t) {
                0 => values[0],
                row if row == times.len() => values[row - 1],
                row => {
                    values[row - 1]
                        + (values[row] - values[row - 1])
                            * ((t - times[row - 1]) / (times[row] - times[row - 1]))
                }
            },
        }
    }

    /// By a difference over `interval`.
    pub(crate) fn slope(&self, t: f64, interval: f64) -> f64 {
        let ends = [t - 0.5 * interval, t + 0.5 * interval];
        (self.at(ends[1]) - self.at(ends[0]) - self.jump(ends)) / interval
    }

    /// How much of its change between two times is in jumps.
    pub(crate) fn jump(&self, [from, to]: [f64; 2]) -> f64 {
        let (low, high) = (from.min(to), from.max(to));
        let near = self.corners[self.corners.partition_point(|corner| *corner < low)..].iter();
        let rise = |corner: &f64| {
            self.at(corner.next_up().min(high)) - self.at(corner.next_down().max(low))
        };
        (to - from).signum()
            * near
                .take_while(|corner| **corner <= high)
                .map(rise)
                .sum::<f64>()
    }
}

/// A real formula whose one variable is the time, with its corners in this span.
pub fn amplitude_of_formula(formula: Formula, span: [f64; 2]) -> Amplitude {
    let formulas = TimeFormulas::of(&formula);
    Amplitude {
        shape: Shape::Function(Box::new(move |t| formula.value(&[t]))),
        corners: formulas.breakpoints(span),
        formulas: Some(formulas),
    }
}

/// Keeps `corners` rising, finite and free of repeats.
pub(crate) fn merge(corners: &mut Vec<f64>, more: &[f64]) {
    corners.extend(more.iter().filter(|time| time.is_finite()));
    corners.sort_by(f64::total_cmp);
    corners.dedup();
}
