//! `hamkrylov study`: the experiments of Benner, Faßbender and Senn.

mod case;
mod convergence;
mod tables;

use crate::failure::Failure;
use crate::print;
use case::Case;
use hamkrylov::pde::Problem;
use hamkrylov_formats::output::{self, Kind, Naming};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder for the tables and plots
    #[arg(short, long, value_name = "FOLDER", default_value = "out/study")]
    output: PathBuf,
    /// The largest r; the dimension is 2r
    #[arg(long, value_name = "R", default_value_t = 50, value_parser = clap::value_parser!(u16).range(2..=200))]
    max_r: u16,
    /// The seed of the random vectors
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

pub fn main(arguments: &Arguments) -> Result<(), Failure> {
    let folder = &arguments.output;
    std::fs::create_dir_all(folder).map_err(Failure::cannot_write(folder))?;
    let cases = Problem::ALL
        .iter()
        .map(|&problem| Case::new(problem, arguments.seed));
    let cases = cases.collect::<Result<Vec<_>, _>>()?;
    convergence::write(&cases, arguments.max_r.into(), folder)?;
    tables::write_routes(&cases, folder)?;
    tables::write_estimates(&cases, arguments.seed, folder)
}

fn write_csv(
    folder: &Path,
    name: &str,
    header: &'static str,
    rows: &[String],
) -> Result<(), Failure> {
    let path = folder.join(name);
    make_room(&path, Kind::Csv(header))?;
    output::replace(&path, |out| writeln!(out, "{header}\n{}", rows.join("\n")))
        .map_err(Failure::cannot_write(&path))?;
    print(path.display());
    Ok(())
}

fn make_room(path: &Path, kind: Kind) -> Result<(), Failure> {
    Ok(output::make_room(
        path,
        kind,
        Naming::Derived,
        &[] as &[&Path],
    )?)
}
