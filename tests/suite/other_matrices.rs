//! Matrices far from the paper's, after bug reports against other libraries. Values are exact,
//! or from the double-double reference.

use crate::support::*;
use hamkrylov::{
    Complex64, ComplexOperator, Error, FnOperator, Krylov, Method, Operator, Options,
    SparseOperator,
};

fn unit(len: usize, at: usize) -> Vec<f64> {
    (0..len).map(|i| f64::from(i == at)).collect()
}

fn bands(
    n: usize,
    [below, own, above]: [f64; 3],
) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
    let row = move |i: usize| {
        [
            (i, i.wrapping_sub(1), below),
            (i, i, own),
            (i, i + 1, above),
        ]
    };
    (0..n).flat_map(row).filter(move |entry| entry.1 < n)
}

fn matrix(n: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> SparseOperator {
    SparseOperator::from_triplets(n, entries).unwrap()
}

/// The result, as a matrix and as a closure, by `auto` and by `dense`.
fn results(t: f64, h: &SparseOperator, b: &[f64]) -> Vec<Vec<f64>> {
    let closure = FnOperator::new(b.len(), |x: &[f64], y: &mut [f64]| h.apply(x, y));
    let both = |method| {
        [h as &dyn Operator, &closure]
            .map(|h| phiv(&mut solver(method, 1e-10), t, h, b, 0).unwrap())
    };
    [Method::Auto, Method::Dense]
        .into_iter()
        .flat_map(both)
        .collect()
}

#[track_caller]
fn assert_exact(t: f64, h: &SparseOperator, b: &[f64], exact: &[f64]) {
    for (index, y) in results(t, h, b).iter().enumerate() {
        assert_close(y, exact, 1e-10, index);
    }
}

#[test]
fn far_from_normal() {
    let upper = |n: usize| {
        (0..n * n)
            .filter(move |k| k % n > k / n)
            .map(move |k| (k / n, k % n, 1.0))
    };
    let cases = [
        (
            1.0,
            matrix(
                4,
                bands(4, [0.0, -1.0, 0.0]).chain(upper(4).map(|(i, j, _)| (i, j, 1e4))),
            ),
            unit(4, 3),
            6.135003182e10,
        ),
        (
            1.0,
            dense([[-1.0, 1e4, 1e4], [0.0, -2.0, 1e4], [0.0, 0.0, -3.0]]),
            unit(3, 2),
            7351387.615,
        ),
        (1e4, matrix(5, upper(5)), unit(5, 4), 4.171668167e14),
        (
            1.0,
            matrix(3, bands(3, [0.0, 0.0, 86400.0])),
            vec![1.0; 3],
            3732566401.0,
        ),
        (
            1.0,
            dense([[-2.0, 2e6, 2e6], [1e-6, -2.0, -2.0], [-1e-6, -3.0, -3.0]]),
            vec![1.0; 3],
            171463.2503,
        ),
        (
            1.0,
            dense([[0.0, 1e-4, 0.0], [-101e4, -2.0, 1e6], [50.0, 0.0, -50.0]]),
            vec![1.0; 3],
            0.8204059777,
        ),
    ];
    for (t, h, b, first) in cases {
        for y in results(t, &h, &b).into_iter().chain(
            [Method::Arnoldi, Method::Taylor]
                .map(|method| phiv(&mut solver(method, 1e-10), t, &h, &b, 0).unwrap()),
        ) {
            assert!(
                (y[0] - first).abs() <= 1e-9 * first.max(norm(&y)),
                "{} for {first}",
                y[0]
            );
        }
    }
}

#[test]
fn the_same_faults_in_a_large_matrix() {
    let (block, n) = (
        dense([[-2.0, 2e6, 2e6], [1e-6, -2.0, -2.0], [-1e-6, -3.0, -3.0]]).triplets(),
        6000,
    );
    let scaled = matrix(
        n,
        (0..n / 3).flat_map(|k| {
            block
                .iter()
                .map(move |&(i, j, a)| (3 * k + i, 3 * k + j, a * (1.0 + 1e-3 * k as f64)))
        }),
    );
    let steep = matrix(
        n,
        bands(n, [0.0, -1.0, 1e4]).filter(|&(i, j, _)| i / 4 == j / 4),
    );
    for h in [scaled, steep] {
        let (b, closure) = (
            normal(n, 1),
            FnOperator::new(n, |x: &[f64], y: &mut [f64]| h.apply(x, y)),
        );
        // Each block alone is small enough for the reference.
        let part = |k: usize| {
            let entries = h.triplets().into_iter().filter(|entry| entry.0 / 12 == k);
            reference(
                1.0,
                &matrix(12, entries.map(|(i, j, a)| (i % 12, j % 12, a))),
                &b[12 * k..][..12],
                0,
            )
        };
        for operator in [&h as &dyn Operator, &closure] {
            let y = hamkrylov::expv(1.0, operator, &b).unwrap();
            for k in [0, 77, 499] {
                assert_close(&y[12 * k..][..12], &part(k), 1e-9, k);
            }
        }
    }
}

#[test]
fn a_chain_whose_contents_have_almost_left() {
    for (n, t) in [(70, 140.0_f64), (300, 600.0)] {
        let poisson = (0..n).scan((-t).exp(), |y, k| {
            Some(std::mem::replace(y, *y * t / (k + 1) as f64))
        });
        assert_exact(
            t,
            &matrix(n, bands(n, [1.0, -1.0, 0.0])),
            &unit(n, 0),
            &Vec::from_iter(poisson),
        );
    }
}

#[test]
fn rates_of_any_spread() {
    let (e, slow) = (1.0_f64.exp(), (-1.0_f64).exp());
    let fast = slow / (1e6 - 1.0);
    let decay = dense([[-1.0, 0.0, 0.0], [1.0, -1e6, 0.0], [0.0, 1e6, 0.0]]);
    assert_exact(1.0, &decay, &unit(3, 0), &[slow, fast, 1.0 - slow - fast]);
    assert_exact(
        1.0,
        &dense([[-1e20, 0.0], [0.0, 1.0]]),
        &[1.0; 2],
        &[0.0, e],
    );
    let n = 20_000;
    let rate = |i: usize| -(10.0_f64.powf(14.0 * i as f64 / n as f64 - 1.0));
    let y = hamkrylov::expv(
        1.0,
        &matrix(n, (0..n).map(|i| (i, i, rate(i)))),
        &vec![1.0; n],
    )
    .unwrap();
    assert_close(
        &y,
        &Vec::from_iter((0..n).map(|i| rate(i).exp())),
        1e-10,
        "diagonal",
    );
}

#[test]
fn the_heat_equation_at_any_time() {
    let n = 5000;
    let (weight, angle) = (
        ((n + 1) * (n + 1)) as f64,
        std::f64::consts::PI / (n + 1) as f64,
    );
    let h = matrix(n, bands(n, [weight, -2.0 * weight, weight]));
    let exact = |t: f64| {
        let decay = |k: usize| (-4.0 * t * weight * (0.5 * k as f64 * angle).sin().powi(2)).exp();
        let mode =
            |i: usize, k: usize| decay(k) * (((i + 1) * k % (2 * n + 2)) as f64 * angle).sin();
        Vec::from_iter((0..n).map(|i| [1, 2, 37, 4000].map(|k| mode(i, k)).iter().sum::<f64>()))
    };
    for (t, method) in [
        (1e-6, Method::Chebyshev),
        (1e-3, Method::Chebyshev),
        (5.0, Method::Rational),
    ] {
        let mut y = exact(0.0);
        let info = Krylov::default().expv(t, &h, &exact(0.0), &mut y).unwrap();
        assert_close(&y, &exact(t), 1e-10, t);
        assert_eq!(info.method, method);
    }
}

#[test]
fn an_underflow_loses_no_other_time() {
    let (h, mut out) = (dense([[-3.0, 1.0], [0.5, -4.0]]), [f64::NAN; 4]);
    Krylov::default()
        .phiv_times(&[800.0, 1.0], &h, &[1.0; 2], 0, &mut out)
        .unwrap();
    assert_eq!(out[..2], [0.0; 2]);
    assert_close(&out[2..], &reference(1.0, &h, &[1.0; 2], 0), 1e-10, ());
    let mut tolerant = Krylov::new(Options::default().with_atol(1e-300));
    assert_eq!(
        phiv(&mut tolerant, 800.0, &h, &[1.0; 2], 0).unwrap(),
        [0.0; 2]
    );
}

#[test]
fn a_large_offset_of_the_energy() {
    for pairs in [1, 5000] {
        let entries = (0..2 * pairs).flat_map(|i| [(i, i, 1e6), (i, i ^ 1, 1.0)]);
        let h = ComplexOperator::from_triplets(2 * pairs, entries).unwrap();
        let (b, mut y) = (
            [Complex64::ONE, Complex64::ZERO].repeat(pairs),
            vec![Complex64::ZERO; 2 * pairs],
        );
        let info = Krylov::default()
            .phiv_complex(-Complex64::I, &h, &b, 0, &mut y)
            .unwrap();
        let exact = [1.0_f64.cos().into(), Complex64::new(0.0, -1.0_f64.sin())]
            .map(|z| z * Complex64::cis(-1e6));
        assert!(
            (y[0] - exact[0]).norm().hypot((y[1] - exact[1]).norm()) < 1e-10,
            "{:?}",
            &y[..2]
        );
        assert!(pairs == 1 || info.products < 30, "{info:?}");
    }
}

#[test]
fn a_spin_chain_at_distant_times_takes_one_eigendecomposition() {
    let (fields, mut entries) = (normal(8, 1), Vec::new());
    for (state, i) in (0..256_usize).flat_map(|state| (0..8).map(move |i| (state, i))) {
        let spin = |i: usize| (state >> (i % 8) & 1) as f64 - 0.5;
        entries.push((
            state,
            state,
            3.0 * fields[i] * spin(i) + spin(i) * spin(i + 1),
        ));
        entries.extend((spin(i) != spin(i + 1)).then_some((
            state,
            state ^ (1 << i | 1 << ((i + 1) % 8)),
            0.5,
        )));
    }
    let h = ComplexOperator::from_triplets(256, entries.clone()).unwrap();
    let times: Vec<f64> = (0..30)
        .map(|i| 0.1 * 1e5_f64.powf(f64::from(i) / 29.0))
        .collect();
    let (real, mut out) = (normal(256, 2), vec![Complex64::ZERO; 30 * 256]);
    let b: Vec<Complex64> = real.iter().map(|&x| x.into()).collect();
    let info = Krylov::default()
        .phiv_complex_times(-Complex64::I, &times, &h, &b, 0, &mut out)
        .unwrap();
    assert!(
        info.method == Method::Dense && info.products == 0,
        "{info:?}"
    );
    let stacked = matrix(
        512,
        entries
            .iter()
            .flat_map(|&(i, j, a)| [(i, 256 + j, a), (256 + i, j, -a)]),
    );
    for at in [0, 18] {
        let y = &out[256 * at..][..256];
        let y: Vec<f64> = y
            .iter()
            .map(|z| z.re)
            .chain(y.iter().map(|z| z.im))
            .collect();
        assert_close(
            &y,
            &reference(times[at], &stacked, &[&real[..], &[0.0; 256]].concat(), 0),
            1e-13,
            at,
        );
    }
}

/// The power of ten that a refusal proposes for this option.
fn proposed(error: &Error, option: &str) -> Option<f64> {
    error
        .to_string()
        .split(&format!("`{option}` "))
        .nth(1)?
        .split(' ')
        .next()?
        .parse()
        .ok()
}

#[test]
fn single_precision_products_are_refused_with_remedies_that_work() {
    for (n, entries) in [
        (40, [1.1, -2.3, 1.1]),
        (5000, [1.1, -2.3, 0.7]),
        (5000, [-1.3, 0.0, 1.3]),
    ] {
        let (h, b) = (matrix(n, bands(n, entries)), normal(n, 1));
        let rough = FnOperator::new(n, |x: &[f64], y: &mut [f64]| {
            h.apply(x, y);
            y.iter_mut().for_each(|y| *y = f64::from(*y as f32));
        });
        let (exact, error) = (
            reference(2.0, &h, &b, 0),
            hamkrylov::expv(2.0, &rough, &b).unwrap_err(),
        );
        let (tol, atol) = (
            proposed(&error, "tol").unwrap(),
            proposed(&error, "atol").unwrap(),
        );
        assert!(tol <= 1e-4, "{error}");
        for (options, allowed) in [
            (Options::default().with_tol(tol), tol),
            (Options::default().with_atol(atol), atol / norm(&exact)),
        ] {
            assert_close(
                &phiv(&mut Krylov::new(options), 2.0, &rough, &b, 0).unwrap(),
                &exact,
                allowed,
                options,
            );
        }
    }
}

#[test]
fn a_wave_packet_that_an_edge_has_swallowed() {
    let n = 300;
    let absorption = |i: usize| -(i.saturating_sub(150) as f64 / 100.0).powi(4);
    let hopping = bands(n, [-1.0, 0.0, -1.0]).flat_map(|(i, j, a)| [(i, n + j, a), (n + i, j, -a)]);
    let h = matrix(
        2 * n,
        hopping.chain((0..2 * n).map(|i| (i, i, absorption(i % n)))),
    );
    let packet = |i: usize| {
        (-(((i % n) as f64 - 80.0) / 14.0).powi(2)).exp()
            * (1.5 * (i % n) as f64 - std::f64::consts::FRAC_PI_2 * (i / n) as f64).cos()
    };
    let b: Vec<f64> = (0..2 * n).map(packet).collect();
    let exact = reference(170.0, &h, &b, 0);
    assert!(norm(&exact) < 1e-7 * norm(&b), "{:e}", norm(&exact));
    assert_close(
        &hamkrylov::expv(170.0, &h, &b).unwrap(),
        &exact,
        1e-10,
        "relative",
    );
    let y = phiv(
        &mut Krylov::new(Options::default().with_atol(1e-10)),
        170.0,
        &h,
        &b,
        0,
    )
    .unwrap();
    assert_close(&y, &exact, 1e-10 / norm(&exact), "absolute");
}

#[test]
fn a_method_that_cannot_serve_says_so() {
    let (h, b) = (matrix(9001, bands(9001, [1.0, -2.0, 0.5])), normal(9001, 1));
    let closure = FnOperator::new(9001, |x: &[f64], y: &mut [f64]| h.apply(x, y));
    for (method, operator) in [
        (Method::Lanczos, &h as &dyn Operator),
        (Method::Chebyshev, &closure),
        (Method::Dense, &h),
        (Method::Rational, &closure),
    ] {
        let error = phiv(&mut solver(method, 1e-8), 1.0, operator, &b, 0).unwrap_err();
        assert!(
            matches!(error, Error::Unsuitable { .. }) && error.is_bad_input(),
            "{error}"
        );
    }
}

#[test]
fn compressed_rows_in_any_order_are_the_same_matrix() {
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let n = [1, 7, 64, 513, 1500][seed as usize % 5];
        let mut entries: Vec<_> = bands(n, [1.0, -0.5, 1.0]).collect();
        for _ in 0..n * (seed as usize % 3) {
            let (i, j, a) = (
                random.usize(..n),
                random.usize(..n),
                if seed % 4 < 2 { 1.0 } else { random.f64() },
            );
            entries.extend([(i, j, a), (j, i, a)]);
        }
        entries.extend((seed % 7 == 0).then_some((n - 1, 0, 0.25)));
        entries.sort_by_key(|&(i, j, _)| (i, if seed % 2 == 0 { j } else { n - j }));
        let starts: Vec<u32> = (0..=n)
            .map(|row| entries.partition_point(|entry| entry.0 < row) as u32)
            .collect();
        let (columns, values): (Vec<u32>, Vec<f64>) =
            entries.iter().map(|&(_, j, a)| (j as u32, a)).unzip();
        let (h, same) = (
            SparseOperator::from_compressed_rows(&starts, &columns, &values).unwrap(),
            matrix(n, entries),
        );
        let b = normal(n, seed);
        assert_close(
            &hamkrylov::expv(0.4, &h, &b).unwrap(),
            &reference(0.4, &same, &b, 0),
            1e-10,
            seed,
        );
        for (a, b) in h.triplets().into_iter().zip(same.triplets()) {
            assert!(
                (a.0, a.1) == (b.0, b.1) && (a.2 - b.2).abs() < 1e-14,
                "{seed}"
            );
        }
    }
    for (starts, column, value) in [
        ([0, 2], 0, 1.0),
        ([1, 0], 0, 1.0),
        ([0, 1], 1, 1.0),
        ([0, 1], 0, f64::NAN),
    ] {
        assert!(SparseOperator::from_compressed_rows(&starts, &[column], &[value]).is_err());
    }
}

