//! RON configs, and the simulations that they describe.
//!
//! ```
//! use hamkrylov_config::{Config, Simulation};
//!
//! let config = Config::parse(r#"(problem: "sine-gordon", points: 128, t_end: 1)"#)?;
//! let summary = Simulation::new(&config, None)?.run(&mut [])?;
//! assert_eq!(summary.position.steps, 100);
//! # Ok::<(), hamkrylov_config::Error>(())
//! ```

mod array;
mod config;
mod error;
mod fields;
mod forecast;
mod grid_system;
mod matrices;
mod matrix_system;
mod model;
mod outline;
mod own_equation;
mod resolve;
mod sampling;
mod scope;
mod settings;
mod simulation;
mod syntax;
mod values;

pub use config::Config;
pub use error::Error;
pub use simulation::Simulation;
