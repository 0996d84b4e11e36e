//! The instruction set of all kernels.

use pulp::Arch;
use std::sync::OnceLock;

/// The widest that the processor has, or that `HAMKRYLOV_SIMD` allows: `scalar`, `avx2` or `avx512`.
#[inline]
pub fn arch() -> Arch {
    static ARCH: OnceLock<Arch> = OnceLock::new();
    *ARCH.get_or_init(|| match std::env::var("HAMKRYLOV_SIMD").as_deref() {
        Ok("scalar") => Arch::Scalar,
        #[cfg(target_arch = "x86_64")]
        Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
        _ => Arch::new(),
    })
}

#[test]
fn the_variable_limits_the_lanes() {
    struct Lanes;

    impl pulp::WithSimd for Lanes {
        type Output = usize;

        fn with_simd<S: pulp::Simd>(self, _: S) -> usize {
            S::F64_LANES
        }
    }
    let limits = [("scalar", 1), ("avx2", 4)];
    let limit = limits
        .iter()
        .find(|(name, _)| std::env::var("HAMKRYLOV_SIMD").is_ok_and(|value| value == *name));
    assert_eq!(
        arch().dispatch(Lanes),
        Arch::new()
            .dispatch(Lanes)
            .min(limit.map_or(8, |limit| limit.1))
    );
}
