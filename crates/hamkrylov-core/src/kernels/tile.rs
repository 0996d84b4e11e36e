//! One SIMD register's worth of consecutive entries.

use pulp::Simd;

/// Where to prefetch from. The processor's own prefetcher keeps too few lines in flight to fill
/// the memory bus, and rests while a kernel works in the cache.
#[derive(Clone, Copy, Debug)]
pub struct Stream(*const f64);

impl Stream {
    /// From entry `start` on, which may lie beyond the end.
    #[inline(always)]
    pub(crate) fn new(x: &[f64], start: usize) -> Self {
        Self(x.as_ptr().wrapping_add(start))
    }
}

/// Consecutive entries of a slice, at most a register's width of them. The lanes beyond load as
/// zero, so they add nothing to an inner product.
#[derive(Clone, Copy, Debug)]
pub struct Tile<S> {
    /// The instruction set.
    pub simd: S,
    at: usize,
    len: usize,
    /// At least `at + len`, and the same for all tiles of a loop, so that bounds checks leave it.
    span: usize,
}

impl<S: Simd> Tile<S> {
    /// As many of the entries `0..len` as fit.
    #[inline(always)]
    pub fn leading(simd: S, len: usize) -> Self {
        let len = len.min(S::F64_LANES);
        Self {
            simd,
            at: 0,
            len,
            span: len,
        }
    }

    /// The full tiles within `0..span`.
    #[inline(always)]
    pub fn whole(simd: S, span: usize) -> impl Iterator<Item = Self> {
        let len = S::F64_LANES;
        (0..span / len).map(move |i| Self {
            simd,
            at: i * len,
            len,
            span,
        })
    }

    /// Calls `visit` with all tiles of `0..len`.
    #[inline(always)]
    pub fn cover(simd: S, len: usize, mut visit: impl FnMut(Self)) {
        for tile in Self::whole(simd, len) {
            visit(tile);
        }
        let rest = len % S::F64_LANES;
        if rest > 0 {
            visit(Self::leading(simd, rest).shifted(len - rest));
        }
    }

    /// The same lanes, `offset` entries further on.
    #[inline(always)]
    pub fn shifted(self, offset: usize) -> Self {
        let at = self.at.wrapping_add(offset);
        let span = self.span.saturating_add(offset);
        Self { at, span, ..self }
    }

    /// The number of entries.
    #[inline(always)]
    pub fn width(self) -> usize {
        self.len
    }

    /// These entries of `x`.
    #[inline(always)]
    pub fn load(self, x: &[f64]) -> S::f64s {
        assert!(self.span <= x.len());
        // SAFETY: the tile ends within its span.
        match S::as_simd_f64s(unsafe { x.get_unchecked(self.at..self.at + self.len) }) {
            ([register], _) => *register,
            (_, part) => self.simd.partial_load_f64s(part),
        }
    }

    /// Overwrites these entries of `out`.
    #[inline(always)]
    pub fn store(self, out: &mut [f64], value: S::f64s) {
        assert!(self.span <= out.len());
        // SAFETY: the tile ends within its span.
        match S::as_mut_simd_f64s(unsafe { out.get_unchecked_mut(self.at..self.at + self.len) }) {
            ([register], _) => *register = value,
            (_, part) => self.simd.partial_store_f64s(part, value),
        }
    }

    /// The first `W` tiles of `x[start..]`, if this is a leading one.
    #[inline(always)]
    pub(crate) fn load_several<const W: usize>(self, x: &[f64], start: usize) -> [S::f64s; W] {
        let (x, mut registers) = (&x[start..][..W * self.len], [self.simd.splat_f64s(0.0); W]);
        for (w, register) in registers.iter_mut().enumerate() {
            *register = self.shifted(w * self.len).load(x);
        }
        registers
    }

    /// Asks for these entries of a stream, for use later on.
    #[inline(always)]
    pub(crate) fn prefetch(self, stream: Stream) {
        let _address = stream.0.wrapping_add(self.at);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch accesses no memory, whatever its address.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
        }
    }

    /// The lanes before and after those of `x`. What lies outside the tile is zero.
    #[inline(always)]
    pub fn neighbours(self, x: S::f64s) -> [S::f64s; 2] {
        let (simd, zero) = (self.simd, self.simd.splat_f64s(0.0));
        [
            self.pick(1, self.len, simd.rotate_right_f64s(x, 1), zero),
            self.pick(0, self.len - 1, simd.rotate_left_f64s(x, 1), zero),
        ]
    }

    /// `x` with one lane replaced.
    #[inline(always)]
    pub fn with_lane(self, x: S::f64s, lane: usize, value: f64) -> S::f64s {
        self.pick(lane, lane + 1, self.simd.splat_f64s(value), x)
    }

    /// Lanes `start..end` of `inside`, and the others of `outside`.
    #[inline(always)]
    fn pick(self, start: usize, end: usize, inside: S::f64s, outside: S::f64s) -> S::f64s {
        let lanes = self.simd.mask_between_m64s(start as u64, end as u64);
        self.simd.select_f64s(lanes.mask(), inside, outside)
    }
}
