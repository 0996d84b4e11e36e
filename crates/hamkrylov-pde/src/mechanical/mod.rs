//! Linear structures, and the two ways to step them at a cost that no frequency sets.

mod collocation;
mod creep;
mod elimination;
mod inverse;
mod ldlt;
mod load;
mod matrices;
mod modal;
mod modes;
mod oscillator;
mod precise;
mod system;

pub use system::Mechanical;
