//! Pictures of hamkrylov's results, as PNG, SVG or GIF, with no system font or graphics library.
//!
//! [`Figure`] draws the field and the energy drift in trajectory files. [`save_panels`] draws any
//! other curves:
//!
//! ```
//! use hamkrylov_plot::{Panel, Series, save_panels};
//!
//! let errors = vec![(2.0, 1e-1), (4.0, 1e-4), (6.0, 1e-9)];
//! let panel = Panel::new("φ₁(tH)b", "dimension", "relative error")
//!     .log_y()
//!     .series(Series::new("arnoldi", errors).markers());
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("errors.svg");
//! save_panels(path, "Convergence", &[panel], 1)?;
//! # Ok::<(), hamkrylov_plot::Error>(())
//! ```

#![forbid(unsafe_code)]

// Data is first laid out as a `page::Page`, which knows no file format, and then rendered.
mod axis;
mod curve;
mod error;
mod figure;
mod font;
mod legend;
mod page;
mod palette;
mod panel;
mod rect;
mod render;
mod series;

pub use error::Error;
pub use figure::{Figure, Quantity};
pub use panel::{Panel, save_panels};
pub use series::Series;
