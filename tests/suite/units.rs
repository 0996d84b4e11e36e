//! A result does not depend on the units of `q` and `p`.

use crate::support::*;
use hamkrylov::{Run, Scheme, Stepper, System};

/// Another system, with `q` and `p` multiplied by these.
struct Converted<S>(S, [f64; 2]);

impl<S> Converted<S> {
    fn convert(&self, y: &[f64], power: i32) -> Vec<f64> {
        y.iter()
            .enumerate()
            .map(|(i, x)| x * self.1[2 * i / y.len()].powi(power))
            .collect()
    }
}

impl<S: System> System for Converted<S> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        self.1[0] * self.1[1] * self.0.energy(t, &self.convert(y, -1))
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.0.gradient(t, &self.convert(y, -1), out);
        out.iter_mut()
            .enumerate()
            .for_each(|(i, x)| *x *= self.1[1 - 2 * i / y.len()]);
    }

    fn is_separable(&self) -> bool {
        self.0.is_separable()
    }
}

#[test]
fn every_stepper_gives_one_result_and_one_estimate() {
    for (&scheme, start) in Scheme::ALL
        .iter()
        .flat_map(|scheme| [SWUNG, [0.0; 4]].map(|start| (scheme, start)))
    {
        let [plain, others @ ..] =
            [[1.0, 1.0], [1.0, 1e9], [1e-9, 1e-27], [1e11, 1e-3]].map(|units| {
                let system = Converted(Pendulums { drive: 2.0 }, units);
                let mut y = system.convert(&start, 1);
                let summary = Run::new(2.0, 0.1)
                    .integrate(
                        &mut Stepper::new(scheme).with_check(),
                        &system,
                        &mut y,
                        &mut [],
                    )
                    .unwrap();
                (system.convert(&y, -1), summary.error_estimate.unwrap())
            });
        for (y, estimate) in others {
            assert_close(&y, &plain.0, 1e-9 + 0.1 * plain.1, scheme);
            assert!(
                (estimate - plain.1).abs() < 1e-9 + 0.5 * plain.1,
                "{scheme}: {estimate} for {}",
                plain.1
            );
        }
    }
}

/// `q'' = -Δ²q` on a ring, whose force has lost half its digits.
struct Ring;

const POINTS: usize = 256;
const SPACING: f64 = std::f64::consts::TAU / POINTS as f64;

fn laplacian(q: &[f64]) -> Vec<f64> {
    (0..POINTS)
        .map(|i| {
            (q[(i + 1) % POINTS] - 2.0 * q[i] + q[(i + POINTS - 1) % POINTS]) / (SPACING * SPACING)
        })
        .collect()
}

impl System for Ring {
    fn dim(&self) -> usize {
        2 * POINTS
    }

    fn energy(&self, _: f64, y: &[f64]) -> f64 {
        laplacian(y)
            .iter()
            .chain(&y[POINTS..])
            .map(|x| 0.5 * x * x)
            .sum()
    }

    fn gradient(&self, _: f64, y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[&laplacian(&laplacian(y)), &y[POINTS..]].concat());
    }
}

#[test]
fn a_stiff_field_converges_down_to_its_own_noise() {
    let (mode, omega) = (
        Vec::from_iter((0..POINTS).map(|i| (SPACING * i as f64).sin())),
        (2.0 * (0.5 * SPACING).sin() / SPACING).powi(2),
    );
    for (scheme, step) in [Scheme::Auto, Scheme::ExpAvf]
        .into_iter()
        .flat_map(|scheme| [(scheme, 0.01), (scheme, 0.1)])
    {
        let (y, _) = integrate(
            Stepper::new(scheme),
            &Ring,
            &[&mode[..], &[0.0; POINTS]].concat(),
            &Run::new(0.3, step),
        );
        assert_close(
            &y[..POINTS],
            &Vec::from_iter(mode.iter().map(|q| q * (0.3 * omega).cos())),
            1e-6,
            (scheme, step),
        );
    }
}
