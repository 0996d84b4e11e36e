//! What a system offers to splitting methods.

use crate::Operator;
use std::any::Any;

/// `kick(b₀h) flow(a₀h) kick(b₁h) … flow(aₛ₋₁h) kick(bₛh)`, which reads the same backwards.
#[derive(Clone, Debug, PartialEq)]
pub struct Splitting {
    /// The `bⱼ`. The first may be zero.
    pub kicks: Vec<f64>,
    /// The `aⱼ`.
    pub flows: Vec<f64>,
    /// Up to this `h·ω`, a mere drift in place of the flow is stable, and nearly as accurate.
    pub drift_limit: f64,
}

impl Splitting {
    /// The first stage whose flow is as long as this one's.
    pub fn twin(&self, stage: usize) -> usize {
        stage.min(self.flows.len() - 1 - stage)
    }
}

/// Plans, tables and vectors that a stepper keeps for a system.
pub type Memory = Option<Box<dyn Any + Send + Sync>>;

/// A field in two parts with known flows: a linear one, and a kick, which acts point by point.
pub trait Flows {
    /// Whether the kick's triple commutator with the linear part vanishes, as Nyström methods need.
    fn is_nystrom(&self) -> bool;

    /// The linear part.
    fn free_part(&self) -> &dyn Operator;

    /// Applies the kick's flow at the time `t`, over `duration`.
    fn kick(&self, t: f64, duration: f64, y: &mut [f64]);

    /// Takes a whole step, unless it has no faster way than a Krylov method for each flow.
    fn step(
        &self,
        memory: &mut Memory,
        splitting: &Splitting,
        span: (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> bool;
}
