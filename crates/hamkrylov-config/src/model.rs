//! From a resolved config to a system and its initial state.

use crate::columns::check_column_names;
use crate::error::Fault;
use crate::scope::Scope;
use crate::table::{
    Fields, FieldsEquation, GridFields, LinearFields, MechanicalFields, QuantumFields, Stepping,
};
use crate::values::Equation;
use hamkrylov_core::{Communicator, Method, System};
use std::sync::Arc;

/// A system and its state, with the coordinates of its points.
pub(crate) struct Model {
    pub system: Box<dyn System + Send + Sync>,
    pub state: Vec<f64>,
    pub axes: Vec<Vec<f64>>,
    pub components: usize,
    /// Unless the state is `[q; p]`.
    pub fields: Vec<hamkrylov_pde::NamedField>,
    pub ground_state: Option<hamkrylov_pde::GroundState>,
}

impl Model {
    /// Builds the system, and evaluates the initial state. Where that is absent, it is zero.
    pub fn new(
        fields: &Fields,
        stepping: &Stepping,
        scope: &Scope,
        communicator: Option<&Arc<dyn Communicator>>,
    ) -> Result<Self, Fault> {
        let ranks = communicator.map_or(1, |communicator| communicator.size());
        if ranks > 1 && stepping.method == Method::Extended {
            return Err(Fault::new(
                "method",
                "`extended` factorises the matrix, so it needs one rank",
            ));
        }
        let model = match stepping.equation {
            Equation::Wave | Equation::Schrodinger => {
                GridFields::lower(fields)?.model(fields, stepping, scope, communicator)?
            }
            Equation::Fields => {
                FieldsEquation::lower(fields)?.model(stepping, scope, communicator)?
            }
            Equation::Custom => {
                return Err(Fault::new(
                    "equation",
                    "a custom system runs only in the program that defines it",
                ));
            }
            equation if ranks > 1 => {
                return Err(Fault::new(
                    "equation",
                    format!("a {equation} system runs on one rank only"),
                ));
            }
            Equation::Linear => LinearFields::lower(fields)?.model(stepping, scope)?,
            Equation::Mechanical => MechanicalFields::lower(fields)?.model(stepping, scope)?,
            Equation::Quantum => QuantumFields::lower(fields)?.model(stepping, scope)?,
        };
        check_column_names(fields, &*model.system)?;
        Ok(model)
    }

    /// The length of the state on all ranks together.
    pub fn whole_len(&self) -> usize {
        let points: usize = self.axes.iter().map(Vec::len).product();
        (self.fields.last()).map_or(2 * self.components * points, |last| last.range.end)
    }

    /// The indices of the unknowns stand for their coordinates.
    pub fn without_grid(system: Box<dyn System + Send + Sync>, state: Vec<f64>) -> Self {
        Self {
            axes: vec![(0..state.len() / 2).map(|i| i as f64).collect()],
            components: 1,
            fields: Vec::new(),
            ground_state: None,
            system,
            state,
        }
    }
}
