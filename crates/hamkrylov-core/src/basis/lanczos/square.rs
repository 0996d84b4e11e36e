//! `z = H²u`, fused with every inner product that a Lanczos iteration needs.

use crate::basis::Host;
use crate::kernels::{
    Columns, Meanwhile, Stored, Sums, Task, halves, halves_mut, map_blocks, measure_crossed,
};
use crate::operator::{Fusion, Window};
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
    fn reduce(host: &Host<'_>, local: [f64; 7]) -> Self {
        let [uq2, up2, wq2, wp2, z2, delta, curvature] = sum(host.reduction, local);
        Self {
            delta,
            curvature,
            norms: [uq2 + up2, wq2 + wp2, z2].map(f64::sqrt),
            position: uq2.sqrt(),
            gross_delta: (uq2 * wp2).sqrt() + (up2 * wq2).sqrt(),
        }
    }

    /// From the sums of `u` and `z` of a second-order operator, for which `w = [u_p; z_q]`.
    pub fn of_square(host: &Host<'_>, [uq2, up2, zq2, zp2, uq_zq, up_zp]: Sums) -> Self {
        host.products.set(host.products.get() + 2);
        Self::reduce(
            host,
            [uq2, up2, up2, zq2, zq2 + zp2, uq_zq - up2, zq2 - up_zp],
        )
    }
}

/// Writes `z`, which may be empty if the operator is of second order.
pub(super) fn square(host: &Host<'_>, u: &[f64], z: &mut [f64], scratch: &mut Columns) -> Moments {
    if !matches!(host.fusion, Fusion::Square { .. }) {
        let w = &mut scratch[0];
        let [uq2, up2, wq2, wp2, uq_wp, up_wq] = product(host, u, w);
        let [.., zq2, zp2, wq_zp, wp_zq] = product(host, w, z);
        let local = [uq2, up2, wq2, wp2, zq2 + zp2, uq_wp - up_wq, wp_zq - wq_zp];
        return Moments::reduce(host, local);
    }
    let (mut sums, window) = (Sums::default(), Window::whole(halves(u)));
    host.operator.with_square(u, &mut |square| {
        sums = map_blocks(u.len() / 2, halves_mut(z), |rows, z| {
            let meanwhile = if z[0].is_empty() {
                Meanwhile::Rest
            } else {
                Meanwhile::Store(z)
            };
            square(window, rows, Task::Measure(meanwhile))
        });
    });
    Moments::of_square(host, sums)
}

/// `y ← Hx`, with the crossed sums of the two.
fn product(host: &Host<'_>, x: &[f64], y: &mut [f64]) -> Sums {
    if host.fusion == Fusion::Product {
        host.products.set(host.products.get() + 1);
        return host.operator.apply_measured(x, y);
    }
    host.apply(x, y);
    let [x, y] = [x, y].map(|vector| Window::whole(halves(vector)));
    map_blocks(x.values[0].len(), [], |rows, []| {
        let [x, y] = [x, y].map(|window| window.cut(rows.start, rows.len()));
        measure_crossed(Stored { x, y }, Meanwhile::Rest)
    })
}
