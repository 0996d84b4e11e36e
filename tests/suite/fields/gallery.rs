//! The figures that the gallery gives for its configs, with no option set.

use super::reference::{Spectral, Values, density, pointwise};
use super::{Finished, I, assert_fields_close, field_of, run, sech};
use hamkrylov::config::{Config, Simulation};
use hamkrylov::{Complex64, Scheme};
use std::f64::consts::{PI, SQRT_2, TAU};

fn load(name: &str, changes: &[(&str, &str)]) -> Config {
    let mut config =
        Config::load(format!("{}/data/{name}.ron", env!("CARGO_MANIFEST_DIR"))).unwrap();
    hamkrylov::config::front_end::check_by_default(&mut config);
    (changes.iter()).for_each(|(field, value)| config.set(field, value).unwrap());
    config
}

fn job(name: &str, changes: &[(&str, &str)]) -> Finished {
    let finished = Finished::of(&load(name, changes));
    let grid_error = finished.summary.grid_error.unwrap_or(0.0);
    assert!(grid_error < 1e-2, "{name}: {grid_error}");
    finished
}

/// Compares all fields with the reference solver's, which starts from the same state.
fn assert_agrees(
    name: &str,
    finished: &Finished,
    solve: impl FnOnce(&Spectral, Vec<Values>) -> Vec<Values>,
) {
    let start = Simulation::new(&load(name, &[]), None).unwrap();
    let names = Vec::from_iter(start.fields().iter().map(|field| &field.name));
    let initial = names.iter().map(|name| field_of(&start, name)).collect();
    let expected = solve(&Spectral::new(start.axes()), initial);
    let found = Vec::from_iter(names.iter().flat_map(|name| finished.field(name)));
    assert_fields_close(&found, &expected.concat(), 1e-6);
}

#[test]
fn two_kdv_solitons_follow_their_formula() {
    let kdv = job("kdv-solitons", &[]);
    kdv.assert_field("u", 1e-6, |[x, ..]| {
        let top = 3.0 + 4.0 * (2.0 * x - 8.0).cosh() + (4.0 * x - 64.0).cosh();
        12.0 * top / (3.0 * (x - 28.0).cosh() + (3.0 * x - 36.0).cosh()).powi(2)
    });
    kdv.assert_conserves(1);
    assert_eq!(kdv.simulation.scheme(), Scheme::ExpAdams);
}

#[test]
fn zabusky_and_kruskal_count_eight_solitons() {
    let finished = job("zabusky-kruskal", &[]);
    let u = Vec::from_iter(finished.field("u").iter().map(|u| u.re));
    let is_peak =
        |i: &usize| u[*i] > u[(i + 1) % u.len()] && u[*i] > u[(i + u.len() - 1) % u.len()];
    assert_eq!((0..u.len()).filter(is_peak).count(), 8);
    finished.assert_conserves(1);
}

#[test]
fn kp_has_its_line_soliton_and_its_lump() {
    // The line `x + y/4` closes on this grid, and moves at `1 - 3/16`.
    let line = run(
        r#"grid: [(points: 128, lower: -24, upper: 24), (points: 128, lower: -96, upper: 96)],
        define: {"s": "x + y/4 - 48*round((x + y/4)/48)"}, initial: {"u": "sech(s/2)^2/2"},
        rates: {"u": "-3*dx(u^2) - dx(dx(dx(u))) + 3*fourier(1/(1i*kx), dy(dy(u)))"}, t_end: 2"#,
    );
    line.assert_field("u", 1e-6, |[x, y, _]| {
        let s = x + y / 4.0 - 2.0 * (1.0 - 3.0 / 16.0);
        0.5 * sech(0.5 * (s - 48.0 * (s / 48.0).round())).powi(2)
    });

    // The exact lump decays slowly, so a periodic grid holds it only to some per cent.
    let lump = job("kp-lump", &[("t_end", "0.25"), ("accuracy", "1e-4")]);
    for (u, [x, y, _]) in lump.field("u").iter().zip(lump.points()) {
        let s = x + 1.5 - 0.75;
        let shape = (1.0 + y * y - s * s) / (1.0 + y * y + s * s).powi(2);
        assert!((u.re / 4.0 - shape).abs() < 0.03, "{u} at {x}, {y}");
    }
    lump.assert_conserves(1);
}

