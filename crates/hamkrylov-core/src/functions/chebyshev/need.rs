//! How large a result is likely to be, and so how far a series must go. A wrong guess costs a
//! second pass.

use super::series::Interval;
use crate::functions::call::Call;
use crate::functions::request::{Extent, Leg};
use crate::kernels::{BLOCK, SideEffect, Sums, Task, Window, add, halves, split_range};
use crate::reduction::sum;

/// A result is hardly expected to be smaller than this, beside the vector.
const SMALLEST_RESULT: f64 = 1e-4;
/// One block of rows in so many is sampled.
const SAMPLING: usize = 32;

/// The error that a result can bear, relative to the vector. Decays and integrals leave less of it.
pub(super) fn relative_need(
    call: &Call<'_>,
    interval: &Interval,
    Extent {
        horizon, highest, ..
    }: Extent,
) -> f64 {
    let cancelled = if highest > 0 {
        2.0 * interval.turns(horizon)
    } else {
        0.0
    };
    call.options.tol
        * (1.0 + cancelled + interval.spread(horizon))
            .recip()
            .max(SMALLEST_RESULT)
}

/// At least about how much a wave's result outgrows its vector, as a rough `q` swings into `p`.
/// A sample of the rows gives the mean frequency.
pub(super) fn wave_gain(call: &Call<'_>, leg: &Leg<'_>, horizon: f64, [q, p]: [f64; 2]) -> f64 {
    let (b, mut sums) = (leg.request.vectors[leg.vector], Sums::default());
    call.details.with_rows(b, &mut |tasks| {
        for rows in split_range(0..b.len() / 2, BLOCK).step_by(SAMPLING) {
            sums = add(
                sums,
                tasks(
                    Window::whole(halves(b)),
                    rows,
                    Task::Measure(SideEffect::None),
                ),
            );
        }
    });
    let [squares, energy] = sum(call.operator.reduction(), [sums[0], -sums[4]]);
    let omega = (energy / squares).sqrt();
    let gain = 0.5 * omega * (omega * horizon).min(1.0) * (q / q.hypot(p));
    if gain.is_finite() { gain.max(1.0) } else { 1.0 }
}
