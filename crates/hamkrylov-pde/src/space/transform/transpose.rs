//! Transposes a square of SIMD registers.

use bytemuck::cast_slice_mut;
use pulp::Simd;

pub(crate) const MAX_LANES: usize = 8;

/// Of the first registers, as many as there are lanes.
#[inline(always)]
pub(super) fn transpose<S: Simd>(square: &mut [S::f64s; MAX_LANES]) {
    let (lanes, values) = (S::F64_LANES, cast_slice_mut::<_, f64>(square));
    #[cfg(target_arch = "x86_64")]
    match lanes {
        // SAFETY: registers of this width exist only with AVX.
        4 => return unsafe { x86::of_four(&mut values[..16]) },
        // SAFETY: likewise, with AVX-512.
        8 => return unsafe { x86::of_eight(values) },
        _ => {}
    }
    for row in 0..lanes {
        for column in 0..row {
            values.swap(row * lanes + column, column * lanes + row);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    #[inline(always)]
    pub unsafe fn of_four(values: &mut [f64]) {
        let square = values.as_mut_ptr().cast::<[__m256d; 4]>();
        // SAFETY: the caller has AVX, and passes 16 values.
        unsafe {
            let [a, b, c, d] = square.read_unaligned();
            let even = [_mm256_unpacklo_pd(a, b), _mm256_unpacklo_pd(c, d)];
            let odd = [_mm256_unpackhi_pd(a, b), _mm256_unpackhi_pd(c, d)];
            square.write_unaligned([
                _mm256_permute2f128_pd::<0x20>(even[0], even[1]),
                _mm256_permute2f128_pd::<0x20>(odd[0], odd[1]),
                _mm256_permute2f128_pd::<0x31>(even[0], even[1]),
                _mm256_permute2f128_pd::<0x31>(odd[0], odd[1]),
            ]);
        }
    }

    /// Three perfect shuffles.
    #[inline(always)]
    pub unsafe fn of_eight(values: &mut [f64]) {
        let square = values.as_mut_ptr().cast::<[__m512d; 8]>();
        // SAFETY: the caller has AVX-512, and passes 64 values.
        unsafe {
            let low = _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11);
            let high = _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15);
            let mut rows = square.read_unaligned();
            for _ in 0..3 {
                let old = rows;
                for k in 0..4 {
                    rows[2 * k] = _mm512_permutex2var_pd(old[k], low, old[k + 4]);
                    rows[2 * k + 1] = _mm512_permutex2var_pd(old[k], high, old[k + 4]);
                }
            }
            square.write_unaligned(rows);
        }
    }
}
