//! A system on a grid: a built-in one where that will do, and its initial state.

use crate::error::{Blame, Fault};
use crate::fields::Fields;
use crate::resolve::required;
use crate::sampling::{Field, PROFILE, Pick, Sampler, variables};
use crate::scope::value;
use crate::values::{BuiltIn, Equation, Name, PotentialConfig};
use hamkrylov_core::System;
use hamkrylov_core::internal::check_finite;
use hamkrylov_pde::{Grid, Potential, Schrodinger, Wave};

impl Fields {
    pub fn is_wave(&self) -> bool {
        self.equation == Some(Name(Equation::Wave))
    }

    pub fn component_count(&self) -> usize {
        value(&self.components).unwrap_or(1)
    }

    pub fn grid_system(
        &self,
        grid: &Grid,
        sampler: Sampler<'_>,
    ) -> Result<Box<dyn System + Send + Sync>, Fault> {
        let sample = |name, field: &Option<Field>| {
            field
                .as_ref()
                .map(|field| sampler.real(field, 1, PROFILE))
                .transpose()
                .blame(name)
        };
        let (spatial, source) = (
            sample("spatial_potential", &self.spatial_potential)?,
            sample("source", &self.source)?,
        );
        let formula = |field: &Option<Field>| match field {
            Some(Field::Formula(text)) => {
                sampler.scope.parse(text, variables(grid.axes().len())).ok()
            }
            _ => None,
        };
        let is_driven = [&self.spatial_potential, &self.source]
            .into_iter()
            .any(|field| formula(field).is_some_and(|formula| formula.uses(0)));
        let speed = match &self.speed {
            None => Some(1.0),
            Some(Field::Constant(speed)) => Some(*speed),
            Some(Field::Formula(text)) => sampler
                .scope
                .parse_real(text, &[])
                .ok()
                .map(|formula| formula.value(&[])),
            Some(_) => None,
        };
        let potential = match &self.potential {
            Some(PotentialConfig::BuiltIn(BuiltIn::Polynomial(coefficients))) => {
                let coefficients = Vec::from_iter(coefficients.iter().map(|c| c.0));
                check_finite("it", &coefficients)
                    .map(|()| Some(Potential::polynomial(&coefficients)))
            }
            Some(PotentialConfig::BuiltIn(BuiltIn::Sine(a))) => {
                check_finite("it", &[a.0]).map(|()| Some(Potential::sine(a.0)))
            }
            Some(PotentialConfig::Formula(_)) => Ok(None),
            None => Ok(Some(Potential::polynomial(&[]))),
        };
        let has_more = self.component_count() != 1
            || [
                self.dispersion.is_some(),
                self.damping.is_some(),
                self.rotation.is_some(),
                self.observe.is_some(),
                self.probes.is_some(),
            ]
            .contains(&true)
            || self.grid.iter().flatten().any(|axis| axis.values.is_some());
        let (Some(potential), Some(speed), false) =
            (potential.blame("potential")?, speed, is_driven || has_more)
        else {
            return Ok(Box::new(self.own_equation(grid, sampler)?));
        };

        if self.is_wave() {
            let wave = Wave::new(grid.clone(), potential)
                .with_speed(speed)
                .blame("speed")?;
            let wave = spatial
                .iter()
                .try_fold(wave, |wave, w| wave.with_spatial_potential(w))
                .blame("spatial_potential")?;
            return Ok(Box::new(
                source
                    .iter()
                    .try_fold(wave, |wave, s| wave.with_source(s))
                    .blame("source")?,
            ));
        }
        let alpha = required("alpha", &self.alpha)?.0;
        check_finite("alpha", &[alpha]).blame("alpha")?;
        let system = match value(&self.beta) {
            Some(beta) => Schrodinger::cubic(grid.clone(), alpha, beta).blame("beta")?,
            None => Schrodinger::new(grid.clone(), alpha, potential).blame("potential")?,
        };
        Ok(Box::new(
            spatial
                .iter()
                .try_fold(system, |system, w| system.with_spatial_potential(w))
                .blame("spatial_potential")?,
        ))
    }

    /// The state that the `initial` fields describe.
    pub fn grid_state(
        &self,
        initial: &Self,
        grid: &Grid,
        sampler: Sampler<'_>,
    ) -> Result<Vec<f64>, Fault> {
        let count = self.component_count();
        let picks: [Pick; 2] = [
            |preset, x| (preset.initial)(x)[0],
            |preset, x| (preset.initial)(x)[1],
        ];
        let mut state = match &initial.u {
            Some(Field::Stored(stored)) if stored.preset.is_some() => {
                return Err(Fault::new("u", "give a preset as `q` and `p`"));
            }
            Some(u) => sampler.complex(u, count, picks[0]).blame("u")?.concat(),
            None => Vec::new(),
        };
        for (name, field, pick) in [
            ("q", &initial.q, picks[0]),
            ("p", &initial.p, picks[1]),
            ("velocity", &initial.velocity, picks[1]),
        ] {
            state.extend(
                field
                    .as_ref()
                    .map(|field| sampler.real(field, count, pick))
                    .transpose()
                    .blame(name)?
                    .unwrap_or_default(),
            );
        }
        if let Some(ground) = initial.ground_state.clone() {
            let (own, masses) = (self.clone(), ground.mass.values());
            let system = Self {
                dispersion: ground
                    .dispersion
                    .or(own.dispersion.filter(|_| ground.alpha.is_none())),
                alpha: ground.alpha.or(own.alpha),
                potential: ground
                    .potential
                    .clone()
                    .or(own.potential.filter(|_| ground.beta.is_none())),
                beta: ground
                    .beta
                    .or(own.beta.filter(|_| ground.potential.is_none())),
                spatial_potential: ground.spatial_potential.or(own.spatial_potential),
                rotation: ground.rotation.or(own.rotation),
                damping: None,
                ..own
            };
            let system = system.own_equation(grid, sampler).map_err(|fault| {
                Fault::new(
                    "ground_state",
                    format!("{}: {}", fault.field, fault.message),
                )
            })?;
            let masses = if masses.len() == 1 {
                masses.repeat(count)
            } else {
                masses
            };
            system
                .ground_state(sampler.t, &masses, &mut state)
                .blame("ground_state")?;
        }
        Ok(state)
    }
}
