//! From the fields of a config to any equation on a grid: `equation: "fields"`.

use crate::error::{Blame, Fault};
use crate::grid_system::build_grid;
use crate::memory::check_fields_fit;
use crate::model::Model;
use crate::sampling::{Field, NO_PRESET, Points, Sampler};
use crate::scope::Scope;
use crate::table::{FieldsEquation, Stepping};
use hamkrylov_core::{Communicator, Complex64};
use hamkrylov_pde::{Axis, Expression, FieldEquation, FieldError, FieldPlace};
use std::collections::BTreeMap;
use std::sync::Arc;

impl From<FieldError> for Fault {
    fn from(error: FieldError) -> Self {
        Self::new(error.part, error.message)
    }
}

/// A value of a config, with any file or array read.
enum Value<'a> {
    Number(f64),
    Formula(&'a str),
    /// The real and the imaginary parts.
    Sampled([Vec<f64>; 2]),
}

impl<'a> Value<'a> {
    fn of(
        part: &'static str,
        (name, field): (&str, &'a Field),
        sampler: Sampler<'_>,
    ) -> Result<Self, Fault> {
        Ok(match field {
            Field::Constant(value) => Self::Number(*value),
            Field::Formula(text) => Self::Formula(text),
            _ => {
                let parts = sampler.complex(field, 1, NO_PRESET);
                Self::Sampled(parts.map_err(|cause| cause.within(name)).blame(part)?)
            }
        })
    }

    fn at<'g>(&self, at: &FieldPlace<'g>) -> Expression<'g> {
        match self {
            Self::Number(value) => at.constant(*value),
            Self::Formula(text) => at.formula(text),
            Self::Sampled([re, im]) => at.sampled(re) + Complex64::I * at.sampled(im),
        }
    }
}

/// The values of a map, each with its name.
fn values<'a>(
    part: &'static str,
    map: &'a BTreeMap<String, Field>,
    sampler: Sampler<'_>,
) -> Result<Vec<(&'a str, Value<'a>)>, Fault> {
    let value =
        |(name, field): (&'a String, _)| Ok((&**name, Value::of(part, (name, field), sampler)?));
    map.iter().map(value).collect()
}

impl FieldsEquation {
    pub fn model(
        &self,
        stepping: &Stepping,
        scope: &Scope,
        communicator: Option<&Arc<dyn Communicator>>,
    ) -> Result<Model, Fault> {
        if communicator.is_some_and(|communicator| communicator.size() > 1) {
            let cause = "`fields` needs Fourier transforms, and so one rank; use threads instead";
            return Err(Fault::new("equation", cause));
        }
        if self.grid.iter().any(|axis| {
            axis.values
                .iter()
                .flatten()
                .any(|value| *value != 0.0.into())
        }) {
            let cause = "`fields` vanish on a Dirichlet wall; subtract a function that has the `values` \
                         there, and write the equation for the difference";
            return Err(Fault::new("grid", cause));
        }
        let axes = Vec::from_iter(self.grid.iter().map(Axis::from));
        check_fields_fit(&axes, self.rates.len())?;
        let grid = build_grid(&axes, self.derivatives, None)?.with_lattice(self.lattice);
        let sampler = Sampler {
            scope,
            points: Points::Grid(&grid),
            t: stepping.t_start,
        };
        let equation = FieldEquation::new(grid.clone())
            .with_t_start(stepping.t_start)
            .with_dealiasing(self.dealias);
        let (system, mut state) = self.with_formulas(equation, sampler)?.build()?;
        let ground_state = (self.ground_state.as_ref())
            .map(|wanted| wanted.find_for_fields(&system, sampler, &mut state))
            .transpose()?;
        Ok(Model {
            fields: system.fields().to_vec(),
            system: Box::new(system),
            state,
            axes: sampler.axes(),
            components: 1,
            ground_state,
        })
    }

    fn with_formulas<'a>(
        &'a self,
        mut equation: FieldEquation<'a>,
        sampler: Sampler<'_>,
    ) -> Result<FieldEquation<'a>, Fault> {
        if let Some(name) = self
            .initial
            .keys()
            .find(|name| !self.rates.contains_key(*name))
        {
            let cause = format!(
                "the field `{name}` has no entry in `rates`; a constant function belongs in `define`"
            );
            return Err(Fault::new("initial", cause));
        }
        for (name, value) in &sampler.scope.parameters {
            equation = equation.with_parameter(name, *value);
        }
        for (name, rate) in values("rates", &self.rates, sampler)? {
            let initial = match self.initial.get(name) {
                Some(field) => Value::of("initial", (name, field), sampler)?,
                None => Value::Number(0.0),
            };
            equation = equation.with_field(name, move |at| initial.at(at), move |at| rate.at(at));
        }
        for (name, value) in values("define", &self.define, sampler)? {
            equation = equation.with_definition(name, move |at| value.at(at));
        }
        if let Some(text) = &self.energy {
            equation = equation.with_energy(|at| at.formula(text));
        }
        for (name, density) in values("invariants", &self.invariants, sampler)? {
            equation = equation.with_invariant(name, move |at| density.at(at));
        }
        for (name, density) in values("observe", &self.observe, sampler)? {
            equation = equation.with_observable(name, move |at| density.at(at));
        }
        for (name, point) in &self.probes {
            equation = equation.with_probe(name, &point.values());
        }
        Ok(equation)
    }
}
