//! Small systems of each kind, with one term that a signal multiplies.

use super::signal::Span;
use crate::random_configs::case::Description;
use crate::random_configs::dice::Dice;
use crate::random_configs::matrix::{Hermitian, Matrix, add_scaled};
use hamkrylov::Complex64;
use std::f64::consts::TAU;

/// Adds to the rates of `q` and `p`, given the signal's value and the state.
type Rate = Box<dyn Fn(f64, [&[f64]; 2], [&mut [f64]; 2])>;

pub struct Driven {
    pub add_rate: Rate,
    pub start: Vec<f64>,
}

/// It is given the signal's text. Its own frequencies are at most `Description::fastest_rate`.
pub type Family = fn(&mut Dice, Span, &str, &mut Description) -> Driven;

pub const FAMILIES: [Family; 4] = [quantum, structure, wave, schrodinger];

fn list(values: &[f64]) -> String {
    format!("{values:?}")
}

fn set_start(description: &mut Description, q: Vec<f64>, p: Vec<f64>) -> Vec<f64> {
    description.set("q", list(&q));
    description.set("p", list(&p));
    [q, p].concat()
}

fn hermitian(dice: &mut Dice, size: usize, scale: f64) -> Hermitian {
    let [re, im] = [(); 2].map(|()| Matrix::from_fn(size, |_, _| dice.number(-0.5..0.5)));
    Hermitian::from_fn(size, |i, j| {
        scale * Complex64::new(re[(i, j)] + re[(j, i)], im[(i, j)] - im[(j, i)])
    })
}

fn quantum(dice: &mut Dice, span: Span, signal: &str, description: &mut Description) -> Driven {
    let (size, phase) = (dice.count(2..=3), dice.pick(&[0.0, 1.0, 8.0]));
    let own = hermitian(dice, size, phase * span.rate());
    let drive = hermitian(dice, size, 1.0);
    description.set_quoted("equation", "quantum");
    description.set("hamiltonian", own.text());
    let drives = format!("[(matrix: {}, amplitude: {signal:?})]", drive.text());
    description.set("drives", drives);
    description.fastest_rate = own.norm();
    let [q, p] = [(); 2].map(|()| dice.numbers(size, 0.1..1.0));
    Driven {
        start: set_start(description, q, p),
        add_rate: Box::new(move |signal, state, [dq, dp]| {
            own.add_rate(1.0, state, [dq, dp]);
            drive.add_rate(signal, state, [dq, dp]);
        }),
    }
}

/// Two bodies in units far from 1, of which the second may be far lighter, and hangs on the first.
fn structure(dice: &mut Dice, span: Span, signal: &str, description: &mut Description) -> Driven {
    let heavy = dice.pick(&[1.0, 1.0, 1e-12, 1e6]);
    let masses = [heavy, heavy * dice.pick(&[1.0, 0.3, 1e-4, 1e-9])];
    let length = dice.pick(&[1.0, 1.0, 1e-9, 1e3]);
    let frequencies = [(); 2].map(|()| dice.number(1.0..8.0) * span.rate());
    let [ground, link] = [0, 1].map(|i| masses[i] * frequencies[i].powi(2));
    let entries = [[ground + link, -link], [-link, link]];
    let stiffness = Matrix::from_fn(2, |i, j| entries[i][j]);
    let momenta = masses.map(|mass| mass * length * span.rate());
    let force = momenta.map(|momentum| momentum * dice.number(1.0..5.0));
    let is_damped = span.length > 0.0 && dice.chance(0.3);
    let damping = f64::from(is_damped) * span.rate();

    description.set_quoted("equation", "mechanical");
    let mass = Matrix::from_fn(2, |i, j| f64::from(i == j) * masses[i]);
    description.set("mass", mass.text());
    description.set("stiffness", stiffness.text());
    description.set("force", list(&force));
    description.set_quoted("amplitude", signal);
    if is_damped {
        description.set("rayleigh", list(&[damping, 0.0]));
    }
    description.fastest_rate = frequencies[0] + 1.5 * frequencies[1];
    let excitation = dice.pick(&[0.0, 1.0, 1.0]);
    let q = [(); 2].map(|()| excitation * length * dice.number(0.1..1.0));
    let p = momenta.map(|momentum| excitation * momentum * dice.number(-1.0..1.0));
    Driven {
        start: set_start(description, q.into(), p.into()),
        add_rate: Box::new(move |signal, [q, p], [dq, dp]| {
            (0..2).for_each(|i| dq[i] += p[i] / masses[i]);
            stiffness.add_product(-1.0, q, dp);
            add_scaled(dp, signal, &force);
            add_scaled(dp, -damping, p);
        }),
    }
}

