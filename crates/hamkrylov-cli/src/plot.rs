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
    let has_mass = hamkrylov::trajectory::Reader::open(first)?
        .header()
        .invariants
        == ["mass"];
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
        .subtract_mean(arguments.subtract_mean);
    let figure = arguments.title.iter().fold(figure, Figure::title);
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
