//! `hamkrylov plot`.

use crate::failure::Failure;
use crate::print;
use hamkrylov_plot::{Figure, Quantity};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// Trajectories: the field of the first is drawn, and the drift of all
    #[arg(value_name = "FILE.h5", required = true)]
    files: Vec<PathBuf>,
    /// The picture, PNG or SVG [default: the first file's name, with .png]
    #[arg(short, long, value_name = "OUT.png")]
    output: Option<PathBuf>,
    /// What to draw [default: modulus for a Schrödinger equation, else q]
    #[arg(long)]
    quantity: Option<Drawn>,
    /// The component to draw, counted from 1
    #[arg(long, value_name = "N", default_value = "1")]
    component: std::num::NonZeroUsize,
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
    let has_mass =
        header.invariants == ["mass"] || header.config.contains("equation: \"schrodinger\"");
    let quantity =
        match arguments
            .quantity
            .unwrap_or(if has_mass { Drawn::Modulus } else { Drawn::Q })
        {
            Drawn::Q => Quantity::Q,
            Drawn::P => Quantity::P,
            Drawn::Modulus => Quantity::Modulus,
        };
    let figure = Figure::open(&arguments.files)?
        .quantity(quantity)
        .component(arguments.component.get() - 1)
        .subtract_mean(arguments.subtract_mean);
    let figure = arguments.title.iter().fold(figure, Figure::title);
    let figure = arguments.column.iter().fold(figure, Figure::with_column);
    let picture = arguments
        .output
        .clone()
        .unwrap_or_else(|| first.with_extension("png"));
    if picture
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("gif"))
    {
        figure.save_animation(&picture)?;
    } else {
        figure.save(&picture)?;
    }
    print(picture.display());
    if let Some(animation) = &arguments.animate {
        let animation = animation
            .clone()
            .unwrap_or_else(|| picture.with_extension("gif"));
        figure.save_animation(&animation)?;
        print(animation.display());
    }
    Ok(())
}
