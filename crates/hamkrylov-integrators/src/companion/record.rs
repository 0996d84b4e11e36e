//! The numbers that a companion run keeps.

/// A run is good while its error is below this.
pub(crate) const GOOD: f64 = 1e-2;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Mode {
    /// There is no estimate.
    #[default]
    Absent,
    /// The companion takes one step for every two.
    Coarse,
    /// It takes two for each.
    Fine,
    /// The fine companion has failed too.
    Failed,
    /// An earlier run stands in for the companion.
    Compared,
}

/// All that a companion knows, its vectors aside.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Record {
    pub mode: Mode,
    /// Where the companion stands, and the energy that it keeps.
    pub time: f64,
    pub energy: f64,
    /// How far it is behind, and the longest of those steps.
    pub lag: f64,
    pub longest: f64,
    /// The run's steps, and its largest defect of energy or invariants.
    pub steps: u64,
    pub defect: f64,
    /// The largest norm of the state.
    pub peak: f64,
    /// The largest norms of `q` and of `p`, which make them comparable.
    pub half_peaks: [f64; 2],
    /// The last relative distance.
    pub distance: f64,
    /// The companion's largest defect.
    pub own_defect: f64,
    /// The largest absolute distance from an earlier run. A file has it in the place of `own_defect`.
    pub largest_gap: f64,
    /// An absolute error that no later agreement can undo: a saturated distance, and round-off.
    pub least_error: f64,
    pub estimate: f64,
    /// The last time before the estimate first passed [`GOOD`], and whether it has.
    pub good_until: f64,
    pub has_failed: bool,
}

impl Record {
    pub fn estimate(&self) -> Option<f64> {
        (self.mode != Mode::Absent).then_some(self.estimate)
    }

    /// Given once the estimate has passed [`GOOD`].
    pub fn good_until(&self) -> Option<f64> {
        self.has_failed.then_some(self.good_until)
    }
}

/// The order of the numbers is part of the file format.
#[cfg(feature = "hdf5")]
impl Record {
    const MODES: [Mode; 5] = [
        Mode::Absent,
        Mode::Coarse,
        Mode::Fine,
        Mode::Failed,
        Mode::Compared,
    ];

    pub fn encode(&self) -> [f64; 16] {
        let (mode, steps, has_failed) = (
            f64::from(self.mode as u8),
            self.steps as f64,
            f64::from(self.has_failed),
        );
        let Self {
            time,
            energy,
            lag,
            longest,
            defect,
            peak,
            half_peaks: [q, p],
            distance,
            least_error,
            estimate,
            good_until,
            ..
        } = *self;
        let own_defect = match self.mode {
            Mode::Compared => self.largest_gap,
            _ => self.own_defect,
        };
        [
            mode,
            time,
            energy,
            lag,
            longest,
            steps,
            defect,
            peak,
            q,
            p,
            distance,
            own_defect,
            least_error,
            estimate,
            good_until,
            has_failed,
        ]
    }

    pub fn decode(
        [
            mode,
            time,
            energy,
            lag,
            longest,
            steps,
            defect,
            peak,
            q,
            p,
            distance,
            own_defect,
            least_error,
            estimate,
            good_until,
            has_failed,
        ]: [f64; 16],
    ) -> Self {
        let mode = Self::MODES.get(mode as usize).copied().unwrap_or_default();
        let (steps, has_failed) = (steps as u64, has_failed > 0.0);
        Self {
            mode,
            time,
            energy,
            lag,
            longest,
            steps,
            defect,
            peak,
            half_peaks: [q, p],
            distance,
            own_defect,
            largest_gap: own_defect,
            least_error,
            estimate,
            good_until,
            has_failed,
        }
    }
}
