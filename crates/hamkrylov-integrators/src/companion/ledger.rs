//! The numbers that a companion run keeps.

/// A run is good while its error is below this.
pub(crate) const GOOD: f64 = 1e-2;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Pace {
    /// There is no estimate.
    #[default]
    Absent,
    Coarse,
    Fine,
    /// The fine companion has failed too.
    Lost,
}

/// All that a companion knows, its vectors aside.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ledger {
    pub pace: Pace,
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
    /// The largest saturated distance, not relative.
    pub worst: f64,
    pub estimate: f64,
    /// The last time before the estimate first passed [`GOOD`], and whether it has.
    pub good_until: f64,
    pub has_failed: bool,
}

impl Ledger {
    pub fn estimate(&self) -> Option<f64> {
        (self.pace != Pace::Absent).then_some(self.estimate)
    }

    /// Given once the estimate has passed [`GOOD`].
    pub fn good_until(&self) -> Option<f64> {
        self.has_failed.then_some(self.good_until)
    }
}

/// The order of the numbers is part of the file format.
#[cfg(feature = "hdf5")]
impl Ledger {
    const PACES: [Pace; 4] = [Pace::Absent, Pace::Coarse, Pace::Fine, Pace::Lost];

    pub fn encode(&self) -> [f64; 16] {
        let (pace, steps, has_failed) = (
            f64::from(self.pace as u8),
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
            own_defect,
            worst,
            estimate,
            good_until,
            ..
        } = *self;
        [
            pace, time, energy, lag, longest, steps, defect, peak, q, p, distance, own_defect,
            worst, estimate, good_until, has_failed,
        ]
    }

    pub fn decode(
        [
            pace,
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
            worst,
            estimate,
            good_until,
            has_failed,
        ]: [f64; 16],
    ) -> Self {
        let pace = Self::PACES.get(pace as usize).copied().unwrap_or_default();
        let (steps, has_failed) = (steps as u64, has_failed > 0.0);
        Self {
            pace,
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
            worst,
            estimate,
            good_until,
            has_failed,
        }
    }
}