#[test]
fn at_the_ends_of_the_range() {
    let slow = (-1.0_f64).exp();
    assert_exact(
        1.0,
        &dense([[1000.0, 0.0], [0.0, -1.0]]),
        &[0.0, 1.0],
        &[0.0, slow],
    );
    assert_exact(
        1e160,
        &dense([[0.0, 1.0], [0.0, 0.0]]),
        &[0.0, 1.0],
        &[1e160, 1.0],
    );
    for (rate, size) in [(-740.0_f64, 1e30), (-800.0, 1e200), (750.0, 1e-200)] {
        let first = size * (0.5 * rate).exp() * (0.5 * rate).exp();
        assert_exact(
            1.0,
            &dense([[rate, 0.0], [0.0, rate - 1.0]]),
            &[size; 2],
            &[first, first * slow],
        );
    }
    for power in 15..45 {
        match hamkrylov::expv(
            10.0_f64.powi(power),
            &dense([[-1.0, 1.0], [1.0, -1.0]]),
            &[1.0, 0.0],
        ) {
            Ok(y) => assert_close(&y, &[0.5; 2], 1e-10, power),
            Err(error) => assert!(power > 18 && !error.is_bad_input(), "{power}: {error}"),
        }
    }
}

#[test]
fn an_offset_of_the_energy_costs_nothing_beside_an_absorber_or_in_a_closure() {
    let (n, t) = (500, Complex64::new(0.0, -1.0));
    let entries = |offset: f64| {
        bands(n, [1.0, offset, 1.0])
            .map(|(i, j, a)| (i, j, Complex64::new(a, -f64::from(i == j && i > 400))))
    };
    let b: Vec<Complex64> = normal(n, 1).into_iter().map(Complex64::from).collect();
    let solve = |h: &ComplexOperator<'_>, phase: f64| {
        let mut y = b.clone();
        let info = Krylov::default().phiv_complex(t, h, &b, 0, &mut y).unwrap();
        assert!(info.products < 500, "{info:?}");
        Vec::from_iter(
            y.iter()
                .map(|z| z * Complex64::cis(phase))
                .flat_map(|z| [z.re, z.im]),
        )
    };
    let closure = ComplexOperator::from_fn(n, |x, y| {
        y.fill(Complex64::ZERO);
        entries(1e4).for_each(|(i, j, a)| y[i] += a * x[j]);
    });
    let exact = solve(
        &ComplexOperator::from_triplets(n, entries(0.0)).unwrap(),
        0.0,
    );
    assert_close(
        &solve(
            &ComplexOperator::from_triplets(n, entries(1e9)).unwrap(),
            1e9,
        ),
        &exact,
        2e-10,
        "entries",
    );
    assert_close(&solve(&closure, 1e4), &exact, 2e-10, "closure");
}
