//! An earlier, coarser run that takes the place of a companion, and Richardson's rule for its distance.

use super::Sketch;
use crate::column_ranges::ColumnRanges;

/// A distance above this share of the state says nothing of the order.
pub(crate) const LOST: f64 = 0.3;
/// An order that is seen so far above the nominal one shows that the coarsest run was of no use.
const IMPLAUSIBLE_EXCESS: f64 = 3.0;
/// The order that is assumed then.
const CAUTIOUS_ORDER: f64 = 2.0;
/// A smaller excess, beyond this, shows an error that is about to change its law.
/// It is taken off the nominal order, down to half of that.
const SLIGHT_EXCESS: f64 = 0.5;
/// Methods with an optimised error constant show up to this order as a rule.
const OPTIMISED_ORDER: f64 = 6.0;
/// No run is taken to be better than its reference by more than this factor.
pub(crate) const MAX_DIVISOR: f64 = 22.0;
/// Even where no order shows, the error is no more than the distance over this.
const LEAST_DIVISOR: f64 = 0.25;
/// The seen order is found in steps of this size.
const ORDER_RESOLUTION: f64 = 0.125;

/// The states of a run at some times, in its own order.
pub(crate) type Samples = Vec<(f64, Sketch)>;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Reference {
    pub samples: Samples,
    /// Those of its observables, which tell a finer run how densely to log them.
    pub column_ranges: ColumnRanges,
    /// How many times as long its steps are taken to have been.
    pub ratio: f64,
    /// The same ratio one run earlier, and the distance between those two runs, if both were whole.
    pub earlier: Option<[f64; 2]>,
}

impl Reference {
    pub fn sample(&self, time: f64) -> Option<&Sketch> {
        let sample = self.samples.iter().find(|(own, _)| *own == time);
        sample.map(|(_, sketch)| sketch)
    }

    /// Whether the reference came as far as `time`, in a run that began at `start`.
    pub fn reaches(&self, start: f64, time: f64) -> bool {
        let last = self.samples.last();
        last.is_some_and(|(last, _)| (last - start).abs() >= (time - start).abs())
    }

    /// The order `k` at which errors `C·hᵏ` explain this distance and the earlier one. `None` if
    /// there is no earlier one, or if it is too large to be of that form.
    pub fn seen_order(&self, distance: f64, nominal: f64) -> Option<f64> {
        let [earlier_ratio, earlier_distance] = self.earlier.filter(|[_, found]| *found < LOST)?;
        let shrinkage =
            |order: f64| (earlier_ratio.powf(order) - 1.0) / (1.0 - self.ratio.powf(-order));
        let mut orders = (1..).map(|count| f64::from(count) * ORDER_RESOLUTION);
        let first_above = (orders.by_ref())
            .take_while(|order| *order <= nominal.max(OPTIMISED_ORDER) + IMPLAUSIBLE_EXCESS)
            .find(|order| shrinkage(*order) * distance > earlier_distance)?;
        Some(first_above - ORDER_RESOLUTION)
    }

    /// The error of the finer run at this distance, if errors fall with this order.
    pub fn error(&self, distance: f64, order: f64) -> f64 {
        let divisor = (self.ratio.powf(order) - 1.0).clamp(LEAST_DIVISOR, MAX_DIVISOR);
        let trust = (1.0 - distance / LOST).max(0.0);
        distance / (1.0 + trust * (divisor - 1.0))
    }

    /// The error of a whole run, by no higher order than has been seen.
    pub fn final_error(&self, distance: f64, nominal: f64) -> f64 {
        let order = match self.seen_order(distance, nominal) {
            None => CAUTIOUS_ORDER.min(nominal),
            Some(seen) => {
                let excess = (seen - nominal.max(OPTIMISED_ORDER) - SLIGHT_EXCESS).max(0.0);
                seen.min((nominal - excess).max(0.5 * nominal))
            }
        };
        self.error(distance, order)
    }

    /// The same where the phase of a mode may be arbitrary in both runs, and agree by chance. The
    /// earlier distance then has to be small as well.
    pub fn confirmed_error(&self, distance: f64, nominal: f64) -> f64 {
        let by_earlier = (self.earlier).map_or(0.0, |[_, earlier]| earlier / MAX_DIVISOR.powi(2));
        self.final_error(distance, nominal).max(by_earlier)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_runs_show_their_order() {
        for order in [1.0, 2.5, 4.0, 6.0] {
            let [coarse, middle, fine] = [3.0, 1.5, 1.0_f64].map(|h| 1e-6 * h.powf(order));
            let reference = Reference {
                ratio: 1.5,
                earlier: Some([2.0, coarse - middle]),
                ..Reference::default()
            };
            let ratio = reference.final_error(middle - fine, 6.0) / fine;
            assert!((0.99..1.2).contains(&ratio), "{order}: {ratio}");
        }
    }
}
