//! A ring of pendulums kicked over the top, followed to t = 100.
//!
//! `exp-avf` writes the trajectory. Two steppers that do not keep the energy run beside it.

use hamkrylov::config::{Config, Simulation};
use hamkrylov::pde::Problem;
use hamkrylov::{Event, Scheme};
use hamkrylov_plot::{Figure, Series};
use indicatif::{ProgressBar, ProgressStyle};
use std::error::Error;
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::time::Instant;

const TRAJECTORY: &str = "out/sine_gordon.h5";
const PICTURE: &str = "out/sine_gordon.png";

fn main() -> ExitCode {
    if let Err(error) = compare() {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn compare() -> Result<(), Box<dyn Error>> {
    std::fs::create_dir_all("out")
        .map_err(|error| format!("cannot create the folder out: {error}"))?;
    println!("sine-Gordon, 512 points, 10,000 steps to t = 100\n");
    println!("stepper    energy drift  products  dimension  fallbacks    time");
    simulate(Scheme::ExpAvf, Some(TRAJECTORY))?;
    let mut figure = Figure::open(&[TRAJECTORY])?
        .labels(["exp-avf"])
        .title("Sine-Gordon")
        .subtract_mean(true);
    for scheme in [Scheme::Exprb2, Scheme::ExpEuler] {
        figure = figure.with_drift(Series::new(scheme.name(), simulate(scheme, None)?));
    }
    figure.save(PICTURE)?;
    println!("\nwrote {TRAJECTORY} and {PICTURE}");
    Ok(())
}

/// Runs the default problem, and returns the drift over time.
fn simulate(scheme: Scheme, trajectory: Option<&str>) -> Result<Vec<(f64, f64)>, Box<dyn Error>> {
    let began = Instant::now();
    let mut config = Config::from_problem(Problem::SineGordon);
    config.set("stepper", &format!("{:?}", scheme.name()))?;
    let mut simulation = Simulation::new(&config, None)?;
    if let Some(path) = trajectory {
        simulation.record(path, true)?;
    }

    let style = ProgressStyle::with_template("{prefix:<10} {bar:40} t = {pos}")?;
    let bar = ProgressBar::new(100)
        .with_style(style)
        .with_prefix(scheme.name());
    let mut drift = Vec::new();
    let summary = simulation.run(&mut [&mut |event: &Event<'_>| {
        bar.set_position(event.time as u64);
        drift.push((event.time, event.drift));
        ControlFlow::Continue(())
    }])?;
    bar.finish_and_clear();
    println!(
        "{scheme:<10} {:>12.1e} {:>9} {:>10} {:>10} {:>5.2} s",
        summary.position.max_drift,
        summary.products,
        summary.krylov_dim,
        summary.fallbacks,
        began.elapsed().as_secs_f64()
    );
    Ok(drift)
}
