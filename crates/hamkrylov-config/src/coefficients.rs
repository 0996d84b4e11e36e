//! The fields that multiply or drive the unknowns on a grid: `spatial_potential`, `source` and `damping`.

use crate::error::{Blame, Fault};
use crate::other_family::{USE_FIELDS, with_advice};
use crate::sampling::{Field, PROFILE, Sampler, variables};
use crate::table::GridFields;
use hamkrylov_pde::{Equation, Place, Term};

/// A function of the time and the point.
pub(crate) type Coefficient = Box<dyn for<'g> Fn(&Place<'g>) -> Term<'g>>;

enum Coefficients {
    Common(Coefficient),
    OfEachComponent(Vec<Coefficient>),
}

impl GridFields {
    /// Adds `W`, `s` and `γ`. Where `W` or `s` differs between the components, it becomes a part of `V`.
    pub fn with_coefficients(
        &self,
        mut equation: Equation,
        sampler: Sampler<'_>,
    ) -> Result<Equation, Fault> {
        if let Some(field) = &self.spatial_potential {
            equation = match self.coefficients("spatial_potential", field, sampler)? {
                Coefficients::Common(w) => equation.with_spatial_potential(w),
                Coefficients::OfEachComponent(all) => {
                    all.iter().enumerate().fold(equation, |equation, (k, w)| {
                        equation.with_potential(|at| match self.is_wave() {
                            true => 0.5 * w(at) * at.q(k).powi(2),
                            false => 0.5 * w(at) * at.rho(k),
                        })
                    })
                }
            };
        }
        if let Some(field) = &self.source {
            equation = match self.coefficients("source", field, sampler)? {
                Coefficients::Common(s) => equation.with_source(s),
                Coefficients::OfEachComponent(all) => {
                    all.iter().enumerate().fold(equation, |equation, (k, s)| {
                        equation.with_potential(|at| -s(at) * at.q(k))
                    })
                }
            };
        }
        if let Some(field) = &self.damping {
            equation = equation.with_damping(self.coefficient("damping", field, sampler)?);
        }
        Ok(equation)
    }

    fn coefficients(
        &self,
        name: &'static str,
        field: &Field,
        sampler: Sampler<'_>,
    ) -> Result<Coefficients, Fault> {
        let refusal = match self.coefficient(name, field, sampler) {
            Ok(common) => return Ok(Coefficients::Common(common)),
            Err(fault) => fault,
        };
        let each = match field {
            Field::List(list) if list.len() == self.components => {
                let each = list.iter().map(|own| self.coefficient(name, own, sampler));
                each.collect::<Result<_, _>>()?
            }
            _ => {
                let values = sampler
                    .real(field, self.components, PROFILE)
                    .map_err(|_| refusal)?;
                let each = values.chunks(values.len() / self.components);
                each.map(|own| sampled(own.to_vec())).collect()
            }
        };
        Ok(Coefficients::OfEachComponent(each))
    }

    fn coefficient(
        &self,
        name: &'static str,
        field: &Field,
        sampler: Sampler<'_>,
    ) -> Result<Coefficient, Fault> {
        // Sampling also refuses a constant or a formula that is not finite on the grid.
        let values = self.profile(name, field, sampler)?;
        Ok(match field {
            &Field::Constant(value) => Box::new(move |at| at.constant(value)),
            Field::Formula(text) => {
                let formula = self.local_formula(text, &[], sampler.scope).blame(name)?;
                Box::new(move |at| formula.term(at))
            }
            _ => sampled(values),
        })
    }

    /// The values of a real function of the point that serves all components.
    pub fn profile(
        &self,
        name: &'static str,
        field: &Field,
        sampler: Sampler<'_>,
    ) -> Result<Vec<f64>, Fault> {
        let advise = |cause| match field {
            Field::Formula(text) => {
                with_advice(cause, text, variables(self.grid.len()), sampler.scope)
            }
            _ => match sampler.real(field, self.components, PROFILE) {
                Ok(_) => format!("this must be the same for all components; {USE_FIELDS}").into(),
                Err(_) if matches!(field, Field::Stored(_)) => cause,
                Err(cause) => cause,
            },
        };
        sampler.real(field, 1, PROFILE).map_err(advise).blame(name)
    }
}

fn sampled(values: Vec<f64>) -> Coefficient {
    Box::new(move |at| at.sampled(&values))
}
