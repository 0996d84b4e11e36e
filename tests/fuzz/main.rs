//! Random calls against extended precision: each is right, and none that has an answer is refused.
//!
//! `HAMKRYLOV_CALLS=100000 cargo test --test fuzz -- --nocapture` is the long run, and
//! `HAMKRYLOV_SEED` names the first call.

mod exact;
mod matrices;
#[path = "../suite/vectors.rs"]
mod vectors;

use hamkrylov::{Error, FnOperator, Krylov, Method, Operator, Options, SparseOperator};
use matrices::{Dice, KINDS, Kind};
use std::collections::BTreeMap;
use vectors::{distance, normal};

#[derive(Debug)]
struct Case {
    kind: Kind,
    dim: usize,
    times: Vec<f64>,
    k: usize,
    is_closure: bool,
}

fn draw(seed: u64) -> (Case, Options, SparseOperator, Vec<f64>) {
    let mut dice = Dice(fastrand::Rng::with_seed(seed));
    let sizes = dice
        .pick(&[1..7, 1..7, 2..7, 2..7, 3..9, 9..40, 9..40, 40..160].each_ref())
        .clone();
    let (kind, n) = (dice.pick(&KINDS), dice.0.usize(sizes));
    let (dim, entries) = dice.matrix(kind, n);
    let matrix = SparseOperator::from_triplets(dim, entries).unwrap();
    let decays = matches!(kind, Kind::Rates | Kind::Convection);
    let t = match kind {
        Kind::Wave | Kind::Hermitian | Kind::Definite => {
            dice.magnitude(-1.0, if n <= 8 { 4.0 } else { 2.5 })
                / exact::rate(dim, &matrix.triplets())
        }
        _ => dice.magnitude(-2.0, 1.0),
    } * if decays {
        1.0
    } else {
        dice.pick(&[1.0, 1.0, -1.0])
    };
    let times = if dice.0.u8(..8) == 0 {
        vec![0.3 * t, t, 1e-3 * t]
    } else {
        vec![t]
    };
    let b = match dice.0.u8(..5) {
        0 => vec![1.0; dim],
        1 => (0..dim).map(|i| f64::from(i + 1 == dim)).collect(),
        2 => (0..dim)
            .map(|_| dice.normal() * dice.magnitude(-6.0, 6.0))
            .collect(),
        _ => normal(dim, seed),
    };
    let method = if dice.0.u8(..4) == 0 {
        dice.pick(Method::ALL)
    } else {
        Method::Auto
    };
    let options = Options::default()
        .with_method(method)
        .with_tol(dice.pick(&[1e-4, 1e-7, 1e-10, 1e-10, 1e-12]));
    let case = Case {
        kind,
        dim,
        times,
        k: dice.pick(&[0, 0, 0, 0, 1, 3]),
        is_closure: dice.0.u8(..5) == 0,
    };
    (case, options, matrix, b)
}

/// What became of a call, or what is wrong with it.
fn judge(seed: u64) -> Result<&'static str, String> {
    let (case, options, matrix, b) = draw(seed);
    let closure = FnOperator::new(case.dim, |x: &[f64], y: &mut [f64]| matrix.apply(x, y));
    let operator: &dyn Operator = if case.is_closure { &closure } else { &matrix };
    let mut out = vec![f64::NAN; case.dim * case.times.len()];
    let outcome = Krylov::new(options).phiv_times(&case.times, operator, &b, case.k, &mut out);
    let complain = |fault: &str| {
        Err(format!(
            "seed {seed}: {fault}: {:?} {case:?} {} {:e} {outcome:?}",
            case.kind, options.method, options.tol
        ))
    };
    let allowed = match &outcome {
        Ok(_) => options.tol,
        Err(Error::ToleranceNotMet { estimate, .. }) => *estimate,
        Err(Error::Overflow | Error::Underflow) => f64::INFINITY,
        Err(_) if options.method != Method::Auto => return Ok("declined by the method named"),
        Err(_) => return complain("refused"),
    };
    for (x, &t) in out.chunks(case.dim).zip(&case.times) {
        let exact = |detail| exact::phiv(t, &matrix.triplets(), &b, case.k, detail);
        let (first, is_in_range) = (exact(0), |y: &[f64]| {
            (1e-140..1e140).contains(&y.iter().map(|y| y.abs()).sum::<f64>())
        });
        if !is_in_range(&first) {
            return Ok("out of range");
        }
        if outcome.is_ok() && distance(x, &first) <= allowed {
            continue;
        }
        let (second, is_right) = (exact(2), |error: f64, allowed: f64| error <= allowed);
        if !is_right(distance(&first, &second), 1e-14) {
            return Ok("beyond the reference");
        }
        if allowed.is_finite() && !is_right(distance(x, &second), allowed) {
            return complain(&format!("wrong by {:.1e}", distance(x, &second)));
        }
    }
    match &outcome {
        Ok(info) => Ok(info.method.name()),
        Err(_) => complain("refused"),
    }
}

#[test]
fn no_silent_miss_and_no_needless_refusal() {
    let setting = |name: &str, default: u64| {
        std::env::var(name).map_or(default, |value| value.parse().unwrap())
    };
    let (first, calls) = (
        setting("HAMKRYLOV_SEED", 0),
        setting("HAMKRYLOV_CALLS", 1000),
    );
    let mut counts = BTreeMap::new();
    for seed in first..first + calls {
        let verdict = judge(seed).inspect_err(|fault| println!("{fault}"));
        *counts.entry(verdict.unwrap_or("FAULTS")).or_insert(0) += 1;
    }
    println!("{counts:#?}");
    assert!(!counts.contains_key("FAULTS"));
}
