//! The field `ground_state`: a start from the state of least energy.

use crate::error::{Blame, Fault};
use crate::fields::Text;
use crate::sampling::{Field, NO_PRESET, Sampler};
use crate::scope::{Number, Scope, Value};
use crate::table::{Fields, GridFields};
use crate::values::{Numbers, PotentialConfig};
use hamkrylov_core::Complex64;
use hamkrylov_pde::{ComplexView, FieldSystem, Grid};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

macro_rules! ground_state_overrides {
    ($($name:ident: $type:ty,)+) => {
        /// The masses of a ground state, and the fields in which its system differs.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub(crate) struct GroundState {
            #[serde(default, skip_serializing_if = "Option::is_none")]
            mass: Option<Numbers>,
            $(#[serde(default, skip_serializing_if = "Option::is_none")] $name: Option<$type>,)+
            /// The factor of the state that was found.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            imprint: Option<Field>,
            /// For named fields, these values take the place of the masses.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            invariants: Option<BTreeMap<String, Number>>,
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
                self.invariants.bind(scope)?;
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
        let (Some(masses), None) = (&self.mass, &self.invariants) else {
            return Err(Fault::new(
                "ground_state",
                "give its `mass`, as in (mass: 1), and no `invariants`",
            ));
        };
        let mut masses = masses.values();
        if masses.len() == 1 {
            masses = masses.repeat(fields.components);
        }
        // A faulty imprint is reported before the long search.
        let imprint = self.sample_imprint(sampler, fields.components)?;
        let found = (system.find_ground_state(sampler.t, &masses, state)).blame("ground_state")?;
        if let Some([re, im]) = imprint {
            ComplexView::new(state).update(|index, u| u * Complex64::new(re[index], im[index]));
        }
        Ok(found)
    }

    /// The same for named fields. The imprint multiplies each complex one.
    pub fn find_for_fields(
        &self,
        system: &FieldSystem,
        sampler: Sampler<'_>,
        state: &mut [f64],
    ) -> Result<hamkrylov_pde::GroundState, Fault> {
        let refuse = |cause: &str| Err(Fault::new("ground_state", cause));
        if self.mass.is_some() || self.overrides() != Fields::default() {
            return refuse(
                r#"with `fields` it takes only `invariants` and `imprint`, as in (invariants: {"mass": 1})"#,
            );
        }
        let complex_fields = system.fields().iter().filter(|field| field.is_complex);
        let imprint = self.sample_imprint(sampler, 1)?;
        if imprint.is_some() && complex_fields.clone().count() == 0 {
            return refuse("an `imprint` multiplies the complex fields, but all fields are real");
        }
        let values = self.invariants.iter().flatten();
        let values = Vec::from_iter(values.map(|(name, value)| (&**name, value.0)));
        let found = (system.find_ground_state(sampler.t, &values, state)).blame("ground_state")?;
        if let Some([re, im]) = imprint {
            for field in complex_fields {
                let mut view = ComplexView::new(&mut state[field.range.clone()]);
                view.update(|index, u| u * Complex64::new(re[index], im[index]));
            }
        }
        Ok(found)
    }

    fn sample_imprint(
        &self,
        sampler: Sampler<'_>,
        components: usize,
    ) -> Result<Option<[Vec<f64>; 2]>, Fault> {
        let sample = |imprint| sampler.complex(imprint, components, NO_PRESET);
        (self.imprint.as_ref().map(sample).transpose())
            .map_err(|cause| cause.within("imprint"))
            .blame("ground_state")
    }
}
