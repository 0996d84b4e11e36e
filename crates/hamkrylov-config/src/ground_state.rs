//! The field `ground_state`: a start from the state of least energy.

use crate::error::{Blame, Fault};
use crate::fields::Text;
use crate::sampling::{Field, NO_PRESET, Sampler};
use crate::scope::{Number, Scope, Value};
use crate::table::{Fields, GridFields};
use crate::values::{Numbers, PotentialConfig};
use hamkrylov_core::Complex64;
use hamkrylov_pde::{ComplexView, Grid};
use serde::{Deserialize, Serialize};

macro_rules! ground_state_overrides {
    ($($name:ident: $type:ty,)+) => {
        /// The masses of a ground state, and the fields in which its system differs.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub(crate) struct GroundState {
            mass: Numbers,
            $(#[serde(default, skip_serializing_if = "Option::is_none")] $name: Option<$type>,)+
            /// The factor of the state that was found.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            imprint: Option<Field>,
        }

        impl GroundState {
            fn overrides(&self) -> Fields {
                Fields { $($name: self.$name.clone(),)+ ..Fields::default() }
            }
        }

        impl Value for GroundState {
            fn bind(&mut self, scope: &Scope) -> Result<(), String> {
                $(self.$name.bind(scope)?;)+
                self.imprint.bind(scope)?;
                self.mass.bind(scope)
            }

            fn visit_inputs(&mut self, text: Text, visit: &mut dyn FnMut(&mut Field, Text)) {
                $(self.$name.visit_inputs(text, visit);)+
                self.imprint.visit_inputs(text, visit);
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
    /// Replaces the guess in `state` by the ground state of the system that `fields` describe,
    /// times the imprint.
    pub fn find(
        &self,
        fields: &Fields,
        grid: &Grid,
        sampler: Sampler<'_>,
        state: &mut [f64],
    ) -> Result<hamkrylov_pde::GroundState, Fault> {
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
        // A faulty imprint is reported before the long search.
        let sample = |imprint| sampler.complex(imprint, fields.components, NO_PRESET);
        let imprint = (self.imprint.as_ref().map(sample).transpose())
            .map_err(|cause| cause.within("imprint"))
            .blame("ground_state")?;
        let found = (system.find_ground_state(sampler.t, &masses, state)).blame("ground_state")?;
        if let Some([re, im]) = imprint {
            ComplexView::new(state).update(|index, u| u * Complex64::new(re[index], im[index]));
        }
        Ok(found)
    }
}
