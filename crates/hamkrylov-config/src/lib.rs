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

// The macro that lowers the table recurses up to twice for each reader of each row.
#![recursion_limit = "512"]

mod array;
mod axis;
mod coefficients;
mod columns;
mod config;
mod disk_forecast;
mod error;
mod fields;
mod fields_system;
mod forecast;
#[doc(hidden)]
pub mod front_end;
mod grid_equation;
mod grid_system;
mod ground_state;
mod initial_formulas;
mod local_formula;
mod lower;
mod matrices;
mod matrix_system;
mod memory;
mod model;
mod other_family;
mod outline;
mod output;
mod preset;
mod resolve;
mod resume;
mod sampling;
mod scope;
mod settings;
mod simulation;
mod syntax;
mod table;
mod values;

pub use config::Config;
pub use error::Error;
pub use simulation::Simulation;
