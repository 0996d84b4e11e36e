//! A config, and what the reference knows of its equation.

use super::dice::Dice;
use std::fmt::Display;

/// `y' = f(t, y)` with `y = [q; p]`, written without the library.
pub trait Equation {
    /// Adds `f(t, y)` to the rates of `q` and `p`.
    fn add_rate(&self, t: f64, state: [&[f64]; 2], rate: [&mut [f64]; 2]);

    /// None if the system is not Hamiltonian.
    fn energy(&self, t: f64, state: [&[f64]; 2]) -> Option<f64>;

    /// The diagnostics columns that the run must log, by name.
    fn columns(&self, t: f64, state: [&[f64]; 2]) -> Vec<(String, f64)>;
}

/// What is decided before the system is drawn, since its terms depend on it.
#[derive(Clone, Copy)]
pub struct Scenario {
    pub t_start: f64,
    /// 1, or -1 for a run backwards.
    pub direction: f64,
    /// A factor on every term but the constant linear part. Where it is small, an exponential
    /// stepper must be accurate at steps that do not resolve that part.
    pub strength: f64,
}

impl Scenario {
    const WEAK: f64 = 1e-6;

    pub fn draw(dice: &mut Dice) -> Self {
        Self {
            t_start: dice.pick(&[0.0, 0.0, 0.7, -3.25]),
            direction: dice.pick(&[1.0, 1.0, 1.0, -1.0]),
            strength: dice.pick(&[1.0, 1.0, 1.0, Self::WEAK]),
        }
    }

    pub fn is_weak(&self) -> bool {
        self.strength == Self::WEAK
    }
}

/// The fields of a config, and what follows from them for the test.
#[derive(Default)]
pub struct Description {
    fields: Vec<(&'static str, String)>,
    /// Fields that the manual refuses in this config. The refusal must name one of them.
    pub conflicts: Vec<&'static str>,
    /// Likewise, but the config may also run, and must then be right.
    pub limitations: Vec<&'static str>,
    /// An upper estimate of the angular frequencies and decay rates of the solution and the terms.
    pub fastest_rate: f64,
    /// A lower bound of the highest frequency of the constant linear part, or 0 if no stepper
    /// promises to solve that part exactly.
    pub linear_frequency: f64,
    /// Times at which a term is not smooth. The reference steps onto them.
    pub breakpoints: Vec<f64>,
    pub is_separable: bool,
    /// Whether the rate is other than `J∇E`.
    pub is_damped: bool,
}

impl Description {
    pub fn set(&mut self, name: &'static str, value: impl Display) {
        self.fields.push((name, value.to_string()));
    }

    pub fn set_quoted(&mut self, name: &'static str, text: impl Display) {
        self.set(name, format_args!("\"{text}\""));
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        let field = self.fields.iter().find(|field| field.0 == name)?;
        Some(field.1.trim_matches('"'))
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    pub fn config(&self) -> String {
        let line = |(name, value): &(&str, String)| format!("    {name}: {value},\n");
        format!("(\n{})", String::from_iter(self.fields.iter().map(line)))
    }
}

/// An initial value problem.
pub struct Problem {
    pub equation: Box<dyn Equation>,
    pub start: Vec<f64>,
}
