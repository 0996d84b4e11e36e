//! A sine-Gordon ring soliton in two dimensions: it collapses, and rebounds.

use hamkrylov::config::{Config, Simulation};
use hamkrylov_plot::Figure;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    std::fs::create_dir_all("out")?;
    let mut simulation = Simulation::new(
        &Config::parse(include_str!("../data/ring-soliton-2d.ron"))?,
        None,
    )?;
    simulation.record("out/ring_soliton_2d.h5", true)?;
    let summary = simulation.run(&mut [])?;
    Figure::open(&["out/ring_soliton_2d.h5"])?
        .title("Ring soliton")
        .save("out/ring_soliton_2d.png")?;
    println!(
        "energy drift {:.1e}; wrote out/ring_soliton_2d.h5 and .png",
        summary.position.max_drift
    );
    Ok(())
}
