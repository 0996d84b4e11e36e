//! Our side of `benches/compare.py` and `fit_costs.py`, which call it with a task and a folder of inputs.
//!
//! Each measurement is one line of JSON.

mod attempts;
mod exponential;
mod machine;
mod stepping;
#[path = "../../tests/suite/vectors.rs"]
mod vectors;

use std::path::Path;
use std::time::{Duration, Instant};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

fn main() -> Outcome {
    let arguments: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| word != "--bench")
        .collect();
    let [task, folder, cases @ ..] = &arguments[..] else {
        println!("run `python3 benches/compare.py`, which compares us with the peers");
        return Ok(());
    };
    let folder = Path::new(folder);
    cases.iter().try_for_each(|case| match task.as_str() {
        "export" => exponential::export(case, folder),
        "expv" => exponential::measure(case, folder),
        "attempts" => attempts::measure(case, folder),
        "contenders" => stepping::contenders(case, folder),
        "others" => stepping::others(case, folder),
        "stepper" => stepping::repeat(case, folder),
        "machine" => machine::measure(case, folder),
        _ => Err(format!("unknown task {task}").into()),
    })
}

/// The shortest of several warm calls, in seconds.
fn best_time<R>(budget: f64, mut work: impl FnMut() -> R) -> f64 {
    let (began, mut best, mut calls) = (Instant::now(), Duration::MAX, 0);
    while calls < 3 || began.elapsed().as_secs_f64() < budget {
        let start = Instant::now();
        std::hint::black_box(work());
        (best, calls) = (best.min(start.elapsed()), calls + 1);
    }
    best.as_secs_f64()
}

fn write(path: &Path, values: &[f64]) -> std::io::Result<()> {
    std::fs::write(
        path,
        values
            .iter()
            .flat_map(|value| value.to_ne_bytes())
            .collect::<Vec<u8>>(),
    )
}

fn read(path: &Path) -> std::io::Result<Vec<f64>> {
    Ok(std::fs::read(path)?
        .as_chunks()
        .0
        .iter()
        .map(|bytes| f64::from_ne_bytes(*bytes))
        .collect())
}
