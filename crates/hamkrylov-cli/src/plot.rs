//! `hamkrylov plot`.

use crate::failure::Failure;
use crate::print;
use hamkrylov_formats::output::{self, Kind, Naming, has_extension, with_suffix};
use hamkrylov_plot::{Figure, Quantity};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// Trajectories: the field of the first is drawn, and the drift of all
    #[arg(value_name = "FILE.h5", required = true)]
    files: Vec<PathBuf>,
    /// The picture, PNG or SVG [default: the first file's name, with .png]
    #[arg(short, long, value_name = "OUT.png")]
    output: Option<PathBuf>,
    /// What to draw [default: modulus for a Schrödinger equation or a complex field, else q]
    #[arg(long)]
    quantity: Option<Drawn>,
    /// The component to draw, counted from 1
    #[arg(long, value_name = "N", default_value = "1")]
    component: std::num::NonZeroUsize,
    /// The named field to draw; its q and p are its real and its imaginary part [default: the first]
    #[arg(long, value_name = "NAME", conflicts_with = "component")]
    field: Option<String>,
    /// Add a panel of this column of the diagnostics, such as a probe; repeatable
    #[arg(long, value_name = "NAME")]
    column: Vec<String>,
    /// Subtract each frame's mean
    #[arg(long)]
    subtract_mean: bool,
    /// The title
    #[arg(long)]
    title: Option<String>,
    /// Also write an animation [default: the picture's name, with .gif]
    #[arg(long, value_name = "OUT.gif", num_args = 0..=1)]
    animate: Option<Option<PathBuf>>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Drawn {
    Q,
    P,
    Modulus,
}

pub fn main(arguments: &Arguments) -> Result<(), Failure> {
    let first = &arguments.files[0];
    let header = hamkrylov::trajectory::Reader::open(first)?.header().clone();
    let component = match &arguments.field {
        None => arguments.component.get() - 1,
        Some(name) => {
            let names = Vec::from_iter(header.fields.iter().map(|field| &field.name));
            let unknown =
                || Failure::BadInput(format!("--field {name}: the named fields are {names:?}"));
            names
                .iter()
                .position(|own| *own == name)
                .ok_or_else(unknown)?
        }
    };
    let is_complex = match header.fields.get(component) {
        Some(field) => field.is_complex,
        None => {
            header.invariants == ["mass"] || header.config.contains("equation: \"schrodinger\"")
        }
    };
    let quantity =
        match arguments
            .quantity
            .unwrap_or(if is_complex { Drawn::Modulus } else { Drawn::Q })
        {
            Drawn::Q => Quantity::Q,
            Drawn::P => Quantity::P,
            Drawn::Modulus => Quantity::Modulus,
        };
    let figure = Figure::open(&arguments.files)?
        .quantity(quantity)
        .component(component)
        .subtract_mean(arguments.subtract_mean);
    let figure = arguments.title.iter().fold(figure, Figure::title);
    let figure = arguments.column.iter().fold(figure, Figure::with_column);
    let named = |given: &Option<PathBuf>, derived| {
        given
            .clone()
            .map_or((derived, Naming::Derived), |path| (path, Naming::Given))
    };
    let is_usual = ["h5", "hdf5", "hdf", "nc"]
        .iter()
        .any(|extension| has_extension(first, extension));
    let picture = named(
        &arguments.output,
        if is_usual {
            first.with_extension("png")
        } else {
            with_suffix(first, ".png")
        },
    );
    let animation = arguments
        .animate
        .as_ref()
        .map(|given| named(given, picture.0.with_extension("gif")));
    let is_animation = |path| has_extension(path, "gif");
    // A name of no known format is refused as the file is saved.
    let kind = |path: &Path| {
        [("png", Kind::Png), ("svg", Kind::Svg), ("gif", Kind::Gif)]
            .into_iter()
            .find(|(extension, _)| has_extension(path, extension))
    };
    let outputs = || {
        [
            Some((&picture, is_animation(&picture.0))),
            animation.as_ref().map(|animation| (animation, true)),
        ]
        .into_iter()
        .flatten()
    };
    for ((path, naming), _) in outputs() {
        kind(path)
            .map(|(_, kind)| output::check(path, kind, *naming, &arguments.files))
            .transpose()?;
    }
    for ((path, naming), moves) in outputs() {
        kind(path)
            .map(|(_, kind)| output::make_room(path, kind, *naming, &arguments.files))
            .transpose()?;
        if moves {
            figure.save_animation(path)
        } else {
            figure.save(path)
        }?;
        print(path.display());
    }
    Ok(())
}
