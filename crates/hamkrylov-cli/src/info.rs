//! `hamkrylov info`.

use crate::failure::Failure;
use crate::print;
use crate::verdict::{largest, verdict};
use hamkrylov::config::Config;
use hamkrylov::trajectory::{FieldName, Reader};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A trajectory
    #[arg(value_name = "FILE.h5")]
    file: PathBuf,
}

pub fn main(Arguments { file }: &Arguments) -> Result<(), Failure> {
    let reader = Reader::open(file)?;
    let (header, steps) = (reader.header(), reader.steps());
    let ends = |values: Vec<f64>| {
        [values.first(), values.last()].map(|value| value.copied().unwrap_or(f64::NAN))
    };
    let [start, time] = ends(reader.diagnostic("time")?);
    let progress = match Config::parse(&header.config)
        .ok()
        .and_then(|config| config.t_end())
    {
        Some(end) if end == time => ", finished".into(),
        Some(end) => format!(
            " of {end} ({:.1} %), unfinished",
            100.0 * (time - start) / (end - start)
        ),
        None => String::new(),
    };
    let grid: Vec<String> = header
        .axes
        .iter()
        .map(|axis| axis.len().to_string())
        .collect();
    let row = |name: &str, text: String| print(format_args!("{name:<14} {text}"));
    let versions = (reader.format_version(), reader.software_version());
    row(
        "file",
        format!(
            "{}, format {}, written by hamkrylov {}",
            file.display(),
            versions.0,
            versions.1
        ),
    );
    row("grid", format!("{} points", grid.join(" x ")));
    row(
        "progress",
        format!(
            "t = {time}{progress}; {steps} steps, {} frames",
            reader.times().len()
        ),
    );
    if !header.fields.is_empty() {
        let describe = |field: &FieldName| {
            let kind = if field.is_complex { "complex" } else { "real" };
            format!("{} ({kind})", field.name)
        };
        row(
            "fields",
            Vec::from_iter(header.fields.iter().map(describe)).join(", "),
        );
    }
    let [energy, _] = ends(reader.diagnostic("energy")?);
    if !energy.is_nan() {
        row("energy", format!("{energy} at the start"));
    }

    print(verdict(&reader, None)?.trim_end());
    for name in &header.invariants {
        let values = reader.diagnostic(name)?;
        let first = values.first().copied().unwrap_or(f64::NAN);
        let change = largest(values.iter().map(|value| value - first));
        row(
            name,
            format!("{first} at the start, changed by {change:.1e} at most"),
        );
    }
    let products: f64 = reader.diagnostic("products")?.iter().sum();
    let (dim, mean) = (
        largest(reader.diagnostic("krylov_dim")?.into_iter()),
        products / steps.max(1) as f64,
    );
    row(
        "Krylov work",
        format!("{products} products ({mean:.1} a step), dimension up to {dim}"),
    );
    row("config", header.config.clone());
    Ok(())
}
