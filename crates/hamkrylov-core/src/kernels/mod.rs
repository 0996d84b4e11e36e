//! Vector kernels: SIMD chosen at run time, over fixed blocks that threads may share.

mod blocks;
mod column;
mod products;
mod updates;

pub use blocks::{BLOCK, Threads, map_blocks};
pub use column::Column;
pub(crate) use column::Columns;
pub use products::dot;
pub(crate) use products::{add_dots, block_moments};
pub use updates::mix;
pub(crate) use updates::{block_combine, combine, divide};

/// Runs `body` compiled for the widest SIMD of this processor.
///
/// Mark the closure `#[inline(always)]`, or it keeps the portable instruction set.
#[inline(always)]
pub fn vectorized<R>(body: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(body)
}

/// A reproducible pseudo-random number in `[-1, 1)`, for probing operators (SplitMix64's mixer).
pub fn noise(seed: u64, index: usize) -> f64 {
    let mut z = ((seed << 40) + index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((z ^ (z >> 31)) >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
}
