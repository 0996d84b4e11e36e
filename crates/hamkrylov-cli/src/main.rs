//! The `hamkrylov` program.

mod expv;
mod failure;
mod info;
mod plot;
mod progress;
mod ranks;
mod run;
mod study;
mod verdict;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Parser, Subcommand};
use failure::Failure;
use std::process::ExitCode;

/// Symplectic exponential integrators and structure-preserving Krylov methods
#[derive(Parser)]
#[command(
    name = "hamkrylov",
    version,
    after_help = "Exit status: 0 done, 1 numerical or I/O failure, 2 bad usage or input, 130 interrupted."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compute exp(T·A)·b or φ_K(T·A)·b
    Expv(expv::Arguments),
    /// Simulate a system and write its trajectory
    Run(Box<run::Arguments>),
    /// Print a trajectory's config, progress, error, drift and Krylov work
    Info(info::Arguments),
    /// Draw the field and the drift of trajectories
    Plot(plot::Arguments),
    /// Compare the Krylov methods on the six model matrices
    Study(study::Arguments),
}

/// A parser for the names of an enum, which lists them in the help.
fn named<T>(all: &'static [T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: Copy + Send + Sync + std::str::FromStr<Err = hamkrylov::Error>,
{
    PossibleValuesParser::new(all.iter().map(|&choice| name(choice))).try_map(|text| text.parse())
}

/// Prints results. A closed pipe is the reader's choice, and no reason to panic.
fn print(text: impl std::fmt::Display) {
    use std::io::Write;
    let _ = writeln!(std::io::stdout(), "{text}");
}

fn main() -> ExitCode {
    let command = Cli::parse().command;
    let environment = env_logger::Env::default().default_filter_or("warn");
    env_logger::Builder::from_env(environment)
        .format_target(false)
        .init();
    // With a handler, a file size limit is an error to report instead of the end of the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    let outcome = match command {
        Command::Run(arguments) => return ranks::with_ranks(|ranks| run::main(&arguments, ranks)),
        Command::Expv(arguments) => Failure::within_memory(|| expv::main(&arguments)),
        Command::Info(arguments) => info::main(&arguments),
        Command::Plot(arguments) => plot::main(&arguments),
        Command::Study(arguments) => study::main(&arguments),
    };
    outcome.map_or_else(|failure| failure.report(true), |()| ExitCode::SUCCESS)
}
