//! Linear structures: their matrices, their factorisations and their normal modes.

mod elimination;
mod inverse;
mod ldlt;
mod load;
mod matrices;
mod modal_basis;
mod modes;
mod overdamping;
mod pencil;
mod precise;
mod relaxation;
mod second_order;
mod system;

pub use system::Mechanical;
