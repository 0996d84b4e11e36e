//! `z = H²u`, fused with every inner product that a Lanczos iteration needs.

use crate::basis::Context;
use crate::kernels::Window;
use crate::kernels::{
    Columns, SideEffect, Stored, Sums, Task, halves, halves_mut, map_blocks, measure_crossed,
};
use crate::operator::Fusion;
use crate::reduction::sum;

/// What one reduction tells of `u`, `w = Hu` and `z = H²u`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments {
    /// `uᵀJw`.
    pub delta: f64,
    /// `-wᵀJz`.
    pub curvature: f64,
    /// `‖u‖`, `‖w‖` and `‖z‖`.
    pub norms: [f64; 3],
    /// `‖u_q‖`.
    pub position: f64,
    /// The size that `delta` would have if nothing cancelled, however `q` and `p` are scaled.
    pub gross_delta: f64,
}

impl Moments {
    fn reduce(context: &Context<'_>, local: [f64; 7]) -> Self {
        let [uq2, up2, wq2, wp2, z2, delta, curvature] = sum(context.reduction, local);
        Self {
            delta,
            curvature,
            norms: [uq2 + up2, wq2 + wp2, z2].map(f64::sqrt),
            position: uq2.sqrt(),
            gross_delta: (uq2 * wp2).sqrt() + (up2 * wq2).sqrt(),
        }
    }

    /// From the sums of `u` and `z` of a second-order operator, for which `w = [u_p; z_q]`.
    pub fn of_square(context: &Context<'_>, [uq2, up2, zq2, zp2, uq_zq, up_zp]: Sums) -> Self {
        context.products.set(context.products.get() + 2);
        Self::reduce(
            context,
            [uq2, up2, up2, zq2, zq2 + zp2, uq_zq - up2, zq2 - up_zp],
        )
    }
}

/// Writes `z`, which may be empty if the operator is of second order.
pub(super) fn square(
    context: &Context<'_>,
    u: &[f64],
    z: &mut [f64],
    scratch: &mut Columns,
) -> Moments {
    if !matches!(context.fusion, Fusion::Square { .. }) {
        let w = &mut scratch[0];
        let [uq2, up2, wq2, wp2, uq_wp, up_wq] = product(context, u, w);
        let [.., zq2, zp2, wq_zp, wp_zq] = product(context, w, z);
        let local = [uq2, up2, wq2, wp2, zq2 + zp2, uq_wp - up_wq, wp_zq - wq_zp];
        return Moments::reduce(context, local);
    }
    let (mut sums, window) = (Sums::default(), Window::whole(halves(u)));
    context.details.with_rows(u, &mut |square| {
        sums = map_blocks(u.len() / 2, halves_mut(z), |rows, z| {
            let side_effect = if z[0].is_empty() {
                SideEffect::None
            } else {
                SideEffect::Store(z)
            };
            square(window, rows, Task::Measure(side_effect))
        });
    });
    Moments::of_square(context, sums)
}

/// `y ← Hx`, with the crossed sums of the two.
fn product(context: &Context<'_>, x: &[f64], y: &mut [f64]) -> Sums {
    if context.fusion == Fusion::Product {
        context.products.set(context.products.get() + 1);
        return context.details.apply_measured(x, y);
    }
    context.apply(x, y);
    let [x, y] = [x, y].map(|vector| Window::whole(halves(vector)));
    map_blocks(x.values[0].len(), [], |rows, []| {
        let [x, y] = [x, y].map(|window| window.cut(rows.start, rows.len()));
        measure_crossed(Stored { x, y }, SideEffect::None)
    })
}
