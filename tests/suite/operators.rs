//! Every kind of operator multiplies alike.

use crate::support::*;
use hamkrylov::faer::{Mat, sparse};
use hamkrylov::pde::{Axis, Boundary, Grid, Potential, Schrodinger, Wave};
use hamkrylov::{Error, Operator, SparseOperator, System, sprs};

fn product(operator: &dyn Operator, x: &[f64]) -> Vec<f64> {
    let mut y = vec![f64::NAN; x.len()];
    operator.apply(x, &mut y);
    y
}

#[test]
fn sprs_and_faer_matrices_are_operators() {
    let (matrix, b) = (random_hamiltonian(30, true, 1), normal(60, 1));
    let (mut triplets, mut dense) = (sprs::TriMat::new((60, 60)), Mat::zeros(60, 60));
    let mut entries = Vec::new();
    for (i, j, a) in matrix.triplets() {
        triplets.add_triplet(i, j, a);
        entries.push(sparse::Triplet::new(i, j, a));
        dense[(i, j)] = a;
    }
    let (rows, columns) = (triplets.to_csr::<usize>(), triplets.to_csc::<u32>());
    let by_columns = sparse::SparseColMat::try_new_from_triplets(60, 60, &entries).unwrap();
    let by_rows = sparse::SparseRowMat::try_new_from_triplets(60, 60, &entries).unwrap();
    let prepared = [
        SparseOperator::from_sprs(columns.view()),
        SparseOperator::from_faer(by_columns.as_ref()),
    ]
    .map(Result::unwrap);
    let operators: [&dyn Operator; 7] = [
        &rows,
        &columns.view(),
        &by_columns,
        &by_rows,
        &dense,
        &prepared[0],
        &prepared[1],
    ];
    for (case, operator) in operators.into_iter().enumerate() {
        assert_close(
            &hamkrylov::phiv(0.5, operator, &b, 1).unwrap(),
            &reference(0.5, &matrix, &b, 1),
            1e-10,
            case,
        );
    }
    let oblong = Mat::<f64>::zeros(2, 3);
    assert_eq!(
        hamkrylov::expv(1.0, &oblong, &[1.0; 2]),
        Err(Error::NotSquare { rows: 2, cols: 3 })
    );
}

#[test]
fn prepared_bands_multiply_like_their_entries() {
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let dim = random.usize(1..2600);
        let mut entries = Vec::new();
        for _ in 0..random.usize(..6) {
            let (offset, constant, gap) =
                (random.usize(..dim), random.bool(), random.usize(20..3000));
            let band = (0..dim).filter(|i| i % gap != 3);
            entries.extend(band.map(|i| {
                (
                    i,
                    (i + offset) % dim,
                    if constant { 1.5 } else { random.f64() },
                )
            }));
        }
        let (x, mut expected) = (normal(dim, seed), vec![1e-300; dim]);
        entries
            .iter()
            .for_each(|&(i, j, a)| expected[i] += a * x[j]);
        let operator = SparseOperator::from_triplets(dim, entries).unwrap();
        let again = SparseOperator::from_triplets(dim, operator.triplets()).unwrap();
        for operator in [operator, again] {
            let y: Vec<f64> = product(&operator, &x).iter().map(|y| y + 1e-300).collect();
            assert_close(&y, &expected, 1e-15, seed);
        }
    }
}

/// The Laplacian, point by point.
fn laplacian(axes: &[Axis], x: &[f64]) -> Vec<f64> {
    let (mut y, mut stride) = (vec![0.0; x.len()], 1);
    for axis in axes {
        for i in 0..x.len() {
            let at = (i / stride % axis.points) as isize;
            for next in [at - 1, at + 1] {
                let wrapped = next.rem_euclid(axis.points as isize);
                let value = match axis.boundary {
                    Boundary::Dirichlet if wrapped != next => 0.0,
                    Boundary::Neumann if wrapped != next => x[i],
                    _ => x[i.wrapping_add_signed((wrapped - at) * stride as isize)],
                };
                y[i] += (value - x[i]) / axis.spacing().powi(2);
            }
        }
        stride *= axis.points;
    }
    y
}

#[test]
fn stencils_of_any_shape_match_the_definition() {
    for seed in 0..90 {
        let mut random = fastrand::Rng::with_seed(seed);
        let dimensions = seed as usize % 3 + 1;
        let axes: Vec<Axis> = (0..dimensions)
            .map(|k| {
                let points =
                    random.usize(1..[[2500, 70, 22][dimensions - 1], 10][seed as usize % 2]);
                Axis::new(
                    points,
                    0.0,
                    (1 + k + points) as f64,
                    Boundary::ALL[random.usize(..3)],
                )
            })
            .collect();
        let grid = Grid::new(&axes).unwrap();
        let n = grid.local_points().len();
        let (y, w) = (
            normal(2 * n, seed),
            grid.sample(|[x, y, z]| 2.0 + (x + y - z).sin()),
        );
        let [lq, lp] = [&y[..n], &y[n..]].map(|x| laplacian(&axes, x));

        let wave = Wave::new(grid.clone(), Potential::sine(0.5))
            .with_speed(2.0)
            .unwrap();
        let wave = wave
            .with_spatial_potential(&w)
            .unwrap()
            .with_source(&w)
            .unwrap();
        let force = (0..n).map(|i| 4.0 * lq[i] - 0.5 * y[i].sin() - w[i] * y[i] + w[i]);
        let wave_field = y[n..].iter().copied().chain(force).collect();

        let schrodinger = Schrodinger::cubic(grid, -0.5, 3.0)
            .unwrap()
            .with_spatial_potential(&w)
            .unwrap();
        let rate = |i: usize| w[i] + 3.0 * (y[i] * y[i] + y[n + i] * y[n + i]);
        let real = (0..n).map(|i| -0.5 * lp[i] + rate(i) * y[n + i]);
        let schrodinger_field = real
            .chain((0..n).map(|i| 0.5 * lq[i] - rate(i) * y[i]))
            .collect();

        let systems: [(&dyn System, Vec<f64>); 2] =
            [(&wave, wave_field), (&schrodinger, schrodinger_field)];
        for (system, expected) in systems {
            let mut field = vec![f64::NAN; 2 * n];
            system.field(0.0, &y, &mut field);
            assert_close(&field, &expected, 1e-14, &axes);
            let report = hamkrylov::check_system(system, 0.0, &y).unwrap();
            assert!(report.is_consistent(), "{axes:?}: {report}");
            system.with_jacobian(0.0, &y, &mut Vec::new(), &mut |jacobian| {
                let mut x = product(jacobian, &y);
                jacobian.solve(&mut x).unwrap();
                assert_close(&x, &y, 1e-7, &axes);
            });
        }
    }
}
