//! Fills in the defaults, and compares a config with a trajectory's.

use crate::error::Fault;
use crate::fields::Fields;
use crate::sampling::Field;
use crate::scope::{Number, value};
use crate::values::{BuiltIn, Equation, Name, PotentialConfig};
use hamkrylov_core::Options;
use hamkrylov_integrators::Scheme;
use hamkrylov_pde::{Derivatives, Problem, Terms};

/// Steps between frames, unless output times are given.
const SAVE_EVERY: usize = 10;
/// The error of a run that is given no step.
const ACCURACY: f64 = 1e-6;
/// Krylov errors add up over the steps, so they get this share of an accuracy.
const KRYLOV_SHARE: f64 = 1e-4;
const FINEST_TOL: f64 = 1e-13;

impl Equation {
    /// The fields that describe a system of this family.
    fn fields(self) -> &'static [&'static str] {
        match self {
            Self::Wave => &[
                "grid",
                "points",
                "derivatives",
                "speed",
                "potential",
                "spatial_potential",
                "source",
                "components",
                "dispersion",
                "damping",
                "observe",
                "probes",
                "q",
                "p",
                "velocity",
            ],
            Self::Schrodinger => &[
                "grid",
                "points",
                "derivatives",
                "alpha",
                "beta",
                "components",
                "dispersion",
                "damping",
                "rotation",
                "ground_state",
                "observe",
                "probes",
                "u",
                "potential",
                "spatial_potential",
                "q",
                "p",
            ],
            Self::Quantum => &["hamiltonian", "drives", "observe", "probes", "u", "q", "p"],
            Self::Custom => &[],
            Self::Linear => &["matrix", "constant", "q", "p"],
            Self::Mechanical => &[
                "mass",
                "stiffness",
                "damping",
                "rayleigh",
                "force",
                "amplitude",
                "probes",
                "q",
                "p",
                "velocity",
            ],
        }
    }
}

