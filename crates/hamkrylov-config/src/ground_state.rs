//! The field `ground_state`: a start from the state of least energy.

use crate::error::{Blame, Fault};
use crate::fields::Text;
use crate::sampling::{Field, Sampler};
use crate::scope::{Number, Scope, Value};
use crate::table::{Fields, GridFields};
use crate::values::{Numbers, PotentialConfig};
use hamkrylov_pde::Grid;
use serde::{Deserialize, Serialize};

macro_rules! ground_state_overrides {
    ($($name:ident: $type:ty,)+) => {
        /// The masses of a ground state, and the fields in which its system differs.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub(crate) struct GroundState {
            mass: Numbers,
            $(#[serde(default, skip_serializing_if = "Option::is_none")] $name: Option<$type>,)+
        }

        impl GroundState {
            fn overrides(&self) -> Fields {
                Fields { $($name: self.$name.clone(),)+ ..Fields::default() }
            }
        }

        impl Value for GroundState {
            fn bind(&mut self, scope: &Scope) -> Result<(), String> {
                $(self.$name.bind(scope)?;)+
                self.mass.bind(scope)
            }

            fn visit_inputs(&mut self, text: Text, visit: &mut dyn FnMut(&mut Field, Text)) {
                $(self.$name.visit_inputs(text, visit);)+
            }
        }
    };
}

// In the order in which trajectories store them.
ground_state_overrides! {
    alpha: Number,
    beta: Number,
    dispersion: String,
    potential: PotentialConfig,
    spatial_potential: Field,
    rotation: Number,
}

impl GroundState {
    /// Replaces the guess in `state` by the ground state of the system that `fields` describe.
    pub fn find(
        &self,
        fields: &Fields,
        grid: &Grid,
        sampler: Sampler<'_>,
        state: &mut [f64],
    ) -> Result<(), Fault> {
        let fields = GridFields {
            damping: None,
            ..GridFields::lower(&self.overrides().over(fields.clone()))?
        };
        let system = fields.pde(grid, sampler).map_err(|fault| Fault {
            field: "ground_state",
            cause: fault.cause.within(fault.field),
        })?;
        let mut masses = self.mass.values();
        if masses.len() == 1 {
            masses = masses.repeat(fields.components);
        }
        system
            .ground_state(sampler.t, &masses, state)
            .blame("ground_state")
    }
}
