//! The time of each attempt that a call makes, for `benches/fit_costs.py`.
//!
//! A call may cross-check its result, and only then works in extended precision. So we time the
//! intervals between the solver's debug messages, which end the attempts, and not the whole call.

use crate::{Outcome, read};
use hamkrylov::{Krylov, Method, Operator, Options, SparseOperator};
use std::path::Path;
use std::sync::Mutex;
use std::time::Instant;

const METHODS: [Method; 7] = [
    Method::Arnoldi,
    Method::Lanczos,
    Method::HamiltonianLanczos,
    Method::Chebyshev,
    Method::Taylor,
    Method::Dense,
    Method::Rational,
];

struct Attempt {
    message: String,
    seconds: f64,
}

struct Laps {
    start: Instant,
    attempts: Vec<Attempt>,
}

/// Holds laps while a call is being timed.
struct Stopwatch(Mutex<Option<Laps>>);

static STOPWATCH: Stopwatch = Stopwatch(Mutex::new(None));

impl Stopwatch {
    fn time<R>(&self, call: impl FnOnce() -> R) -> Vec<Attempt> {
        *self.0.lock().unwrap() = Some(Laps {
            start: Instant::now(),
            attempts: Vec::new(),
        });
        std::hint::black_box(call());
        self.0.lock().unwrap().take().unwrap().attempts
    }
}

impl log::Log for Stopwatch {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.target() == "hamkrylov_core::functions::verify"
    }

    fn log(&self, record: &log::Record<'_>) {
        if self.enabled(record.metadata())
            && let Some(laps) = &mut *self.0.lock().unwrap()
        {
            let seconds = laps.start.elapsed().as_secs_f64();
            let message = record.args().to_string();
            laps.attempts.push(Attempt { message, seconds });
            laps.start = Instant::now();
        }
    }

    fn flush(&self) {}
}

/// An operator that has already made the passes over its entries which all methods share.
fn prepare(entries: &[f64], dim: usize) -> Outcome<SparseOperator> {
    let triplets = entries.as_chunks().0.iter();
    let triplets = triplets.map(|&[row, col, value]| (row as usize, col as usize, value));
    let matrix = SparseOperator::from_triplets(dim, triplets)?;
    let details = matrix.details();
    std::hint::black_box((matrix.structure(), details.spectrum(), details.survey()));
    Ok(matrix)
}

/// Names each method in turn. One that does not suit the matrix makes no attempt.
pub fn measure(case: &str, folder: &Path) -> Outcome {
    if log::set_logger(&STOPWATCH).is_ok() {
        log::set_max_level(log::LevelFilter::Debug);
    }
    let input = |part: &str| read(&folder.join(format!("{case}.{part}")));
    let (entries, b, times) = (input("matrix")?, input("b")?, input("times")?);
    let [tol, max_dense_dim] = input("settings")?[..] else {
        return Err("the settings are the tolerance and the largest dense dimension".into());
    };
    let mut out = vec![0.0; b.len() * times.len()];
    for method in METHODS {
        if method == Method::Dense && b.len() as f64 > max_dense_dim {
            continue;
        }
        let mut krylov = Krylov::new(Options::default().with_method(method).with_tol(tol));
        // The first call only allocates the workspace. Each gets an operator of its own, which would
        // otherwise keep its eigendecomposition.
        let mut call =
            |matrix| STOPWATCH.time(|| krylov.phiv_times(&times, &matrix, &b, 0, &mut out));
        call(prepare(&entries, b.len())?);
        let attempts = call(prepare(&entries, b.len())?);
        for Attempt { message, seconds } in attempts {
            println!(r#"{{"case": "{case}", "message": {message:?}, "seconds": {seconds:e}}}"#);
        }
    }
    Ok(())
}
