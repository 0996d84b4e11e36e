//! The fields of the six model problems.

use crate::sampling::Field;
use crate::scope::Number;
use crate::table::Fields;
use crate::values::{BuiltIn, Equation, Name, PotentialConfig};
use hamkrylov_pde::{Definition, Problem, Terms};

pub(crate) fn preset(problem: Problem) -> Fields {
    let (definition, own) = (Definition::of(problem), || Some(Field::preset(problem)));
    let common = Fields {
        equation: Some(Name(Equation::Wave)),
        grid: Some(vec![definition.axis.into()]),
        lattice: Some(true),
        q: own(),
        p: own(),
        step: Some(definition.step.into()),
        t_end: Some(definition.t_end.into()),
        ..Fields::default()
    };
    let profile = definition.profile.and_then(|_| own());
    let potential = match definition.terms {
        Terms::SineWave => BuiltIn::Sine(1.0.into()),
        Terms::PolynomialWave(coefficients) => {
            BuiltIn::Polynomial(coefficients.iter().copied().map(Number::from).collect())
        }
        Terms::Schrodinger { alpha, beta } => {
            let (equation, alpha, beta) = (
                Some(Name(Equation::Schrodinger)),
                Some(alpha.into()),
                Some(beta.into()),
            );
            return Fields {
                equation,
                alpha,
                beta,
                spatial_potential: profile,
                ..common
            };
        }
    };
    Fields {
        potential: Some(PotentialConfig::BuiltIn(potential)),
        source: profile,
        ..common
    }
}