fn preset(problem: Problem) -> Fields {
    let (definition, own) = (problem.definition(), || Some(Field::preset(problem)));
    let common = Fields {
        equation: Some(Name(Equation::Wave)),
        grid: Some(vec![definition.axis.into()]),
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

/// The value of a field that has no default.
pub(crate) fn required<'a, T>(field: &'static str, value: &'a Option<T>) -> Result<&'a T, Fault> {
    value
        .as_ref()
        .ok_or_else(|| Fault::new(field, "this field is missing, and has no default"))
}

impl Fields {
    /// The same simulation, with every default spelt out.
    pub fn resolve(&self) -> Result<Self, Fault> {
        let mut base = self
            .problem
            .map_or_else(Self::default, |problem| preset(problem.0));
        let Some(Name(equation)) = self.equation.or(base.equation) else {
            let names = |all: Vec<&str>| all.join(", ");
            let problems = names(Problem::ALL.iter().map(|problem| problem.name()).collect());
            let built_in = Equation::ALL
                .iter()
                .filter(|equation| **equation != Equation::Custom);
            let equations = names(built_in.map(|equation| equation.name()).collect());
            let message = format!("name a `problem` ({problems}) or an `equation` ({equations})");
            return Err(Fault::new("problem", message));
        };
        if base.equation.is_some_and(|own| own.0 != equation) {
            return Err(Fault::new("equation", "it contradicts the `problem`"));
        }
        for (field, ..) in self.differences(&Self::default()) {
            let describes = |equation: &Equation| equation.fields().contains(&field);
            if Equation::ALL.iter().any(describes) && !describes(&equation) {
                let fields = equation.fields().join(", ");
                return Err(Fault::new(
                    field,
                    format!("a {equation} equation has no such field; its fields are [{fields}]"),
                ));
            }
        }
        // Each of these pairs says one thing in two ways.
        if self.beta.is_some() && self.potential.is_some() {
            return Err(Fault::new("potential", "give either `beta` or `potential`"));
        }
        if self.p.is_some() && self.velocity.is_some() {
            return Err(Fault::new("velocity", "give either `p` or `velocity`"));
        }
        if self.u.is_some() && (self.q.is_some() || self.p.is_some()) {
            return Err(Fault::new("u", "give either `u`, or `q` and `p`"));
        }
        if self.dispersion.is_some() && (self.speed.is_some() || self.alpha.is_some()) {
            return Err(Fault::new(
                "dispersion",
                "it takes the place of the Laplacian, so leave out `speed` and `alpha`",
            ));
        }
        if self.dispersion.is_some()
            && self
                .derivatives
                .is_some_and(|order| order.0 != Derivatives::Spectral)
        {
            return Err(Fault::new(
                "dispersion",
                "it is spectral, so leave out `derivatives`",
            ));
        }
        if self.accuracy.is_some() && self.step_tol.is_some() {
            return Err(Fault::new(
                "accuracy",
                "give either `accuracy`, for the whole run, or `step_tol`, for each step",
            ));
        }
        base.step = base.step.filter(|_| self.accuracy.is_none());
        base.beta = base.beta.filter(|_| self.potential.is_none());
        base.alpha = base.alpha.filter(|_| self.dispersion.is_none());
        base.p = base
            .p
            .filter(|_| self.velocity.is_none() && self.u.is_none());
        base.q = base.q.filter(|_| self.u.is_none());

        let fields = self.clone().or(base);
        let mut fields = fields.clone().or(fields.defaults(equation));
        fields.apply_points();
        // These two change no result, and belong to the machine rather than to the run.
        Ok(Self {
            output: None,
            threads: None,
            ..fields
        })
    }

    fn apply_points(&mut self) {
        if let (Some(points), Some(grid)) = (self.points.take(), &mut self.grid) {
            grid.iter_mut()
                .for_each(|axis| axis.points = points.clone());
        }
    }

    fn defaults(&self, equation: Equation) -> Self {
        let options = Options::default();
        let zero =
            || (equation != Equation::Custom && self.u.is_none()).then_some(Field::Constant(0.0));
        let is_schrodinger = equation == Equation::Schrodinger;
        let is_step_open = self.step.is_none() && self.step_tol.is_none();
        let accuracy = value(&self.accuracy).or(is_step_open.then_some(ACCURACY));
        Self {
            speed: (equation == Equation::Wave && self.dispersion.is_none())
                .then_some(Field::Constant(1.0)),
            alpha: (is_schrodinger && self.dispersion.is_none()).then_some((-0.5).into()),
            beta: (is_schrodinger && self.potential.is_none()).then_some(0.0.into()),
            q: zero(),
            p: zero().filter(|_| self.velocity.is_none()),
            stepper: Some(Name(
                match (&self.step_tol, self.method.is_some() || self.dim.is_some()) {
                    (Some(_), _) => Scheme::Exprb43,
                    (None, true) if equation == Equation::Quantum => Scheme::Magnus4,
                    // The choice of `auto` may have no use for a Krylov method.
                    (None, true) => Scheme::ExpAvf,
                    (None, false) => Scheme::Auto,
                },
            )),
            accuracy: accuracy.map(Number::from),
            t_start: Some(0.0.into()),
            method: Some(Name(options.method)),
            tol: Some(
                accuracy
                    .map_or(options.tol, |accuracy| {
                        (KRYLOV_SHARE * accuracy).max(FINEST_TOL).min(options.tol)
                    })
                    .into(),
            ),
            max_dim: Some(options.max_dim.into()),
            max_products: Some(options.max_products.into()),
            reorthogonalization: Some(Name(options.reorthogonalization)),
            save_every: Some(Number::from(if self.output_times.is_some() {
                0
            } else {
                SAVE_EVERY
            })),
            ..Self::default()
        }
    }

    /// The resolved config of a run that goes on from `time`. What these fields leave out is
    /// `stored`'s; only the future and the work limit may change.
    pub fn continuing(&self, stored: &Self, time: f64) -> Result<Self, Fault> {
        let contradiction = |(field, asked, known): (&'static str, String, String)| {
            let field = if field == "grid" && self.points.is_some() {
                "points"
            } else {
                field
            };
            Fault::new(
                field,
                format!("{asked} contradicts the trajectory, where it is {known}"),
            )
        };
        let sign = (time - value(&stored.t_start).unwrap_or(0.0)).signum();
        let fixed = |fields: &Self| {
            let past = fields
                .output_times
                .iter()
                .flatten()
                .filter(|t| sign * (time - t.0) >= 0.0);
            let output_times = Some(past.cloned().collect());
            let free = Self {
                derivatives: fields
                    .derivatives
                    .filter(|order| *order != Default::default()),
                conserve: fields.conserve.filter(|conserve| *conserve),
                check: fields.check.filter(|check| *check),
                t_end: None,
                max_products: None,
                output: None,
                threads: None,
                ..fields.clone()
            };
            Self {
                output_times,
                ..free
            }
        };
        let mut merged = self.clone().or(stored.clone());
        // The trajectory holds what `auto` and `accuracy` have found.
        if merged.stepper == Some(Name(Scheme::Auto)) {
            merged.stepper = stored.stepper;
        }
        if stored.accuracy.is_some() {
            merged.step.clone_from(&stored.step);
        }
        merged.dim = if self.tol.is_some() {
            self.dim.clone()
        } else {
            merged.dim
        };
        let mut asked = fixed(&merged);
        asked.apply_points();
        match asked.differences(&fixed(stored)).into_iter().next() {
            Some(difference) => Err(contradiction(difference)),
            None => merged.resolve(),
        }
    }
}
