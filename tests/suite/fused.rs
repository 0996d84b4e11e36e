//! The fused kernels of Lanczos and Chebyshev, on every shape of grid and band, against plain Taylor series.

use crate::support::*;
use hamkrylov::pde::{Axis, Boundary, Grid, Potential, Schrodinger, Wave};
use hamkrylov::{Krylov, Method, Operator, Options, Reorthogonalization, SparseOperator, System};

const BOUNDARIES: [Boundary; 3] = [Boundary::Periodic, Boundary::Dirichlet, Boundary::Neumann];
/// Lines shorter than a register, longer than a block, and planes wider than a group of blocks.
/// The second half is large enough for the lagged pass.
const SHAPES: [&[usize]; 14] = [
    &[3],
    &[1031],
    &[1, 70],
    &[3, 50],
    &[41, 2],
    &[7, 9, 8],
    &[17, 1, 5],
    &[16_385],
    &[40_001],
    &[5, 7001],
    &[203, 181],
    &[1500, 23],
    &[33, 31, 35],
    &[131, 129, 3],
];

type Entries = Vec<(usize, usize, f64)>;

/// `exp(H/2)b`, for a spectral radius of a few units.
fn taylor(entries: &Entries, b: &[f64]) -> Vec<f64> {
    let (mut sum, mut term) = (b.to_vec(), b.to_vec());
    for n in 1..45 {
        let mut next = vec![0.0; b.len()];
        for &(i, j, a) in entries {
            next[i] += 0.5 * a * term[j] / f64::from(n);
        }
        sum.iter_mut().zip(&next).for_each(|(sum, x)| *sum += x);
        term = next;
    }
    sum
}

/// `Δ - diag(w)` for spacing 1.
fn elliptic(axes: &[Axis], w: &[f64]) -> Entries {
    let (mut entries, mut stride) = (Vec::from_iter((0..w.len()).map(|i| (i, i, -w[i]))), 1);
    for axis in axes {
        let n = axis.points;
        for i in 0..w.len() {
            let at = i / stride % n;
            for (is_inside, next) in [(at > 0, (at + n - 1) % n), (at + 1 < n, (at + 1) % n)] {
                if is_inside || axis.boundary == Boundary::Periodic {
                    entries.extend([(i, i - at * stride + next * stride, 1.0), (i, i, -1.0)]);
                } else if axis.boundary == Boundary::Dirichlet {
                    entries.push((i, i, -1.0));
                }
            }
        }
        stride *= n;
    }
    entries
}

fn second_order(half: usize, lower: &Entries) -> Entries {
    let identity = (0..half).map(|i| (i, half + i, 1.0));
    identity
        .chain(lower.iter().map(|&(i, j, a)| (half + i, j, a)))
        .collect()
}

#[track_caller]
fn check(stencil: Option<&dyn Operator>, entries: Entries, b: &[f64], case: impl std::fmt::Debug) {
    let exact = taylor(&entries, b);
    let sparse = SparseOperator::from_triplets(b.len(), entries).unwrap();
    for operator in stencil.into_iter().chain([&sparse as &dyn Operator]) {
        for policy in [Reorthogonalization::Monitored, Reorthogonalization::Always] {
            let (options, mut y) = (
                Options::default()
                    .with_method(Method::HamiltonianLanczos)
                    .with_reorthogonalization(policy),
                b.to_vec(),
            );
            let info = Krylov::new(options).expv(0.5, operator, b, &mut y).unwrap();
            // A fallback would hide a wrong inner product.
            assert_eq!(info.method, Method::HamiltonianLanczos, "{case:?}");
            assert!(info.dim <= 22 && info.substeps == 1, "{case:?}: {info:?}");
            assert_close(&y, &exact, 1e-10, &case);
        }
        let (mut krylov, mut y) = (solver(Method::Chebyshev, 1e-10), [b, b].concat());
        let info = krylov
            .phiv_times(&[0.5, 0.01], operator, b, 0, &mut y)
            .unwrap();
        // So would a second opinion.
        assert!(
            info.method == Method::Chebyshev
                && (info.products <= 30
                    || b.len() <= 64
                    || operator.details().spectrum().is_none()),
            "{case:?}: {info:?}"
        );
        assert_close(&y[..b.len()], &exact, 1e-10, &case);
    }
}

#[test]
fn stencils_and_their_matrices() {
    for (seed, shape) in SHAPES.repeat(3).into_iter().enumerate() {
        let axis = |(k, &points): (usize, &usize)| {
            let boundary = BOUNDARIES[(seed / SHAPES.len() + k * seed) % 3];
            let cells = points + usize::from(boundary == Boundary::Dirichlet);
            Axis::new(points, 0.0, cells as f64, boundary)
        };
        let axes: Vec<Axis> = shape.iter().enumerate().map(axis).collect();
        let (grid, half) = (Grid::new(&axes).unwrap(), shape.iter().product());
        let w: Vec<f64> = normal(half, 0).iter().map(|x| 1.0 + x.sin()).collect();
        let (b, lower) = (normal(2 * half, seed as u64), elliptic(&axes, &w));

        let wave = Wave::new(grid.clone(), Potential::polynomial(&[]));
        let wave = wave
            .with_spatial_potential(&w)
            .unwrap()
            .jacobian(&b)
            .unwrap();
        check(Some(&wave), second_order(half, &lower), &b, &axes);

        let w: Vec<f64> = w.iter().map(|w| w / 4.0).collect();
        let linear = Schrodinger::cubic(grid, -0.25, 0.0).unwrap();
        let system = linear.with_spatial_potential(&w).unwrap();
        let blocks =
            |&(i, j, a): &(usize, usize, f64)| [(i, half + j, -a / 4.0), (half + i, j, a / 4.0)];
        let jacobian = system.jacobian(&b).unwrap();
        for stencil in [
            &jacobian as &dyn Operator,
            system.split().unwrap().linear_part(),
        ] {
            check(
                Some(stencil),
                lower.iter().flat_map(blocks).collect(),
                &b,
                &axes,
            );
        }
    }
}

#[test]
fn random_bands_that_may_wrap_round() {
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let half = random.usize(17_000..50_000);
        let mut lower: Entries = (0..half).map(|i| (i, i, -4.0)).collect();
        for _ in 0..seed % 4 {
            let (offset, wraps) = (
                1 + (random.usize(..half / 2) >> random.u32(..12)),
                random.bool(),
            );
            let from = if random.bool() {
                0
            } else {
                random.usize(..half / 2)
            };
            for i in from..if wraps { half } else { half - offset } {
                let (j, a) = ((i + offset) % half, 0.5 * random.f64());
                lower.extend([(i, j, a), (j, i, a)]);
            }
        }
        check(
            None,
            second_order(half, &lower),
            &normal(2 * half, seed),
            seed,
        );
    }
}
