//! The energy balance of a system that is driven or damped.

use hamkrylov_core::internal::{
    Column, Dynamics, EnergyExchange, Transfer, absolute_dot, halves, mix, sum,
};

/// The trajectory's names for the columns of a [`Balance`].
pub const BALANCE_COLUMNS: [&str; 4] = ["work", "energy_lost", "energy_scale", "balance_defect"];
/// Rates are differentiated over this share of a step.
const INTERVAL: f64 = 1e-4;
/// A slope that would change a rate by this multiple of itself in a step belongs to a corner.
const CORNER: f64 = 8.0;

/// Where the energy has come from since the start, and where it has gone.
///
/// Both are integrated over the steps at order 4, apart from the energy itself. On a structure,
/// `modal` and the Gauss steppers integrate them by their own rules.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Balance {
    /// `∫ ∂E/∂t dt`.
    pub work: f64,
    /// What the damping has taken.
    pub lost: f64,
    /// The largest `|E(t) - E(0) - work + lost|` so far.
    pub(crate) worst: f64,
    /// The largest so far of the energy, the work, the loss, and `Σ|yᵢ·∂E/∂yᵢ|/2`, which does not cancel.
    pub(crate) scale: f64,
}

impl Balance {
    /// The largest defect so far, relative to the largest that the energy's terms, the work or the loss have been.
    pub fn max_defect(&self) -> f64 {
        if self.worst == 0.0 {
            0.0
        } else {
            self.worst / self.scale
        }
    }

    /// The work, the loss, the scale, and the defect after this gain of energy.
    pub(crate) fn columns(&self, gain: f64) -> [f64; 4] {
        [
            self.work,
            self.lost,
            self.scale,
            gain - self.work + self.lost,
        ]
    }

    /// Over a step that has ended in `y`, by the trapezoidal rule with its end corrections.
    pub(crate) fn advance(
        &mut self,
        (exchange, y): (&dyn EnergyExchange, &[f64]),
        [start, end]: [Rates; 2],
        energies: [f64; 2],
    ) {
        let h = end.time - start.time;
        let between = [start.time + start.interval, end.time - end.interval];
        self.work += start.jumps[1] + exchange.work_of_jumps(between, y) + end.jumps[0];
        let integral = |k: usize| {
            let inside = [start.after[k], end.before[k]];
            let slope = |rates: &Rates| {
                let slope = 0.5 * (rates.after[k] - rates.before[k]) / rates.interval;
                let is_smooth = (h * slope).abs() <= CORNER * inside[0].abs().max(inside[1].abs());
                if is_smooth {
                    slope
                } else {
                    (inside[1] - inside[0]) / h
                }
            };
            let (first, last) = (slope(&start), slope(&end));
            0.5 * h * (inside[0] - start.interval * first + inside[1] + end.interval * last)
                + h * h / 12.0 * (first - last)
        };
        (self.work, self.lost) = (self.work + integral(0), self.lost + integral(1));
        self.assess(energies, end.terms);
    }

    /// Over a step that has integrated it, given the load's energy before and after.
    pub(crate) fn record(
        &mut self,
        transfer: Transfer,
        [before, after]: [f64; 2],
        energies: [f64; 2],
    ) {
        self.work += transfer.supplied + (after - before);
        self.lost += transfer.lost;
        self.assess(energies, after);
    }

    fn assess(&mut self, [initial, energy]: [f64; 2], terms: f64) {
        self.worst = [self.worst, self.columns(energy - initial)[3].abs()]
            .into_iter()
            .max_by(f64::total_cmp)
            .unwrap_or(0.0);
        self.scale = [initial, energy, self.work, self.lost, terms]
            .map(f64::abs)
            .into_iter()
            .fold(self.scale, f64::max);
    }
}

/// The rates of work and of loss, just before and just after a time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rates {
    before: [f64; 2],
    after: [f64; 2],
    /// The work of what jumps there.
    jumps: [f64; 2],
    /// The size of the energy's terms.
    terms: f64,
    time: f64,
    /// In the direction of the run.
    interval: f64,
}

impl Rates {
    /// At a state from which a step of `h` is to come.
    pub fn at(
        (dynamics, exchange): (&Dynamics<'_>, &dyn EnergyExchange),
        (t, h): (f64, f64),
        y: &[f64],
        [field, moved]: &mut [Column; 2],
    ) -> Self {
        let interval = (t
            + (INTERVAL * h.abs())
                .max(4.0 * f64::EPSILON * t.abs())
                .copysign(h))
            - t;
        dynamics.rate(t, y, field.fit(y.len()));
        let ([q, p], [dq, dp]) = (halves(y), halves(field));
        let terms = match dynamics.energy.filter(|_| !dynamics.facts.is_canonical) {
            Some(energy) => {
                energy.gradient(t, y, moved.fit(y.len()));
                absolute_dot(y, moved)
            }
            // The rate holds the gradient of the energy.
            None => absolute_dot(q, dp) + absolute_dot(p, dq),
        };
        let [before, after] = [-interval, interval].map(|shift| {
            mix(moved.fit(y.len()), 0.0, [(1.0, y), (shift, field)]);
            let power = exchange.power(t + shift, interval, moved);
            [power.supplied, power.lost]
        });
        let volume = dynamics.energy.map_or(1.0, |energy| energy.cell_volume());
        Self {
            before,
            after,
            jumps: [[t - interval, t], [t, t + interval]]
                .map(|times| exchange.work_of_jumps(times, y)),
            terms: 0.5 * volume * sum(dynamics.reduction(), [terms])[0],
            time: t,
            interval,
        }
    }
}
