//! A ring of pendulums kicked over the top, followed to t = 100.
//!
//! An exponential Rosenbrock stepper on Krylov bases writes the trajectory, and a projection keeps
//! its energy. Three others run beside it, and all are measured against a far finer run.

use hamkrylov::config::{Config, Simulation};
use hamkrylov::{Event, Summary};
use hamkrylov_plot::{Figure, Series};
use indicatif::{ProgressBar, ProgressStyle};
use std::error::Error;
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::time::Instant;

const TRAJECTORY: &str = "out/sine_gordon.h5";
const PICTURE: &str = "out/sine_gordon.png";

/// Each run's label and config fields.
const RUNS: [(&str, &str); 4] = [
    (
        "exprb54 + conserve",
        r#"stepper: "exprb54", conserve: true, check: true"#,
    ),
    ("exp-avf", r#"stepper: "exp-avf""#),
    ("exprb2", r#"stepper: "exprb2""#),
    ("split4", r#"stepper: "split4""#),
];
/// Its frames fall on the same times.
const REFERENCE: &str = r#"stepper: "split8", step: 0.005, save_every: 20"#;

type Outcome<T> = Result<T, Box<dyn Error>>;

struct Record {
    summary: Summary,
    drift: Vec<(f64, f64)>,
    frames: Vec<(f64, Vec<f64>)>,
}

fn main() -> ExitCode {
    if let Err(error) = compare() {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn compare() -> Outcome<()> {
    std::fs::create_dir_all("out")
        .map_err(|error| format!("cannot create the folder out: {error}"))?;
    println!("sine-Gordon, 512 points, 10,000 steps to t = 100\n");
    println!("stepper             final error  energy drift  products  dimension    time");
    let (reference, mut curves) = (simulate("reference", REFERENCE, None)?, Vec::new());
    for (label, fields) in RUNS {
        let began = Instant::now();
        let Record {
            summary,
            drift,
            frames,
        } = simulate(label, fields, curves.is_empty().then_some(TRAJECTORY))?;
        let pairs = frames.iter().zip(&reference.frames);
        let errors = Vec::from_iter(pairs.map(|((t, y), (_, exact))| (*t, distance(y, exact))));
        println!(
            "{label:<19} {:>11.1e} {:>13.1e} {:>9} {:>10} {:>5.2} s",
            errors[errors.len() - 1].1,
            summary.position.max_drift,
            summary.products,
            summary.krylov_dim,
            began.elapsed().as_secs_f64()
        );
        curves.push([drift, errors].map(|points| Series::new(label, points)));
    }

    let mut figure = Figure::open(&[TRAJECTORY])?
        .labels([RUNS[0].0])
        .title("Sine-Gordon")
        .subtract_mean(true);
    for (index, [drift, error]) in curves.into_iter().enumerate() {
        // The first drift is in the file.
        figure = if index == 0 {
            figure
        } else {
            figure.with_drift(drift)
        }
        .with_error(error);
    }
    figure.save(PICTURE)?;
    println!("\nwrote {TRAJECTORY} and {PICTURE}");
    Ok(())
}

fn simulate(label: &'static str, fields: &str, trajectory: Option<&str>) -> Outcome<Record> {
    let config = Config::parse(&format!(r#"(problem: "sine-gordon", {fields})"#))?;
    let mut simulation = Simulation::new(&config, None)?;
    if let Some(path) = trajectory {
        simulation.record(path, true)?;
    }

    let style = ProgressStyle::with_template("{prefix:<19} {bar:40} t = {pos}")?;
    let bar = ProgressBar::new(100).with_style(style).with_prefix(label);
    let (mut drift, mut frames) = (Vec::new(), Vec::new());
    let summary = simulation.run(&mut [&mut |event: &Event<'_>| {
        bar.set_position(event.time as u64);
        drift.push((event.time, event.drift));
        if event.is_output {
            frames.push((event.time, event.state.to_vec()));
        }
        ControlFlow::Continue(())
    }])?;
    bar.finish_and_clear();
    Ok(Record {
        summary,
        drift,
        frames,
    })
}

/// Relative to `exact`.
fn distance(y: &[f64], exact: &[f64]) -> f64 {
    let squares = y.iter().zip(exact).map(|(y, exact)| (y - exact).powi(2));
    (squares.sum::<f64>() / exact.iter().map(|y| y * y).sum::<f64>()).sqrt()
}
