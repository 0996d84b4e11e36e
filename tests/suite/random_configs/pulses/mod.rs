//! Default runs through brief pulses, jumps and steep switches, in units far from 1, against a
//! reference that knows where those are. A run ends within its accuracy, or with an error.
//!
//! `HAMKRYLOV_CASES=10000 cargo test --test suite many_random_pulses -- --ignored --nocapture` is
//! the long run, and `HAMKRYLOV_SEED` names its first case.

mod signal;
mod systems;

use super::case::{Description, Equation};
use super::dice::Dice;
use super::matrix::halves;
use super::reference::Reference;
use crate::vectors::distance;
use hamkrylov::config::{Config, Error, Simulation};
use hamkrylov_core::internal::SystemAdapter;
use signal::{Signal, Span};
use std::panic::{AssertUnwindSafe, catch_unwind};
use systems::{Driven, FAMILIES};

const DEFAULT_ACCURACY: f64 = 1e-6;
/// At most this share of the runs may end with an error.
const MAX_SHARE_OF_ERRORS: f64 = 0.02;

struct Case {
    span: Span,
    signal: Signal,
    system: Driven,
    description: Description,
    accuracy: f64,
}

/// The equation of a case between the two cuts around a time.
struct Piece<'a> {
    case: &'a Case,
    inside: f64,
}

impl Equation for Piece<'_> {
    fn add_rate(&self, t: f64, state: [&[f64]; 2], rate: [&mut [f64]; 2]) {
        (self.case.system.add_rate)(self.case.signal.value(t, self.inside), state, rate);
    }

    fn energy(&self, _t: f64, _state: [&[f64]; 2]) -> Option<f64> {
        None
    }

    fn columns(&self, _t: f64, _state: [&[f64]; 2]) -> Vec<(String, f64)> {
        Vec::new()
    }
}

struct Solution {
    state: Vec<f64>,
    /// The factor on `p` in the norm of the accuracy.
    momentum_weight: f64,
}

impl Solution {
    fn error_of(&self, state: &[f64]) -> f64 {
        let weighted = |state: &[f64]| {
            let (q, p) = halves(state);
            let p = p.iter().map(|p| p * self.momentum_weight);
            Vec::from_iter(q.iter().copied().chain(p))
        };
        distance(&weighted(state), &weighted(&self.state))
    }
}

impl Case {
    fn draw(seed: u64) -> Self {
        let (dice, mut description) = (&mut Dice::new(seed), Description::default());
        let duration = dice.number(1.0..10.0) * dice.pick(&[1.0, 1.0, 1.0, 1e3, 1e-9]);
        let span = Span {
            start: duration * dice.pick(&[0.0, 0.0, -0.4, 30.0]),
            length: duration * dice.pick(&[1.0, 1.0, 1.0, -1.0]),
        };
        let signal = Signal::draw(dice, span);
        let system = dice.pick(&FAMILIES)(dice, span, &signal.text(), &mut description);
        description.set("t_start", format!("{:?}", span.start));
        description.set("t_end", format!("{:?}", span.end()));
        let accuracy = dice.pick(&[None, None, Some(1e-4), Some(1e-7)]);
        if let Some(accuracy) = accuracy {
            description.set("accuracy", format!("{accuracy:e}"));
        }
        Self {
            span,
            signal,
            system,
            description,
            accuracy: accuracy.unwrap_or(DEFAULT_ACCURACY),
        }
    }

    fn simulation(&self) -> Result<Simulation, Error> {
        Simulation::new(&Config::parse(&self.description.config())?, None)
    }

    /// With steps that are shorter than usual by the factor `refinement`.
    fn reference(&self, refinement: f64) -> Solution {
        let (mut state, mut peaks) = (self.system.start.clone(), [0.0_f64; 2]);
        for ends in self.signal.cuts(self.span).windows(2) {
            let inside = ends[0].midpoint(ends[1]);
            let piece = Piece { case: self, inside };
            let rate = self.description.fastest_rate + self.signal.fastest_rate(inside);
            let mut reference = Reference::new(&piece, refinement * rate, &[], ends[0], &state);
            reference.advance_to(ends[1]);
            peaks = [0, 1].map(|half| peaks[half].max(reference.peaks[half]));
            state = reference.state;
        }
        let momentum_weight = match self.description.has("stiffness") {
            true => peaks[0] / peaks[1],
            false => 1.0,
        };
        Solution {
            state,
            momentum_weight,
        }
    }

