//! `hamkrylov run`.

use crate::failure::Failure;
use crate::progress::{Progress, watch_signals};
use crate::ranks::{Ranks, check_threads, speaks};
use crate::verdict::verdict;
use crate::{named, print};
use hamkrylov::config::{self, Config, Simulation, front_end};
use hamkrylov::pde::{GroundState, Problem};
use hamkrylov::trajectory::Reader;
use hamkrylov::{Method, Scheme, Summary, Threads};
use hamkrylov_core::internal::until_interrupted;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Arguments {
    /// A RON config; flags override it
    #[arg(value_name = "CONFIG.ron", required_unless_present_any = ["problem", "resume"])]
    config: Option<PathBuf>,
    /// A model problem, in place of a config
    #[arg(long, conflicts_with = "config", value_parser = named(Problem::ALL, Problem::name))]
    problem: Option<Problem>,
    /// Change one of the config's `parameters`, or else a field; repeatable
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    /// The time-stepping scheme [default: auto]
    #[arg(long, value_parser = named(Scheme::ALL, Scheme::name))]
    stepper: Option<Scheme>,
    /// Project each step onto the initial energy and mass
    #[arg(long)]
    conserve: bool,
    /// Do not estimate the error, which saves a third of the time
    #[arg(long)]
    no_check: bool,
    /// Find the step that ends within this relative error [default without a step: 1e-6]
    #[arg(long, value_name = "E", conflicts_with = "step_tol")]
    accuracy: Option<f64>,
    /// The step size; with --step-tol, the first one
    #[arg(long, value_name = "H", allow_hyphen_values = true)]
    step: Option<f64>,
    /// The end time; before the start for a run backwards
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    t_end: Option<f64>,
    /// Control the step size to this relative error a step
    #[arg(long, value_name = "TOL")]
    step_tol: Option<f64>,
    /// Grid points along each axis
    #[arg(long, value_name = "N")]
    points: Option<usize>,
    /// The Krylov method [default: auto]
    #[arg(long, value_parser = named(Method::ALL, Method::name))]
    method: Option<Method>,
    /// The Krylov tolerance [default: 1e-10]
    #[arg(long)]
    tol: Option<f64>,
    /// A fixed Krylov dimension, without error control
    #[arg(long, value_name = "D", conflicts_with = "tol")]
    dim: Option<usize>,
    /// Steps between saved frames; 0 saves the first and last only [default: 10 with a given step]
    #[arg(long, value_name = "K")]
    save_every: Option<usize>,
    /// Evenly spaced frames after the first [default: about 100 if no step is given]
    #[arg(long, value_name = "N", conflicts_with = "save_every")]
    frames: Option<usize>,
    /// Deflate the frames at this level, 1 to 9
    #[arg(long, value_name = "LEVEL")]
    compression: Option<usize>,
    /// Threads for large grids [default: all cores, or 1 on each MPI rank]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Go on from the trajectory's last checkpoint
    #[arg(long)]
    resume: bool,
    /// Overwrite an existing trajectory
    #[arg(long, conflicts_with = "resume")]
    force: bool,
    /// The trajectory [default: the name of the config or problem, with .h5]
    #[arg(short, long, value_name = "OUT.h5")]
    output: Option<PathBuf>,
}

impl Arguments {
    fn config(&self) -> Result<Config, config::Error> {
        let mut config = match (&self.config, self.problem) {
            (Some(path), _) => Config::load(path)?,
            (None, Some(problem)) => Config::from_problem(problem),
            (None, None) => Config::default(),
        };
        self.set
            .iter()
            .try_for_each(|assignment| front_end::assign(&mut config, assignment))?;
        fn ron(value: Option<impl std::fmt::Debug>) -> Option<String> {
            value.map(|value| format!("{value:?}"))
        }
        let flags = [
            ("stepper", ron(self.stepper.map(Scheme::name))),
            ("conserve", ron(self.conserve.then_some(true))),
            ("check", ron(self.no_check.then_some(false))),
            ("accuracy", ron(self.accuracy)),
            ("step", ron(self.step)),
            ("t_end", ron(self.t_end)),
            ("step_tol", ron(self.step_tol)),
            ("points", ron(self.points)),
            ("method", ron(self.method.map(Method::name))),
            ("tol", ron(self.tol)),
            ("dim", ron(self.dim)),
            ("save_every", ron(self.save_every)),
            ("frames", ron(self.frames)),
            ("compression", ron(self.compression)),
        ];
        for (field, value) in flags {
            value.map_or(Ok(()), |value| config.set(field, &value))?;
        }
        front_end::check_by_default(&mut config);
        Ok(config)
    }

