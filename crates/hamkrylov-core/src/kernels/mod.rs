//! Vector kernels: SIMD chosen at run time, over fixed blocks that threads may share.

mod accumulate;
mod arch;
mod blend;
mod blocks;
mod column;
mod fused;
mod products;
mod shared;
mod threads;
mod three_term;
mod tile;
mod updates;
mod window;

pub(crate) use accumulate::Channels;
pub use arch::arch;
pub(crate) use blend::{Blend, blend, combine};
pub use blocks::{BLOCK, map_blocks};
pub(crate) use blocks::{add, map_groups, split_range};
pub use column::Column;
pub(crate) use column::Columns;
pub(crate) use fused::{Advance, Recurrence, Stored};
pub use fused::{SideEffect, Sink, Source, Sums, Task, measure_crossed, store};
pub(crate) use products::add_dots;
pub use products::{absolute_dot, dot, squared_distance};
pub use shared::{Shared, in_parallel};
pub use threads::Threads;
pub(crate) use three_term::{Sum, ThreeTerm, WithRows};
pub(crate) use tile::Stream;
pub use tile::Tile;
pub use updates::mix;
pub(crate) use updates::{block_combine, divide};
pub use window::{RowTasks, Window};

/// Runs `body` compiled for the widest SIMD of this processor.
///
/// Mark the closure `#[inline(always)]`, or it keeps the portable instruction set.
#[inline(always)]
pub fn vectorized<R>(body: impl FnOnce() -> R) -> R {
    arch().dispatch(body)
}

/// Runs `body` with the best instruction set, whose arithmetic it gets as a constant.
#[inline(always)]
pub fn vectorized_with<R>(body: impl FnOnce(Arithmetic) -> R) -> R {
    struct Body<F>(F);

    impl<R, F: FnOnce(Arithmetic) -> R> pulp::WithSimd for Body<F> {
        type Output = R;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, _: S) -> R {
            self.0(Arithmetic::of::<S>())
        }
    }
    arch().dispatch(Body(body))
}

/// What an instruction set has. By default: one lane, and two roundings for a multiply and add.
#[derive(Clone, Copy, Debug, Default)]
pub struct Arithmetic {
    further_lanes: usize,
    is_fused: bool,
}

impl Arithmetic {
    /// That of `S`.
    #[inline(always)]
    pub fn of<S: pulp::Simd>() -> Self {
        Self {
            further_lanes: S::F64_LANES - 1,
            is_fused: S::F64_LANES > 2 || cfg!(target_arch = "aarch64"),
        }
    }

    /// The doubles in a register.
    #[inline(always)]
    pub fn lanes(self) -> usize {
        self.further_lanes + 1
    }

    /// `ab + c`. The compiler can vectorise it.
    #[inline(always)]
    pub fn fused(self, a: f64, b: f64, c: f64) -> f64 {
        if self.is_fused {
            a.mul_add(b, c)
        } else {
            a * b + c
        }
    }
}

#[inline(always)]
pub(crate) fn fused<S: pulp::Simd>(a: f64, b: f64, c: f64) -> f64 {
    Arithmetic::of::<S>().fused(a, b, c)
}

/// `[q, p]` of a state.
#[inline]
pub fn halves(x: &[f64]) -> [&[f64]; 2] {
    x.split_at(x.len() / 2).into()
}

/// [`halves`], for writing.
#[inline]
pub fn halves_mut(x: &mut [f64]) -> [&mut [f64]; 2] {
    x.split_at_mut(x.len() / 2).into()
}

/// A reproducible pseudo-random number in `[-1, 1)`, for probing operators (SplitMix64's mixer).
pub fn noise(seed: u64, index: usize) -> f64 {
    let mut z = ((seed << 40) + index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((z ^ (z >> 31)) >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
}

pub(crate) fn fill_with_noise(x: &mut [f64], seed: u64) {
    for (i, x) in x.iter_mut().enumerate() {
        *x = noise(seed, i);
    }
}

/// The power of two within a factor two below `x`, which scales without rounding.
pub fn binade(x: f64) -> f64 {
    f64::from_bits(x.to_bits() & f64::INFINITY.to_bits())
        .clamp(f64::MIN_POSITIVE, f64::MIN_POSITIVE.recip())
}
