//! From a config's formulas to the terms of an equation.

use crate::error::{Blame, Fault};
use crate::fields::Fields;
use crate::sampling::{Field, PROFILE, Sampler, variables};
use crate::scope::value;
use crate::values::{BuiltIn, PotentialConfig};
use hamkrylov_core::Error;
use hamkrylov_core::internal::invalid;
use hamkrylov_formula::Formula;
use hamkrylov_pde::{Equation, Grid, Pde, Place, Term};

const MAX_COMPONENTS: usize = 8;

/// A formula of the time, the point and some fields.
struct Local {
    formula: Formula,
    axes: usize,
    /// Each field's name, and its component; without one, the sum over all.
    fields: Vec<(&'static str, Option<usize>)>,
    components: usize,
}

impl Local {
    fn term<'g>(&self, at: &Place<'g>) -> Term<'g> {
        let field = |&(name, component): &(&str, Option<usize>)| match (name, component) {
            ("q", Some(k)) => at.q(k),
            ("p", Some(k)) => at.p(k),
            (_, Some(k)) => at.rho(k),
            (_, None) => total_density(at, self.components),
        };
        let places = [at.t, at.x, at.y, at.z].into_iter().take(1 + self.axes);
        self.formula
            .term(&Vec::from_iter(places.chain(self.fields.iter().map(field))))
    }
}

fn total_density<'g>(at: &Place<'g>, components: usize) -> Term<'g> {
    (1..components).fold(at.rho(0), |sum, k| sum + at.rho(k))
}

fn built_in<'g>(potential: &BuiltIn, at: &Place<'g>, s: Term<'g>) -> Term<'g> {
    match potential {
        BuiltIn::Polynomial(coefficients) => coefficients
            .iter()
            .rev()
            .fold(at.constant(0.0), |sum, c| sum * s + c.0),
        BuiltIn::Sine(amplitude) => amplitude.0 * (1.0 - s.cos()),
    }
}

impl Fields {
    pub fn own_equation(&self, grid: &Grid, sampler: Sampler<'_>) -> Result<Pde, Fault> {
        let (components, axes) = (self.component_count(), grid.axes().len());
        if !(1..=MAX_COMPONENTS).contains(&components) {
            return Err(Fault::new(
                "components",
                invalid(
                    "components",
                    components,
                    format!("between 1 and {MAX_COMPONENTS}"),
                ),
            ));
        }
        let mut equation = match self.is_wave() {
            true => Equation::wave(grid.clone()),
            false => Equation::schrodinger(grid.clone(), value(&self.alpha).unwrap_or(-0.5)),
        };
        equation = self.with_linear_part(equation.with_components(components), axes, sampler)?;

        let local = |text: &str, names: &[&'static str]| {
            let numbered = names.iter().flat_map(|&name| {
                (0..components).map(move |k| (format!("{name}{}", k + 1), (name, Some(k))))
            });
            let plain = names
                .iter()
                .filter(|name| components == 1 || **name == "rho")
                .map(|&name| (name.to_owned(), (name, (components == 1).then_some(0))));
            let (words, fields): (Vec<String>, _) = plain.chain(numbered).unzip();
            let words = Vec::from_iter(
                variables(axes)
                    .iter()
                    .copied()
                    .chain(words.iter().map(String::as_str)),
            );
            sampler.scope.parse_real(text, &words).map(|formula| Local {
                formula,
                axes,
                fields,
                components,
            })
        };
        equation =
            match (&self.potential, value(&self.beta)) {
                (Some(PotentialConfig::Formula(text)), _) => {
                    let local = local(text, &[if self.is_wave() { "q" } else { "rho" }])
                        .blame("potential")?;
                    equation.with_potential(|at| local.term(at))
                }
                (Some(PotentialConfig::BuiltIn(potential)), _) if self.is_wave() => (0..components)
                    .fold(equation, |equation, k| {
                        equation.with_potential(|at| built_in(potential, at, at.q(k)))
                    }),
                (Some(PotentialConfig::BuiltIn(potential)), _) => equation
                    .with_potential(|at| built_in(potential, at, total_density(at, components))),
                (None, Some(beta)) => equation
                    .with_potential(|at| 0.25 * beta * total_density(at, components).powi(2)),
                (None, None) => equation,
            };
        for (name, field) in [
            ("spatial_potential", &self.spatial_potential),
            ("source", &self.source),
            ("damping", &self.damping),
        ] {
            let Some(field) = field else { continue };
            let values = sampler.real(field, 1, PROFILE).blame(name)?;
            let formula = if let Field::Formula(text) = field {
                Some(local(text, &[]).blame(name)?)
            } else {
                None
            };
            let term: &dyn for<'g> Fn(&Place<'g>) -> Term<'g> = &|at| match (field, &formula) {
                (Field::Constant(value), _) => at.constant(*value),
                (_, Some(formula)) => formula.term(at),
                _ => at.sampled(&values),
            };
            equation = match name {
                "source" => equation.with_source(term),
                "damping" => equation.with_damping(term),
                _ => equation.with_spatial_potential(term),
            };
        }
        for (name, field) in self.observe.iter().flatten() {
            let Field::Formula(text) = field else {
                return Err(Fault::new(
                    "observe",
                    format!("on a grid, {name:?} needs a formula in double quotes"),
                ));
            };
            let local = local(
                text,
                &["q", "p", "rho"][..if self.is_wave() { 2 } else { 3 }],
            )
            .blame("observe")?;
            equation = equation.with_observable(name, |at| local.term(at));
        }
        for (name, point) in self.probes.iter().flatten() {
            equation = equation.with_probe(name, &point.values());
        }
        equation.build().map_err(blame)
    }

    fn with_linear_part(
        &self,
        mut equation: Equation,
        axes: usize,
        sampler: Sampler<'_>,
    ) -> Result<Equation, Fault> {
        if let Some(speed) = &self.speed {
            if let Field::Formula(text) = speed {
                sampler
                    .scope
                    .parse(text, &variables(axes)[1..])
                    .blame("speed")?;
            }
            let mut speeds = sampler.real(speed, 1, PROFILE).blame("speed")?.into_iter();
            equation = equation.with_speed(|_| speeds.next().unwrap_or(f64::NAN));
        }
        if let Some(text) = &self.dispersion {
            let symbol = sampler
                .scope
                .parse_real(text, &["k", "kx", "ky", "kz"][..=axes])
                .blame("dispersion")?;
            equation = equation.with_dispersion(move |[x, y, z]| {
                symbol.value(&[(x * x + y * y + z * z).sqrt(), x, y, z])
            });
        }
        for (index, values) in self
            .grid
            .iter()
            .flatten()
            .enumerate()
            .filter_map(|(index, axis)| Some((index, axis.values.as_ref()?)))
        {
            let [lower, upper] = &values[..] else {
                return Err(Fault::new("values", "give one for each end, as in [-1, 1]"));
            };
            equation = equation.with_values(index, [lower.0, upper.0]);
        }
        Ok(equation.with_rotation(value(&self.rotation).unwrap_or(0.0)))
    }
}

/// The field that an error names.
fn blame(error: Error) -> Fault {
    let (Error::Invalid { what, .. } | Error::NonFinite { what }) = error else {
        return Fault::new("equation", error);
    };
    Fault::new(what.rsplit(' ').next().unwrap_or(what), error)
}
