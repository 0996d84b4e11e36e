//! What one basis is asked for, and what it delivers.

/// What a basis should deliver, for a start vector of norm 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    /// The time left, with its sign.
    pub time: f64,
    /// The lowest order of `φ` that is wanted at that time; it converges last.
    pub lowest: usize,
    pub highest: usize,
    /// The relative error allowed over `time`, and an absolute error that never matters.
    pub tol: f64,
    pub floor: f64,
    /// The same for each unit of time, when substeps are needed; `None` forbids them.
    pub substep_rates: Option<[f64; 2]>,
    /// A substep that is likely to succeed.
    pub hint: Option<f64>,
    /// Whether even a full basis must have a dimension above `|t|·ρ`.
    pub strict: bool,
    /// A cross-check takes larger bases and shorter substeps. Otherwise round-off could stop it where
    /// it stopped the first pass, with the very same error.
    pub is_cross_check: bool,
}

impl Goal {
    /// `φₖ` at `time` from one basis, without substeps.
    pub fn single(time: f64, k: usize, tol: f64, floor: f64) -> Self {
        Self {
            time,
            lowest: k,
            highest: k,
            tol,
            floor,
            substep_rates: None,
            strict: false,
            is_cross_check: false,
            hint: None,
        }
    }
}

/// How far a basis reaches.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Substep {
    /// 0 if only forbidden substeps would do.
    pub time: f64,
    /// The substep to try next.
    pub hint: Option<f64>,
    pub fell_back: bool,
}

impl Substep {
    pub fn of(time: f64) -> Self {
        Self {
            time,
            ..Self::default()
        }
    }
}
