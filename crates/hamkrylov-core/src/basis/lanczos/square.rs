//! The fused kernel of a Lanczos iteration: `z = H²u` with every inner product that it needs.

use crate::basis::Host;
use crate::kernels::{Columns, block_moments, map_blocks};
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
    /// The size that `delta` would have if nothing cancelled, however `q` and `p` are scaled.
    pub gross_delta: f64,
}

pub(super) fn square(host: &Host<'_>, u: &[f64], z: &mut [f64], scratch: &mut Columns) -> Moments {
    let half = u.len() / 2;
    let (uq, up) = u.split_at(half);
    let mut fused = None;
    host.operator.with_acceleration(u, &mut |acceleration| {
        host.products.set(host.products.get() + 2);
        fused = Some(map_blocks(
            half,
            z.split_at_mut(half).into(),
            |range, [zq, zp]| {
                acceleration(range.start, [zq, zp]);
                let [uq2, zq2, uq_zq] = block_moments(&uq[range.clone()], zq);
                let [up2, zp2, up_zp] = block_moments(&up[range], zp);
                // Here w = [u_p; z_q] needs no storage.
                [uq2, up2, up2, zq2, zq2 + zp2, uq_zq - up2, zq2 - up_zp]
            },
        ));
    });
    let local = fused.unwrap_or_else(|| {
        let w = &mut scratch[0];
        host.apply(u, w);
        host.apply(w, z);
        let ((wq, wp), (zq, zp)) = (w.split_at(half), z.split_at(half));
        map_blocks(half, [], |range, []| {
            let moments =
                |x: &[f64], y: &[f64]| block_moments(&x[range.clone()], &y[range.clone()]);
            let ([uq2, wp2, uq_wp], [up2, wq2, up_wq]) = (moments(uq, wp), moments(up, wq));
            let ([_, zp2, wq_zp], [_, zq2, wp_zq]) = (moments(wq, zp), moments(wp, zq));
            [uq2, up2, wq2, wp2, zq2 + zp2, uq_wp - up_wq, wp_zq - wq_zp]
        })
    });
    let [uq2, up2, wq2, wp2, z2, delta, curvature] = sum(host.reduction, local);
    Moments {
        delta,
        curvature,
        norms: [uq2 + up2, wq2 + wp2, z2].map(f64::sqrt),
        gross_delta: (uq2 * wp2).sqrt() + (up2 * wq2).sqrt(),
    }
}
