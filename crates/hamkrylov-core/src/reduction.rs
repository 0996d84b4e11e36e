//! The one place where partial sums become global ones.

use crate::kernels::{dot, map_blocks};

/// Sums scalars over the ranks that share a state.
///
/// Each rank holds `[q_local; p_local]`. Every inner product goes through here, in batches.
pub trait Reduction {
    /// Replaces each value by its sum over all ranks, with the same bits on every rank.
    fn sum(&self, values: &mut [f64]);
}

/// The reduction of a state that one process holds whole.
#[derive(Clone, Copy, Debug, Default)]
pub struct Serial;

impl Reduction for Serial {
    fn sum(&self, _values: &mut [f64]) {}
}

/// Point-to-point messages, for halos and for gathering output.
pub trait Communicator: Reduction + Send + Sync {
    /// This process's index.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Sends to one rank while receiving from another. Either side may be absent.
    fn exchange(&self, send: Option<(usize, &[f64])>, receive: Option<(usize, &mut [f64])>);
}

/// The global sums of a batch of local ones.
pub fn sum<const N: usize>(reduction: &dyn Reduction, mut values: [f64; N]) -> [f64; N] {
    reduction.sum(&mut values);
    values
}

/// The global 2-norm, free of overflow and underflow.
pub fn norm(reduction: &dyn Reduction, x: &[f64]) -> f64 {
    let [squares] = sum(reduction, [dot(x, x)]);
    rescue(reduction, x, squares)
}

/// The norms of the two halves of a state, in one reduction.
pub fn half_norms(reduction: &dyn Reduction, x: &[f64]) -> [f64; 2] {
    let (q, p) = x.split_at(x.len() / 2);
    let [qq, pp] = sum(reduction, [dot(q, q), dot(p, p)]);
    [rescue(reduction, q, qq), rescue(reduction, p, pp)]
}

/// The root of `squares`, summed again at another scale if it left the safe range.
fn rescue(reduction: &dyn Reduction, x: &[f64], squares: f64) -> f64 {
    if squares.is_nan() || (1e-280..1e280).contains(&squares) {
        return squares.sqrt();
    }
    let scale = 2.0_f64.powi(if squares < 1.0 { 600 } else { -600 });
    let local = map_blocks(x.len(), [], |range, []| {
        [x[range].iter().map(|x| (x * scale).powi(2)).sum()]
    });
    sum(reduction, local)[0].sqrt() / scale
}
