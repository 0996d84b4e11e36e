//! Random configs against a dense reference that shares no code with the library. Each run is
//! right, or is refused for a reason that the manual gives.
//!
//! `HAMKRYLOV_CASES=100000 cargo test --test suite many_random_configs -- --ignored --nocapture` is
//! the long run, and `HAMKRYLOV_SEED` names its first case.
//!
//! A new kind of system is a function in `FAMILIES`. A new term goes into `terms`, as a text and a
//! closure; it raises the `fastest_rate`, and lists its jumps and corners as `breakpoints`.

mod case;
mod compare;
mod dice;
mod fields;
mod grid;
mod matrix;
mod matrix_systems;
mod potential;
mod pulses;
mod reference;
mod schrodinger;
mod settings;
mod terms;
mod wave;

use case::{Description, Problem, Scenario};
use compare::Outcome;
use dice::Dice;
use settings::Settings;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

type Family = fn(&mut Dice, Scenario, &mut Description) -> Problem;

/// Grids have the most features, so they are drawn more often.
const FAMILIES: [Family; 9] = [
    wave::draw,
    wave::draw,
    wave::draw,
    schrodinger::draw,
    schrodinger::draw,
    schrodinger::draw,
    matrix_systems::draw_linear,
    matrix_systems::draw_structure,
    matrix_systems::draw_quantum,
];

struct Case {
    scenario: Scenario,
    description: Description,
    problem: Problem,
    settings: Settings,
}

impl Case {
    fn draw(seed: u64) -> Self {
        let (mut dice, mut description) = (Dice::new(seed), Description::default());
        let scenario = Scenario::draw(&mut dice);
        let problem = dice.pick(&FAMILIES)(&mut dice, scenario, &mut description);
        let settings = settings::draw(&mut dice, scenario, &mut description);
        Self {
            scenario,
            description,
            problem,
            settings,
        }
    }

    fn compared_times(&self) -> impl Iterator<Item = f64> {
        self.settings
            .output_time
            .into_iter()
            .chain([self.settings.t_end])
    }
}

fn check(seeds: impl Iterator<Item = u64>) {
    let (mut agreed, mut refused, mut failed) = (0, 0, Vec::new());
    let mut largest_shares = BTreeMap::new();
    for seed in seeds {
        let case = Case::draw(seed);
        let verdict = catch_unwind(AssertUnwindSafe(|| compare::judge(&case)));
        match verdict.unwrap_or_else(|_| Err("panicked".to_owned())) {
            Ok(Outcome::Refused) => refused += 1,
            Ok(Outcome::Agreed { share_of_bound }) => {
                agreed += 1;
                let largest = largest_shares
                    .entry(case.settings.promise.name())
                    .or_insert(0.0);
                *largest = share_of_bound.max(*largest);
            }
            Err(reason) => {
                println!("seed {seed}: {reason}\n{}", case.description.config());
                failed.push(seed);
            }
        }
    }
    println!("{agreed} agreed, within these shares of their bounds: {largest_shares:.3?}");
    println!("{refused} were refused");
    assert!(
        failed.is_empty(),
        "{} cases failed: {failed:?}",
        failed.len()
    );
    assert!(
        refused <= 10 + agreed / 5,
        "too many cases test only a refusal"
    );
}

#[test]
fn a_few_hundred_random_configs() {
    check(0..400);
}

#[test]
#[ignore = "slow"]
fn many_random_configs() {
    check(seeds_of_long_run(5000));
}

pub fn seeds_of_long_run(default_count: u64) -> std::ops::Range<u64> {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let first = setting("HAMKRYLOV_SEED", 0);
    first..first + setting("HAMKRYLOV_CASES", default_count)
}
