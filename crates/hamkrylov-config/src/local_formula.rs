//! A formula in the time, the coordinates and the fields at one point, as a term of an equation.

use crate::error::Cause;
use crate::other_family::with_advice;
use crate::sampling::variables;
use crate::scope::Scope;
use hamkrylov_formula::Formula;
use hamkrylov_pde::{Place, Term};

/// What a formula may ask of a component.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Quantity {
    Q,
    P,
    Density,
    /// The density of a wave.
    SquaredQ,
}

impl Quantity {
    fn name(self) -> &'static str {
        match self {
            Self::Q => "q",
            Self::P => "p",
            Self::Density | Self::SquaredQ => "rho",
        }
    }

    fn at<'g>(self, at: &Place<'g>, component: usize) -> Term<'g> {
        match self {
            Self::Q => at.q(component),
            Self::P => at.p(component),
            Self::Density => at.rho(component),
            Self::SquaredQ => at.q(component).powi(2),
        }
    }

    fn total<'g>(self, at: &Place<'g>, components: usize) -> Term<'g> {
        (1..components).fold(self.at(at, 0), |sum, k| sum + self.at(at, k))
    }
}

enum Variable {
    OfComponent(Quantity, usize),
    Total(Quantity),
}

pub(crate) struct LocalFormula {
    formula: Formula,
    axes: usize,
    components: usize,
    /// The formula's variables after the time and the coordinates.
    fields: Vec<Variable>,
}

impl LocalFormula {
    /// Components are numbered, as in `q1`. A name without a number is the only component's, or
    /// the sum of all densities.
    pub fn parse(
        text: &str,
        quantities: &[Quantity],
        scope: &Scope,
        axes: usize,
        components: usize,
    ) -> Result<Self, Cause> {
        let plain = quantities.iter().filter_map(|&quantity| {
            let variable = match quantity {
                Quantity::Density | Quantity::SquaredQ => Variable::Total(quantity),
                _ if components == 1 => Variable::OfComponent(quantity, 0),
                _ => return None,
            };
            Some((quantity.name().to_owned(), variable))
        });
        let numbered = quantities.iter().flat_map(|&quantity| {
            (0..components).map(move |k| {
                let name = format!("{}{}", quantity.name(), k + 1);
                (name, Variable::OfComponent(quantity, k))
            })
        });
        let (field_names, fields): (Vec<String>, _) = plain.chain(numbered).unzip();
        let mut names = variables(axes).to_vec();
        names.extend(field_names.iter().map(String::as_str));
        Ok(Self {
            formula: (scope.parse_real(text, &names))
                .map_err(|cause| with_advice(cause, text, &names, scope))?,
            axes,
            components,
            fields,
        })
    }

    pub fn term<'g>(&self, at: &Place<'g>) -> Term<'g> {
        let mut arguments = [at.t, at.x, at.y, at.z][..=self.axes].to_vec();
        arguments.extend(self.fields.iter().map(|field| match *field {
            Variable::OfComponent(quantity, k) => quantity.at(at, k),
            Variable::Total(quantity) => quantity.total(at, self.components),
        }));
        self.formula.term(&arguments)
    }
}

pub(crate) fn total_density<'g>(at: &Place<'g>, components: usize) -> Term<'g> {
    Quantity::Density.total(at, components)
}
