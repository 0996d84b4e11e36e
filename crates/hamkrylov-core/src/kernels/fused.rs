//! Products whose rows are used while they are still in registers.
//!
//! An operator is a [`Source`] of tiles, and what Lanczos does with them is a [`Sink`]. A [`Task`]
//! names the sink, so that the two can meet across a `dyn Operator`.

use super::arch::arch;
use super::{Stream, Tile};
use pulp::{Simd, WithSimd};

/// Some rows of `N` vectors `x` and of their images `y`, counted from the first of these rows.
pub trait Source<const N: usize> {
    /// Hands each row to `sink` once.
    fn feed<S: Simd>(self, simd: S, sink: &mut impl Sink<S, N>);
}

/// What becomes of the rows of a [`Source`].
pub trait Sink<S: Simd, const N: usize> {
    /// Takes one tile.
    fn take(&mut self, tile: Tile<S>, x: [S::f64s; N], y: [S::f64s; N]);
}

/// Writes the images to `out`.
#[inline]
pub fn store<const N: usize>(source: impl Source<N>, out: [&mut [f64]; N]) {
    arch().dispatch(Fuse(source, Store(out)));
}

/// `xᵀx`, `yᵀy` and `xᵀy`, each for the first half of a state and then for the second.
pub type Sums = [f64; 6];

/// What to do with rows of both halves of a state.
#[derive(Debug)]
pub enum Task<'a> {
    /// Find their [`Sums`].
    Measure(SideEffect<'a>),
    /// Take a step of a three-term recurrence.
    Recur(Recurrence<'a>),
    /// The same in place.
    Advance(Advance<'a>),
}

/// What else happens as rows are measured.
#[derive(Debug)]
pub enum SideEffect<'a> {
    /// The images are written.
    Store([&'a mut [f64]; 2]),
    /// Other vectors are fetched.
    Prefetch([Stream; 3]),
    /// Nothing.
    None,
}

/// `out ← Σ weights·[y, x, previous]`.
#[derive(Debug)]
pub struct Recurrence<'a> {
    pub(crate) weights: [f64; 3],
    pub(crate) ahead: [Stream; 3],
    pub(crate) previous: [&'a [f64]; 2],
    pub(crate) out: [&'a mut [f64]; 2],
}

/// `out ← Σ weights·[y, x, out]`. Under a weight of 0 the old `out` is never read.
#[derive(Debug)]
pub struct Advance<'a> {
    pub(crate) weights: [f64; 3],
    pub(crate) out: [&'a mut [f64]; 2],
}

impl Advance<'_> {
    /// For a source of one vector or of two.
    #[inline]
    pub(crate) fn run<const N: usize>(self, source: impl Source<N>) -> Sums {
        arch().dispatch(Fuse(source, Advancing::<N>(self)));
        Sums::default()
    }
}

impl Task<'_> {
    /// Does the task, for a source of `H²x`.
    #[inline]
    pub fn run(self, source: impl Source<2>) -> Sums {
        match self {
            Self::Measure(side_effect) => {
                arch().dispatch(Fuse(source, Measure::<false>(side_effect)))
            }
            Self::Recur(step) => arch().dispatch(Fuse(source, step)),
            Self::Advance(step) => step.run(source),
        }
    }
}

/// [`Task::Measure`] for a source of `Hx`: each half of `x` meets the other half of `y`, as in
/// `xᵀJy`.
#[inline]
pub fn measure_crossed(source: impl Source<2>, side_effect: SideEffect<'_>) -> Sums {
    arch().dispatch(Fuse(source, Measure::<true>(side_effect)))
}

/// Rows whose images are already in memory.
pub(crate) struct Stored<'a, const N: usize> {
    pub x: [&'a [f64]; N],
    pub y: [&'a [f64]; N],
}

impl<const N: usize> Source<N> for Stored<'_, N> {
    #[inline(always)]
    fn feed<S: Simd>(mut self, simd: S, sink: &mut impl Sink<S, N>) {
        let len = self.x[0].len();
        for k in 0..N {
            (self.x[k], self.y[k]) = (&self.x[k][..len], &self.y[k][..len]);
        }
        Tile::cover(
            simd,
            len,
            #[inline(always)]
            |tile| {
                let [mut x, mut y] = [[simd.splat_f64s(0.0); N]; 2];
                for k in 0..N {
                    (x[k], y[k]) = (tile.load(self.x[k]), tile.load(self.y[k]));
                }
                sink.take(tile, x, y)
            },
        );
    }
}

struct Fuse<A, B>(A, B);

struct Store<'a, const N: usize>([&'a mut [f64]; N]);