#[test]
fn a_boussinesq_soliton_keeps_its_shape() {
    let one = job(
        "boussinesq",
        &[("initial", r#"{"u": "left", "v": "-c*left"}"#)],
    );
    let (p, c) = (0.4, 0.84_f64.sqrt());
    one.assert_field("u", 1e-6, |[x, ..]| {
        -1.5 * p * p * sech(0.5 * p * (x + 40.0 - 80.0 * c)).powi(2)
    });
    job("boussinesq", &[]).assert_conserves(1);
}

#[test]
fn zakharovs_soliton_keeps_its_shape() {
    let finished = job("zakharov", &[]);
    finished.assert_field("E", 1e-6, |[x, ..]| {
        Complex64::from_polar(
            1.5_f64.sqrt() * sech(x - 5.0),
            0.25 * x + 20.0 * 15.0 / 16.0,
        )
    });
    finished.assert_field("n", 1e-6, |[x, ..]| -2.0 * sech(x - 5.0).powi(2));
    finished.assert_conserves(1);
}

#[test]
fn a_dirac_packet_agrees_with_the_diagonalised_equation() {
    // Without the barrier, each wave has the Hamiltonian `k·σx + σz`, whose square is `k² + 1`.
    let changes = [("parameters", r#"{"height": 0}"#)];
    let free = job("dirac-packet", &changes);
    let start = Simulation::new(&load("dirac-packet", &changes), None).unwrap();
    let spectral = Spectral::new(start.axes());
    let entry = |of: &dyn Fn(f64, f64, f64) -> Complex64| {
        spectral.symbol(|[k, ..]| {
            let (sin, cos) = (30.0 * k.hypot(1.0)).sin_cos();
            of(k, cos, sin / k.hypot(1.0))
        })
    };
    let own = spectral.multiply(&entry(&|_, cos, sin| cos - I * sin), &field_of(&start, "u"));
    let other = spectral.multiply(&entry(&|k, _, sin| -I * k * sin), &field_of(&start, "v"));
    assert_fields_close(
        &free.field("u"),
        &pointwise(&own, &other, |a, b| a + b),
        1e-12,
    );

    let finished = job("dirac-packet", &[]);
    finished.assert_conserves(1);
    assert_agrees("dirac-packet", &finished, |spectral, state| {
        let barrier = finished
            .points()
            .into_iter()
            .map(|[x, ..]| 2.0 * (x.tanh() - (x - 10.0).tanh()));
        let (barrier, slope) = (Vec::from_iter(barrier), spectral.symbol(|[k, ..]| I * k));
        let rate = |state: &[Values]| {
            Vec::from_iter([(0, 1.0), (1, -1.0)].map(|(own, mass)| {
                let other = spectral.multiply(&slope, &state[1 - own]);
                (0..other.len())
                    .map(|j| -other[j] - I * (mass + barrier[j]) * state[own][j])
                    .collect()
            }))
        };
        spectral.solve(state, (&spectral.symbol(|_| 0.0), rate), 30.0, 8000)
    });
}

#[test]
fn three_quarter_wave_layers_transmit_their_share() {
    let finished = job("maxwell-layers", &[]);
    let start = Simulation::new(&load("maxwell-layers", &[]), None).unwrap();
    let amplitude = |field: Values, from: f64| {
        let points = finished.points().into_iter().zip(field);
        let terms = points
            .filter(|([x, ..], _)| *x > from)
            .map(|([x, ..], d)| d * Complex64::cis(-TAU * x));
        terms.sum::<Complex64>().norm_sqr()
    };
    let transmitted = amplitude(finished.field("D"), 1.0) / amplitude(field_of(&start, "D"), -16.0);
    assert!(
        (transmitted * 4225.0 / 256.0 - 1.0).abs() < 0.02,
        "{transmitted}"
    );
    finished.assert_conserves(0);
}

#[test]
fn rabi_coupled_solitons_swing() {
    let finished = job("rabi-solitons", &[]);
    let (sin, cos) = 10.0_f64.sin_cos();
    finished.assert_field("u", 1e-6, |[x, ..]| cos * sech(x) * Complex64::cis(5.0));
    finished.assert_field("v", 1e-6, |[x, ..]| {
        -I * sin * sech(x) * Complex64::cis(5.0)
    });
    finished.assert_conserves(1);
}

#[test]
fn a_spinor_agrees_with_a_plain_solver() {
    let finished = job("spinor", &[]);
    finished.assert_conserves(2);
    let points = finished.points();
    let remainder = |state: &[Values]| {
        let mut rates = state.to_vec();
        for (j, [x, ..]) in points.iter().enumerate() {
            let [a, b, c] = [0, 1, 2].map(|m| state[m][j]);
            let common = 0.5 * x * x + 20.0 * (a.norm_sqr() + b.norm_sqr() + c.norm_sqr());
            let (along, across) = (
                a.norm_sqr() - c.norm_sqr(),
                SQRT_2 * (a.conj() * b + b.conj() * c),
            );
            let spin = [
                along * a + across.conj() * b / SQRT_2,
                (across * a + across.conj() * c) / SQRT_2,
                -along * c + across * b / SQRT_2,
            ];
            (0..3).for_each(|m| rates[m][j] = -I * (common * state[m][j] - 2.0 * spin[m]));
        }
        rates
    };
    assert_agrees("spinor", &finished, |spectral, state| {
        spectral.solve(
            state,
            (&spectral.symbol(|[k, ..]| -0.5 * I * k * k), remainder),
            6.0,
            5000,
        )
    });
}

#[test]
fn a_dipolar_ground_state_agrees_with_a_plain_descent() {
    let finished = job(
        "dipolar-condensate",
        &[("points", "24"), ("t_end", "0"), ("lattice", "true")],
    );
    let spectral = Spectral::new(finished.simulation.axes());
    let squared = |k: [f64; 3]| k.iter().map(|k| k * k).sum::<f64>();
    let kinetic = spectral.symbol(|k| 0.5 * squared(k));
    let dipolar = spectral.symbol(|k| {
        if k == [0.0; 3] {
            0.0
        } else {
            3.0 * k[1] * k[1] / squared(k) - 1.0
        }
    });
    let trap = Vec::from_iter(finished.points().into_iter().map(|x| 0.5 * squared(x)));
    let (mut u, mut mu) = (
        Values::from_iter(trap.iter().map(|v| (-v).exp().into())),
        0.0,
    );
    let volume = (14.0_f64 / 24.0).powi(3);
    for _ in 0..900 {
        let mass = volume * density(&u).iter().sum::<Complex64>().re;
        u.iter_mut().for_each(|u| *u /= mass.sqrt());
        let (rho, mut image) = (density(&u), spectral.multiply(&kinetic, &u));
        let dipoles = spectral.multiply(&dipolar, &rho);
        (0..u.len()).for_each(|j| image[j] += (trap[j] + 40.0 * rho[j] + 30.0 * dipoles[j]) * u[j]);
        mu = volume
            * pointwise(&u, &image, |a, b| a.conj() * b)
                .iter()
                .sum::<Complex64>()
                .re;
        u = pointwise(&u, &image, |u, image| u - 0.015 * (image - mu * u));
    }
    let found = finished.simulation.ground_state().unwrap();
    assert!(
        (found.chemical_potentials[0] / mu - 1.0).abs() < 1e-3,
        "{found:?} {mu}"
    );
    assert!(found.residual < 1e-9, "{found:?}");
    assert_fields_close(&finished.field("u"), &u, 1e-2);
    assert!(finished.columns["y2"][0] > 1.4 * finished.columns["x2"][0]);
}

#[test]
fn schrodinger_poisson_agrees_with_a_plain_solver() {
    let finished = job("schrodinger-poisson", &[]);
    finished.assert_conserves(1);
    assert_agrees("schrodinger-poisson", &finished, |spectral, state| {
        let gravity = spectral.symbol(|[x, y, _]| {
            if x == 0.0 && y == 0.0 {
                0.0
            } else {
                -1.0 / (x * x + y * y)
            }
        });
        let remainder = |state: &[Values]| {
            let potential = spectral.multiply(&gravity, &density(&state[0]));
            vec![pointwise(&potential, &state[0], |phi, u| -I * phi * u)]
        };
        spectral.solve(
            state,
            (
                &spectral.symbol(|[x, y, _]| -0.5 * I * (x * x + y * y)),
                remainder,
            ),
            6.0,
            500,
        )
    });
}

#[test]
fn a_raman_fibre_keeps_its_photons_and_agrees_with_a_plain_solver() {
    let finished = job("raman-fibre", &[]);
    let photons = &finished.columns["photons"];
    assert!(
        photons
            .iter()
            .all(|value| (value / photons[0] - 1.0).abs() < 1e-6)
    );
    assert_agrees("raman-fibre", &finished, |spectral, state| {
        // The transform of the damped sine `exp(-x/τ₂)·sin(x/τ₁)`, from its two poles.
        let raman = spectral.symbol(|[k, ..]| {
            let pole = |sign: f64| Complex64::new(1.0 / 0.64, k + sign / 0.244).inv();
            let at_zero = Complex64::new(1.0 / 0.64, -1.0 / 0.244).inv().im;
            0.82 + 0.18 * (pole(-1.0) - pole(1.0)) / (2.0 * I * at_zero)
        });
        let steepening = spectral.symbol(|[k, ..]| I * (1.0 - 0.02 * k));
        let remainder = |state: &[Values]| {
            let index = spectral.multiply(&raman, &density(&state[0]));
            vec![spectral.multiply(&steepening, &pointwise(&index, &state[0], |n, u| n * u))]
        };
        spectral.solve(
            state,
            (&spectral.symbol(|[k, ..]| -0.5 * I * k * k), remainder),
            1.5,
            8000,
        )
    });
}

#[test]
fn the_first_mode_of_the_fput_chain_returns() {
    let finished = job("fput", &[]);
    let (times, energies) = (&finished.columns["time"], &finished.columns["first_mode"]);
    let period = PI / (PI / 64.0).sin();
    let late = times
        .iter()
        .zip(energies)
        .filter(|(time, _)| **time > 100.0 * period);
    let (time, energy) = late.max_by(|a, b| a.1.total_cmp(b.1)).unwrap();
    assert!(
        (energy / energies[0] - 0.981).abs() < 1e-3,
        "{}",
        energy / energies[0]
    );
    assert!((time / period - 146.4).abs() < 0.6, "{}", time / period);
    finished.assert_conserves(0);
    assert_eq!(finished.summary.grid_error, None);
}

#[test]
fn kuramoto_sivashinsky_agrees_with_a_plain_solver() {
    let finished = job("kuramoto-sivashinsky", &[]);
    assert_agrees("kuramoto-sivashinsky", &finished, |spectral, state| {
        let slope = spectral.symbol(|[k, ..]| -0.5 * I * k);
        let remainder = |state: &[Values]| {
            let rate = spectral.multiply(
                &slope,
                &pointwise(&state[0], &state[0], |a, b| (a.re * b.re).into()),
            );
            vec![rate.into_iter().map(|rate| rate.re.into()).collect()]
        };
        let real = |state: Vec<Values>| vec![state[0].iter().map(|u| u.re.into()).collect()];
        // An imaginary part would grow from round-off, so it is dropped now and then.
        let symbol = spectral.symbol(|[k, ..]| k * k - k.powi(4));
        (0..10).fold(state, |state, _| {
            real(spectral.solve(state, (&symbol, remainder), 10.0, 3000))
        })
    });
}

#[test]
fn lugiato_lefever_agrees_with_a_plain_solver() {
    let finished = job("lugiato-lefever", &[]);
    assert!(finished.field("u").iter().any(|u| u.norm() > 2.0));
    assert_agrees("lugiato-lefever", &finished, |spectral, state| {
        let remainder = |state: &[Values]| {
            vec![
                state[0]
                    .iter()
                    .map(|u| I * u.norm_sqr() * u + 2.0)
                    .collect(),
            ]
        };
        spectral.solve(
            state,
            (
                &spectral.symbol(|[k, ..]| -1.0 - I * (4.0 + k * k)),
                remainder,
            ),
            15.0,
            15_000,
        )
    });
}