    fn output(&self, config: &Config) -> Result<PathBuf, Failure> {
        let named = self
            .config
            .as_deref()
            .and_then(Path::file_name)
            .map(Path::new);
        let named = named.or(self.problem.map(|problem| Path::new(problem.name())));
        let given = self
            .output
            .as_deref()
            .or(config.output())
            .map(Path::to_owned);
        given
            .or(named.map(trajectory_of))
            .ok_or_else(|| Failure::BadInput("name the trajectory to resume with -o".into()))
    }
}

/// The end of `run_0.01` is no extension.
fn trajectory_of(name: &Path) -> PathBuf {
    let is_number = name.extension().is_some_and(|end| {
        end.as_encoded_bytes()
            .first()
            .is_some_and(u8::is_ascii_digit)
    });
    if is_number {
        hamkrylov_formats::output::with_suffix(name, ".h5")
    } else {
        name.with_extension("h5")
    }
}

pub fn main(arguments: &Arguments, ranks: &Ranks) -> Result<(), Failure> {
    let stop = watch_signals()
        .map_err(|error| Failure::Failed(format!("cannot watch for signals: {error}")))?;
    let config = front_end::agree(ranks.as_deref(), arguments.config())?;
    let path = arguments.output(&config)?;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = arguments.threads.or(config.threads());
    check_threads(threads.unwrap_or(1))?;
    let threads = Threads::new(threads.unwrap_or(if ranks.is_some() { 1 } else { cores }))?;

    let began = Instant::now();
    let stop = Arc::new(move || stop.load(Ordering::Relaxed));
    let set_up = || match arguments.resume {
        true => Simulation::resume(&config, &path, ranks.clone()),
        false => Simulation::new(&config, ranks.clone()),
    };
    let Ok(simulation) = until_interrupted(stop.clone(), set_up) else {
        print(format_args!("interrupted before the first step"));
        return Err(Failure::Interrupted);
    };
    let mut simulation = simulation?;
    if !arguments.resume {
        simulation.record(&path, arguments.force)?;
    }
    log::info!("running {}", simulation.config());
    front_end::set_interrupt(&mut simulation, stop);
    let mut progress = Progress::new(simulation.schedule(), speaks(ranks));
    let summary = threads.run(|| simulation.run(&mut [&mut progress]))?;
    drop(progress);
    if speaks(ranks) {
        report(&summary, &simulation, began.elapsed().as_secs_f64(), &path);
    }
    if summary.position.max_drift > 0.1 && simulation.system().is_autonomous() {
        log::warn!(
            "the energy is far from conserved, so this run is not to be trusted; take a shorter step"
        );
    }
    if summary.stopped {
        Err(Failure::Interrupted)
    } else {
        Ok(())
    }
}

/// A line of the summary.
fn describe(found: &GroundState) -> String {
    let potentials = found
        .chemical_potentials
        .iter()
        .map(|mu| format!("{mu:.10}"));
    let caveat = match found.is_metastable {
        true => "; a local minimum only, since narrower states collapse",
        false => "",
    };
    format!(
        "ground state   chemical potential {}, residual {:.1e}{caveat}\n",
        Vec::from_iter(potentials).join(" and "),
        found.residual
    )
}

fn report(summary: &Summary, simulation: &Simulation, seconds: f64, path: &Path) {
    let Summary {
        position,
        krylov_dim,
        products,
        fallbacks,
        rejections,
        ..
    } = summary;
    let outcome = if summary.stopped {
        "interrupted at"
    } else {
        "reached"
    };
    let rejected = if *rejections > 0 {
        format!(", {rejections} rejected")
    } else {
        String::new()
    };
    let corrected = match summary.max_correction {
        0.0 => String::new(),
        correction => format!("correction     {correction:.1e} of the state at most in a step\n"),
    };
    let ground_state = simulation.ground_state().map(describe).unwrap_or_default();
    // The file has the invariants of earlier sittings too.
    let verdict = Reader::open(path)
        .and_then(|reader| verdict(&reader, summary.grid_error))
        .unwrap_or_default();
    print(format_args!(
        "{outcome} t = {} after {} steps{rejected}\n\
         stepper        {}\n\
         {ground_state}{verdict}{corrected}Krylov work    {products} products, dimension up to {krylov_dim}, {fallbacks} fallbacks\n\
         time           {seconds:.2} s\n\
         trajectory     {}{}",
        position.time,
        position.steps,
        simulation.scheme(),
        path.display(),
        if summary.stopped {
            " (go on with --resume)"
        } else {
            ""
        }
    ));
}