    /// The error of its run, as a share of the accuracy.
    fn run(&self) -> Result<f64, Error> {
        let mut simulation = self.simulation()?;
        simulation.run(&mut [])?;
        Ok(self.reference(1.0).error_of(simulation.state()) / self.accuracy)
    }
}

fn check(seeds: std::ops::Range<u64>) {
    let (mut errors, mut failed, mut largest_share) = (Vec::new(), Vec::new(), 0.0);
    for seed in seeds.clone() {
        let case = Case::draw(seed);
        let reason = match catch_unwind(AssertUnwindSafe(|| case.run())) {
            Ok(Ok(share)) if share <= 1.0 => {
                largest_share = share.max(largest_share);
                continue;
            }
            Ok(Err(Error::Run(error))) => {
                println!(
                    "seed {seed} ended with an error: {error}\n{}",
                    case.description.config()
                );
                errors.push(seed);
                continue;
            }
            Ok(Ok(share)) => format!("silently off by {share:.2e} times the accuracy"),
            Ok(Err(error)) => format!("refused: {error}"),
            Err(_) => "panicked".to_owned(),
        };
        println!("seed {seed}: {reason}\n{}", case.description.config());
        failed.push(seed);
    }
    println!("the runs that passed used at most {largest_share:.3} of their accuracy");
    assert!(
        failed.is_empty(),
        "{} cases failed: {failed:?}",
        failed.len()
    );
    assert!(
        errors.len() as f64 <= (MAX_SHARE_OF_ERRORS * seeds.count() as f64).ceil(),
        "too many cases test only an error: {errors:?}"
    );
}

#[test]
fn a_few_hundred_random_pulses() {
    check(0..300);
}

#[test]
#[ignore = "slow"]
fn many_random_pulses() {
    check(super::seeds_of_long_run(10_000));
}

#[test]
fn the_reference_for_pulses_has_converged() {
    for seed in 0..100 {
        let case = Case::draw(seed);
        let error = case.reference(2.0).error_of(&case.reference(1.0).state);
        assert!(error < 0.02 * case.accuracy, "seed {seed}: {error:e}");
    }
}

#[test]
fn a_run_that_is_told_of_the_pulses_agrees_with_the_reference() {
    let mut agreed = 0;
    for seed in 0..60 {
        let mut case = Case::draw(seed);
        if case.description.has("accuracy") {
            continue;
        }
        let cuts = case.signal.cuts(case.span);
        let output_times = format!("{:?}", &cuts[1..cuts.len() - 1]);
        case.description.set("output_times", output_times);
        case.description.set("step_tol", "1e-10");
        match case.run() {
            Ok(share) => assert!(share <= 1.0, "seed {seed}: {share:e}"),
            // The reference is under test here, and a run that fails says nothing of it.
            Err(Error::Run(_)) => continue,
            Err(error) => panic!("seed {seed}: {error}"),
        }
        agreed += 1;
    }
    assert!(agreed >= 30, "{agreed}");
}

#[test]
fn every_kind_of_system_tells_of_its_pulses() {
    for seed in 0..300 {
        let case = Case::draw(seed);
        let simulation = case.simulation().unwrap();
        let adapter = SystemAdapter(simulation.system());
        let terms = adapter.dynamics().time_dependence.unwrap();
        let timeline = terms.timeline([case.span.start, case.span.end()]);
        for feature in &case.signal.features {
            let (centre, reach) = (feature.centre, 1.5 * feature.width);
            let has_breakpoint = (timeline.breakpoints.iter()).any(|t| (t - centre).abs() < reach);
            let has_window = timeline.windows.iter().any(|window| {
                window.start < centre + reach
                    && centre - reach < window.end
                    && window.longest_step < 2.0 * reach
            });
            assert!(
                has_breakpoint || has_window,
                "seed {seed}: {}",
                case.description.config()
            );
        }
    }
}