/// The field of a config that the signal is in.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    SpatialPotential,
    Potential,
    Damping,
    Source,
}

/// A few periodic points on `[0, 2π)`, with derivatives of order 2.
struct Ring {
    laplacian: Matrix,
    /// The factor of the signal at each point.
    profile: Vec<f64>,
    /// The signal times that factor.
    text: String,
    role: Role,
}

impl Ring {
    fn draw(
        dice: &mut Dice,
        span: Span,
        signal: &str,
        roles: &[Role],
        description: &mut Description,
    ) -> Self {
        let points = dice.count(4..=6);
        let spacing = TAU / points as f64;
        description.set(
            "grid",
            format!("[(points: {points}, lower: 0, upper: \"2*pi\")]"),
        );
        let weight = |i: usize, j: usize| match (i + points - j) % points {
            0 => -2.0,
            offset => f64::from(offset == 1 || offset == points - 1),
        };
        let ripple = dice.pick(&[0.0, 0.9]);
        let factor = |i| (1.0 + ripple * (i as f64 * spacing).cos()) / 2.0;
        Self {
            laplacian: Matrix::from_fn(points, |i, j| weight(i, j) / spacing.powi(2)),
            profile: (0..points).map(factor).collect(),
            text: format!("{signal}*(1 + {ripple}*cos(x))/2"),
            role: match dice.pick(roles) {
                // Backwards it would amplify the errors.
                Role::Damping if span.length < 0.0 => Role::SpatialPotential,
                role => role,
            },
        }
    }
}

fn wave(dice: &mut Dice, span: Span, signal: &str, description: &mut Description) -> Driven {
    use Role::*;
    let roles = [SpatialPotential, Potential, Damping, Source];
    let ring = Ring::draw(dice, span, signal, &roles, description);
    let (unit, text, points) = (span.rate(), &ring.text, ring.profile.len());
    let speed = dice.number(0.5..5.0) * unit;
    description.set_quoted("equation", "wave");
    description.set("speed", format!("{speed:?}"));
    match ring.role {
        SpatialPotential => description.set_quoted("spatial_potential", format!("{unit:e}*{text}")),
        Potential => description.set_quoted("potential", format!("{unit:e}*{text}*q^4/4")),
        Damping => description.set_quoted("damping", text),
        Source => description.set_quoted("source", format!("{unit:e}*{text}")),
    }
    description.fastest_rate = 2.0 * speed + 5.0 * unit;
    let q = dice.numbers(points, -1.0..1.0);
    let p = Vec::from_iter((0..points).map(|_| unit * dice.number(-1.0..1.0)));
    Driven {
        start: set_start(description, q, p),
        add_rate: Box::new(move |signal, [q, p], [dq, dp]| {
            add_scaled(dq, 1.0, p);
            ring.laplacian.add_product(speed * speed, q, dp);
            for (i, factor) in ring.profile.iter().enumerate() {
                let force = match ring.role {
                    SpatialPotential => -unit * q[i],
                    Potential => -unit * q[i].powi(3),
                    Damping => -p[i],
                    Source => unit,
                };
                dp[i] += signal * factor * force;
            }
        }),
    }
}

fn schrodinger(dice: &mut Dice, span: Span, signal: &str, description: &mut Description) -> Driven {
    use Role::*;
    let roles = [SpatialPotential, Potential, Damping];
    let ring = Ring::draw(dice, span, signal, &roles, description);
    let (text, points) = (&ring.text, ring.profile.len());
    let alpha = -dice.number(0.2..3.0) * span.rate();
    description.set_quoted("equation", "schrodinger");
    description.set("alpha", format!("{alpha:?}"));
    match ring.role {
        Potential => description.set_quoted("potential", format!("{text}*rho^2/4")),
        Damping => description.set_quoted("damping", text),
        _ => description.set_quoted("spatial_potential", text),
    }
    description.fastest_rate = -4.0 * alpha + 2.0 * span.rate();
    let [q, p] = [(); 2].map(|()| dice.numbers(points, -0.7..0.7));
    Driven {
        start: set_start(description, q, p),
        add_rate: Box::new(move |signal, [q, p], [dq, dp]| {
            ring.laplacian.add_product(alpha, p, dq);
            ring.laplacian.add_product(-alpha, q, dp);
            for (i, factor) in ring.profile.iter().enumerate() {
                let u = Complex64::new(q[i], p[i]);
                let rate = match ring.role {
                    Potential => -Complex64::I * u.norm_sqr() * u,
                    Damping => -u,
                    _ => -Complex64::I * u,
                };
                dq[i] += signal * factor * rate.re;
                dp[i] += signal * factor * rate.im;
            }
        }),
    }
}
