//! Tests whether the rates keep a quantity: whether `∇I·f` vanishes on states without symmetry.
//!
//! Products of waves that the grid resolves are exact, so there it vanishes to round-off if it does
//! in the continuum. A function of the time is replaced by a number that is not zero, so that even a
//! brief pulse shows.

use super::algebra::{Algebra, TIME, Table};
use super::evaluation::{Engine, Plan};
use super::functional::gradient_of;
use super::trial_states::TrialStates;
use hamkrylov_core::internal::{absolute_dot, dot, noise};
use hamkrylov_formula::{Residue, Symbolic, Term, fingerprint};
use std::f64::consts::TAU;

/// The states of one test, and the share of its terms up to which `∇I·f` counts as zero.
struct Test {
    share_of_waves: f64,
    amplitude: f64,
    tolerance: f64,
    has_means: bool,
}

/// Long waves show the nonlinear terms, and short ones a term like hyperviscosity. The shortest
/// alias, so they are small, and a mean would hide them.
const TESTS: [Test; 4] = [
    Test {
        share_of_waves: 0.0,
        amplitude: 1.0,
        tolerance: 1e-12,
        has_means: true,
    },
    Test {
        share_of_waves: 0.25,
        amplitude: 1e-3,
        tolerance: 1e-12,
        has_means: true,
    },
    Test {
        share_of_waves: 0.95,
        amplitude: 1e-9,
        tolerance: 1e-6,
        has_means: true,
    },
    Test {
        share_of_waves: 0.95,
        amplitude: 1e-9,
        tolerance: 1e-6,
        has_means: false,
    },
];
/// Every state has this much noise, lest a source or a coefficient be orthogonal to its few waves.
const NOISE: f64 = 1e-9;
/// A state that has no finite rate is tried again with these shares of its amplitude.
const SHRINKINGS: [f64; 3] = [1.0, 0.1, 1e-3];
/// Round-off may be so many times the change that the last bits of a state make.
const ROUND_OFF_MARGIN: f64 = 30.0;
/// A time at which no formula is likely to be special.
const TRIAL_TIME: f64 = 0.618_033_988_749_895;

/// The rates at the states of all tests.
pub(super) struct Conservation<'a> {
    engine: &'a Engine,
    samples: Vec<Sample>,
}

/// A state and its rate, and the same with other last bits.
struct Sample {
    states: [Vec<f64>; 2],
    rates: [Vec<f64>; 2],
    tolerance: f64,
}

impl<'a> Conservation<'a> {
    pub fn new(
        algebra: &Algebra<'_>,
        engine: &'a Engine,
        rates: &[Term<'_>],
        trials: &TrialStates<'_>,
    ) -> Self {
        let rates = Vec::from_iter(rates.iter().map(|rate| algebra.graph.term(rate.id())));
        let rates = algebra.rewrite(&rates, |term| without_pulses(algebra, term));
        let plan = Plan::for_fields(
            algebra,
            &Vec::from_iter(rates.iter().map(|rate| algebra.decompose(*rate))),
        );
        let around_zero = trials.around_zero();
        let sample = |test: &Test, shrinking: f64| {
            let trials = if test.has_means { trials } else { &around_zero };
            let mut state = trials.state(test.share_of_waves, shrinking * test.amplitude);
            trials.add_noise(&mut state, NOISE);
            let rounded = (0..)
                .zip(&state)
                .map(|(i, y)| y * (1.0 + 2.0 * f64::EPSILON * noise(4, i)));
            let states = [rounded.collect(), state];
            let rates = states
                .each_ref()
                .map(|state| evaluate(engine, &plan, state));
            let is_finite = rates[0].iter().all(|rate| rate.is_finite());
            is_finite.then_some(Sample {
                states,
                rates,
                tolerance: test.tolerance,
            })
        };
        let first_finite = |test| {
            SHRINKINGS
                .into_iter()
                .find_map(|shrinking| sample(test, shrinking))
        };
        Self {
            engine,
            samples: TESTS.iter().filter_map(first_finite).collect(),
        }
    }

    /// Whether the integral of `density` would stay constant if the time stood still in all formulas.
    pub fn keeps(&self, algebra: &Algebra<'_>, density: Term<'_>) -> bool {
        let density = algebra.graph.term(density.id());
        let density = algebra.rewrite(&[density], |term| without_pulses(algebra, term))[0];
        let plan = Plan::for_fields(algebra, &gradient_of(algebra, density));
        let passes = |sample: &Sample| {
            let gradients =
                (sample.states.each_ref()).map(|state| evaluate(self.engine, &plan, state));
            let [change, other] = [0, 1].map(|k| dot(&gradients[k], &sample.rates[k]));
            let terms = absolute_dot(&gradients[0], &sample.rates[0]);
            let difference = |pair: &[Vec<f64>; 2]| {
                Vec::from_iter(pair[0].iter().zip(&pair[1]).map(|(a, b)| a - b))
            };
            // The errors of the points add up at random, and may cancel in `change - other` by chance.
            let noises = [(&gradients, &sample.rates), (&sample.rates, &gradients)].map(
                |(noisy, factor)| {
                    let products = difference(noisy).into_iter().zip(&factor[0]);
                    products
                        .fold(0.0, |norm: f64, (a, b)| norm + (a * b) * (a * b))
                        .sqrt()
                },
            );
            let round_off = (change - other).abs() + noises[0] + noises[1];
            change.abs() <= sample.tolerance * terms + ROUND_OFF_MARGIN * round_off
        };
        !self.samples.is_empty() && self.samples.iter().all(passes)
    }
}

fn evaluate(engine: &Engine, plan: &Plan, state: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; state.len()];
    engine.at(state).write(plan, &[TRIAL_TIME], &mut out);
    out
}

/// Parts that are equal get equal numbers. One that varies in space gets a long wave as well.
fn without_pulses<'g>(algebra: &'g Algebra<'g>, term: Term<'g>) -> Term<'g> {
    if !term.inputs().any(|input| input == TIME) {
        return term;
    }
    let axes = algebra.domain.grid.axes().iter().enumerate();
    let waves = axes.fold(algebra.zero(), |sum, (index, axis)| {
        let x = algebra.table(Table::Coordinate(index));
        sum + (TAU / (axis.upper - axis.lower) * (x - axis.lower)).cos()
    });
    term.replace_unsteady_parts(|part, varies_in_space| {
        let size = fingerprint(part, Residue::arbitrary).as_fraction();
        size * (1.0 + 0.25 * f64::from(varies_in_space) * waves)
    })
}