impl<A: Source<N>, const N: usize> WithSimd for Fuse<A, Store<'_, N>> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(source, mut sink) = self;
        source.feed(simd, &mut sink);
    }
}

impl<S: Simd, const N: usize> Sink<S, N> for Store<'_, N> {
    #[inline(always)]
    fn take(&mut self, tile: Tile<S>, _: [S::f64s; N], y: [S::f64s; N]) {
        for (out, y) in self.0.iter_mut().zip(y) {
            tile.store(out, y);
        }
    }
}

impl<A: Source<2>> WithSimd for Fuse<A, Recurrence<'_>> {
    type Output = Sums;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Sums {
        let Self(source, mut sink) = self;
        source.feed(simd, &mut sink);
        Sums::default()
    }
}

impl<S: Simd> Sink<S, 2> for Recurrence<'_> {
    #[inline(always)]
    fn take(&mut self, tile: Tile<S>, x: [S::f64s; 2], y: [S::f64s; 2]) {
        let (simd, [a, b, c]) = (tile.simd, self.weights);
        for stream in self.ahead {
            tile.prefetch(stream);
        }
        for k in 0..2 {
            let sum = simd.mul_f64s(simd.splat_f64s(c), tile.load(self.previous[k]));
            let sum = simd.mul_add_e_f64s(simd.splat_f64s(b), x[k], sum);
            tile.store(
                self.out[k],
                simd.mul_add_e_f64s(simd.splat_f64s(a), y[k], sum),
            );
        }
    }
}

struct Advancing<'a, const N: usize>(Advance<'a>);

impl<A: Source<N>, const N: usize> WithSimd for Fuse<A, Advancing<'_, N>> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(source, mut sink) = self;
        source.feed(simd, &mut sink);
    }
}

impl<S: Simd, const N: usize> Sink<S, N> for Advancing<'_, N> {
    #[inline(always)]
    fn take(&mut self, tile: Tile<S>, x: [S::f64s; N], y: [S::f64s; N]) {
        let (simd, [a, b, c]) = (tile.simd, self.0.weights);
        for k in 0..N {
            let mut sum = simd.mul_f64s(simd.splat_f64s(b), x[k]);
            if c != 0.0 {
                sum = simd.mul_add_e_f64s(simd.splat_f64s(c), tile.load(self.0.out[k]), sum);
            }
            tile.store(
                self.0.out[k],
                simd.mul_add_e_f64s(simd.splat_f64s(a), y[k], sum),
            );
        }
    }
}

struct Measure<'a, const CROSSED: bool>(SideEffect<'a>);

struct Meter<'a, S: Simd, const CROSSED: bool> {
    side_effect: SideEffect<'a>,
    sums: [S::f64s; 6],
}

impl<A: Source<2>, const CROSSED: bool> WithSimd for Fuse<A, Measure<'_, CROSSED>> {
    type Output = Sums;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Sums {
        let Self(source, Measure(side_effect)) = self;
        let sums = [simd.splat_f64s(0.0); 6];
        let mut meter = Meter::<S, CROSSED> { side_effect, sums };
        source.feed(simd, &mut meter);
        let mut sums = Sums::default();
        for (sum, lanes) in sums.iter_mut().zip(meter.sums) {
            *sum = simd.reduce_sum_f64s(lanes);
        }
        sums
    }
}

impl<S: Simd, const CROSSED: bool> Sink<S, 2> for Meter<'_, S, CROSSED> {
    #[inline(always)]
    fn take(&mut self, tile: Tile<S>, x: [S::f64s; 2], y: [S::f64s; 2]) {
        let (simd, sums) = (tile.simd, &mut self.sums);
        for k in 0..2 {
            sums[k] = simd.mul_add_e_f64s(x[k], x[k], sums[k]);
            sums[2 + k] = simd.mul_add_e_f64s(y[k], y[k], sums[2 + k]);
            sums[4 + k] = simd.mul_add_e_f64s(x[k], y[k ^ usize::from(CROSSED)], sums[4 + k]);
        }
        match &mut self.side_effect {
            SideEffect::Store([q, p]) => {
                tile.store(q, y[0]);
                tile.store(p, y[1]);
            }
            SideEffect::Prefetch(streams) => streams.iter().for_each(|&x| tile.prefetch(x)),
            SideEffect::None => {}
        }
    }
}
