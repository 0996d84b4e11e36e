//! The equations on a grid that `Wave` and `Schrodinger` solve faster than the general `Pde`.

use crate::error::{Blame, Fault};
use crate::sampling::{Field, PROFILE, Sampler, variables};
use crate::table::{DEFAULT_ALPHA, GridFields};
use crate::values::{BuiltIn, PotentialConfig};
use hamkrylov_core::System;
use hamkrylov_core::internal::check_finite;
use hamkrylov_pde::{Grid, Potential, Schrodinger, Wave};

impl GridFields {
    /// `None` if the equation has a term that these systems lack.
    pub fn specialised_system(
        &self,
        grid: &Grid,
        sampler: Sampler<'_>,
    ) -> Result<Option<Box<dyn System + Send + Sync>>, Fault> {
        let depends_on_time = |field: &Option<Field>| match field {
            Some(Field::Formula(text)) => sampler
                .scope
                .parse(text, variables(grid.axes().len()))
                .is_ok_and(|formula| formula.uses(0)),
            _ => false,
        };
        let has_other_terms = self.components != 1
            || self.dispersion.is_some()
            || self.damping.is_some()
            || self.rotation.is_some()
            || !self.observe.is_empty()
            || !self.probes.is_empty()
            || self.grid.iter().any(|axis| axis.values.is_some())
            || depends_on_time(&self.spatial_potential)
            || depends_on_time(&self.source);
        let speed = match &self.speed {
            None => 1.0,
            Some(field) => match field.as_number(sampler.scope) {
                Ok(speed) if speed.im == 0.0 => speed.re,
                _ => return Ok(None),
            },
        };
        let potential = match &self.potential {
            _ if has_other_terms => return Ok(None),
            Some(PotentialConfig::Formula(_)) => return Ok(None),
            Some(PotentialConfig::BuiltIn(built_in)) => {
                let coefficients = built_in.finite_coefficients()?;
                match built_in {
                    BuiltIn::Polynomial(_) => Potential::polynomial(&coefficients),
                    BuiltIn::Sine(amplitude) => Potential::sine(amplitude.0),
                }
            }
            None => Potential::polynomial(&[]),
        };
        let sample = |name, field: &Option<Field>| {
            let values = field.as_ref().map(|field| sampler.real(field, 1, PROFILE));
            values.transpose().blame(name)
        };
        let spatial = sample("spatial_potential", &self.spatial_potential)?;

        if self.is_wave() {
            let mut wave = Wave::new(grid.clone(), potential)
                .with_speed(speed)
                .blame("speed")?;
            if let Some(values) = &spatial {
                wave = wave
                    .with_spatial_potential(values)
                    .blame("spatial_potential")?;
            }
            if let Some(values) = &sample("source", &self.source)? {
                wave = wave.with_source(values).blame("source")?;
            }
            return Ok(Some(Box::new(wave)));
        }
        let alpha = self.alpha.unwrap_or(DEFAULT_ALPHA);
        check_finite("alpha", &[alpha]).blame("alpha")?;
        let mut system = match self.beta {
            Some(beta) => Schrodinger::cubic(grid.clone(), alpha, beta).blame("beta")?,
            None => Schrodinger::new(grid.clone(), alpha, potential).blame("potential")?,
        };
        if let Some(values) = &spatial {
            system = system
                .with_spatial_potential(values)
                .blame("spatial_potential")?;
        }
        Ok(Some(Box::new(system)))
    }
}
