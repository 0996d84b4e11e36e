//! A system on a grid: the grid itself, and the initial state.

use crate::error::{Blame, Fault};
use crate::initial_formulas::InitialFormulas;
use crate::memory::check_grid_fits;
use crate::model::Model;
use crate::sampling::{Field, INITIAL_P, INITIAL_Q, Points, Sampler};
use crate::scope::Scope;
use crate::table::{Fields, GridFields, Stepping};
use hamkrylov_core::internal::invalid;
use hamkrylov_core::{Communicator, Error};
use hamkrylov_pde::{Axis, Derivatives, Grid};
use std::sync::Arc;

const MAX_COMPONENTS: usize = 8;

impl GridFields {
    /// A ground state overrides some of the `flat` fields, from which these were lowered.
    pub fn model(
        &self,
        flat: &Fields,
        stepping: &Stepping,
        scope: &Scope,
        communicator: Option<&Arc<dyn Communicator>>,
    ) -> Result<Model, Fault> {
        if !(1..=MAX_COMPONENTS).contains(&self.components) {
            let allowed = format!("between 1 and {MAX_COMPONENTS}");
            return Err(invalid("components", self.components, allowed)).blame("components");
        }
        let axes = Vec::from_iter(self.grid.iter().map(Axis::from));
        let ranks = communicator.map_or(1, |communicator| communicator.size());
        check_grid_fits(&axes, self.components, self.ground_state.is_some(), ranks)?;
        let grid = build_grid(&axes, self.derivatives, communicator)?.with_lattice(self.lattice);
        let sampler = Sampler {
            scope,
            points: Points::Grid(&grid),
            t: stepping.t_start,
        };
        let mut pde = self.pde(&grid, sampler)?;
        self.add_columns_with_derivatives(&mut pde, scope)?;
        let mut state = self.initial_state(sampler)?;
        let ground_state = (self.ground_state.as_ref())
            .map(|wanted| wanted.find(flat, &grid, sampler, &mut state))
            .transpose()?;
        let (formulas, t) = (InitialFormulas::new(self, scope), stepping.t_start);
        Ok(Model {
            system: Box::new(pde.with_initial_formula(move |grid| formulas.sample(grid, t))),
            state,
            axes: sampler.axes(),
            components: self.components,
            fields: Vec::new(),
            ground_state,
        })
    }

    fn initial_state(&self, sampler: Sampler<'_>) -> Result<Vec<f64>, Fault> {
        if let Some(u) = &self.u {
            if matches!(u, Field::Stored(stored) if stored.preset.is_some()) {
                return Err(Fault::new("u", "give a preset as `q` and `p`"));
            }
            let parts = sampler.complex(u, self.components, INITIAL_Q).blame("u")?;
            return Ok(parts.concat());
        }
        let sample = |name, field: &Option<Field>, pick| {
            let field = field.as_ref().unwrap_or(&Field::Constant(0.0));
            sampler.real(field, self.components, pick).blame(name)
        };
        let q = sample("q", &self.q, INITIAL_Q)?;
        let p = match self.velocity {
            Some(_) => sample("velocity", &self.velocity, INITIAL_P)?,
            None => sample("p", &self.p, INITIAL_P)?,
        };
        Ok([q, p].concat())
    }
}

pub(crate) fn build_grid(
    axes: &[Axis],
    derivatives: Derivatives,
    communicator: Option<&Arc<dyn Communicator>>,
) -> Result<Grid, Fault> {
    let mut grid = Grid::new(axes).map_err(|error| match error {
        Error::Invalid {
            what: "the number of points",
            ..
        } => Fault::new("points", error),
        error => Fault::new("grid", error),
    })?;
    if let Some(communicator) = communicator {
        grid = grid.distribute(communicator.clone()).blame("grid")?;
    }
    grid.with_derivatives(derivatives).blame("derivatives")
}
