//! Writing down an equation for fields.

use super::{FieldError, FieldPlace, FieldSystem, assembly};
use crate::Grid;
use hamkrylov_formula::{Expression, Parameters, is_function};

/// Complex fields count once.
const MAX_FIELDS: usize = 32;
/// Of each kind: definitions, invariants and observables.
const MAX_FORMULAS: usize = 256;
/// The variables, and the parts of a trajectory.
const RESERVED_NAMES: [&str; 16] = [
    "t",
    "x",
    "y",
    "z",
    "k",
    "kx",
    "ky",
    "kz",
    "time",
    "member",
    "component",
    "diagnostics",
    "restart",
    "inputs",
    "parts",
    "events",
];

type Closure<'a> = Box<dyn for<'g> Fn(&FieldPlace<'g>) -> Expression<'g> + 'a>;

/// A closure, with what a message calls it.
pub(super) struct NamedFormula<'a> {
    pub part: &'static str,
    pub name: String,
    pub closure: Closure<'a>,
}

impl<'a> NamedFormula<'a> {
    fn new(
        part: &'static str,
        name: &str,
        closure: impl for<'g> Fn(&FieldPlace<'g>) -> Expression<'g> + 'a,
    ) -> Self {
        Self {
            part,
            name: name.into(),
            closure: Box::new(closure),
        }
    }

    pub fn fault(&self, cause: impl std::fmt::Display) -> FieldError {
        match &*self.name {
            "" => FieldError::new(self.part, cause),
            name => FieldError::new(self.part, format!("{name}: {cause}")),
        }
    }
}

/// Any equation for real and complex fields on a grid. Each part is a closure of a [`FieldPlace`].
///
/// ```
/// use hamkrylov_pde::{Axis, Boundary, Derivatives, FieldEquation, Grid};
///
/// let grid = Grid::new(&[Axis::new(512, -30.0, 30.0, Boundary::Periodic)])?;
/// let (kdv, state) = FieldEquation::new(grid.with_derivatives(Derivatives::Spectral)?)
///     .with_field("u", |at| 6.0 * at.x.sech().powi(2), |at| at.dx(at.variation("u")))
///     .with_energy(|at| at.dx(at.get("u")).powi(2) / 2.0 - at.get("u").powi(3))
///     .with_invariant("momentum", |at| at.get("u").powi(2) / 2.0)
///     .build()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct FieldEquation<'a> {
    pub(super) grid: Grid,
    pub(super) is_dealiased: bool,
    pub(super) t_start: f64,
    pub(super) parameters: Parameters,
    /// One of each for each field.
    pub(super) initial: Vec<NamedFormula<'a>>,
    pub(super) rates: Vec<NamedFormula<'a>>,
    pub(super) definitions: Vec<NamedFormula<'a>>,
    pub(super) energy: Option<NamedFormula<'a>>,
    pub(super) invariants: Vec<NamedFormula<'a>>,
    pub(super) observables: Vec<NamedFormula<'a>>,
    pub(super) probes: Vec<(String, Vec<f64>)>,
}

impl std::fmt::Debug for FieldEquation<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("FieldEquation")
            .field("grid", &self.grid)
            .finish_non_exhaustive()
    }
}

impl<'a> FieldEquation<'a> {
    /// With no field yet. Its derivatives have the order of the grid's.
    pub fn new(grid: Grid) -> Self {
        Self {
            grid,
            is_dealiased: false,
            t_start: 0.0,
            parameters: Parameters::new(),
            initial: Vec::new(),
            rates: Vec::new(),
            definitions: Vec::new(),
            energy: None,
            invariants: Vec::new(),
            observables: Vec::new(),
            probes: Vec::new(),
        }
    }

    /// Adds a field with its initial value and its time derivative. It is complex if either is.
    ///
    /// The state holds the fields in this order, a complex one as its real and then its imaginary part.
    pub fn with_field(
        mut self,
        name: &str,
        initial: impl for<'g> Fn(&FieldPlace<'g>) -> Expression<'g> + 'a,
        rate: impl for<'g> Fn(&FieldPlace<'g>) -> Expression<'g> + 'a,
    ) -> Self {
        self.initial
            .push(NamedFormula::new("initial", name, initial));
        self.rates.push(NamedFormula::new("rates", name, rate));
        self
    }

    /// Names a part of other formulas, which [get](FieldPlace::get) it like a field.
    pub fn with_definition(
        mut self,
        name: &str,
        value: impl for<'g> Fn(&FieldPlace<'g>) -> Expression<'g> + 'a,
    ) -> Self {
        self.definitions
            .push(NamedFormula::new("define", name, value));
        self
    }

    /// Names a number, for [formulas in text](FieldPlace::formula).
    pub fn with_parameter(mut self, name: &str, value: f64) -> Self {
        self.parameters.insert(name.into(), value);
        self
    }

    /// Sets the density of the energy.
    pub fn with_energy(
        self,
        density: impl for<'g> Fn(&FieldPlace<'g>) -> Expression<'g> + 'a,
    ) -> Self {
        Self {
            energy: Some(NamedFormula::new("energy", "", density)),
            ..self
        }
    }

    /// Declares that the integral of a density is conserved. If the rates do not conserve it, it
    /// becomes an observable, with a warning.
    pub fn with_invariant(
        mut self,
        name: &str,
        density: impl for<'g> Fn(&FieldPlace<'g>) -> Expression<'g> + 'a,
    ) -> Self {
        self.invariants
            .push(NamedFormula::new("invariants", name, density));
        self
    }

    /// Logs the integral of a density.
    pub fn with_observable(
        mut self,
        name: &str,
        density: impl for<'g> Fn(&FieldPlace<'g>) -> Expression<'g> + 'a,
    ) -> Self {
        self.observables
            .push(NamedFormula::new("observe", name, density));
        self
    }

    /// Logs the fields at a point, which has a coordinate for each axis.
    pub fn with_probe(mut self, name: &str, point: &[f64]) -> Self {
        self.probes.push((name.into(), point.into()));
        self
    }

    /// Applies the two-thirds rule: the fields keep only the longer two thirds of their waves along each axis.
    pub fn with_dealiasing(self, is_dealiased: bool) -> Self {
        Self {
            is_dealiased,
            ..self
        }
    }

    /// Sets the time at which the initial values are taken, which is 0 at first.
    pub fn with_t_start(self, t_start: f64) -> Self {
        Self { t_start, ..self }
    }

    /// Finds the structure of the equation and compiles it. Returns the system and its initial state.
    pub fn build(self) -> Result<(FieldSystem, Vec<f64>), FieldError> {
        self.check_grid()?;
        self.check_counts()?;
        self.check_names()?;
        assembly::assemble(&self)
    }

    pub(super) fn check_grid(&self) -> Result<(), FieldError> {
        let cause = if self.grid.is_distributed() {
            "these formulas need Fourier transforms, and so one rank; use threads instead"
        } else if self.grid.is_radial() {
            "these formulas need Cartesian axes; for a spherical problem, write the equation for \
             `x` times the field between Dirichlet walls"
        } else {
            return Ok(());
        };
        Err(FieldError::new("grid", cause))
    }

    fn check_counts(&self) -> Result<(), FieldError> {
        if !(1..=MAX_FIELDS).contains(&self.rates.len()) {
            let cause = format!(
                "there are {} fields, but must be 1 to {MAX_FIELDS}",
                self.rates.len()
            );
            return Err(FieldError::new("rates", cause));
        }
        let lists = [&self.definitions, &self.invariants, &self.observables];
        match lists.into_iter().find(|list| list.len() > MAX_FORMULAS) {
            Some(list) => Err(FieldError::new(
                list[0].part,
                format!("there are more than {MAX_FORMULAS}"),
            )),
            None => Ok(()),
        }
    }

    fn check_names(&self) -> Result<(), FieldError> {
        let named = Vec::from_iter(self.rates.iter().chain(&self.definitions));
        for (index, formula) in named.iter().enumerate() {
            let name = formula.name.as_str();
            let is_name = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
                && name.chars().all(|c| c.is_alphanumeric() || c == '_');
            let cause = if !is_name {
                "is no name; use letters, digits and `_`"
            } else if RESERVED_NAMES.contains(&name) {
                "is the name of a variable or of a part of a trajectory; take another"
            } else if is_function(name) || FieldPlace::FUNCTIONS.contains(&name) {
                "is the name of a function; take another"
            } else if self.parameters.contains_key(name) {
                "is also the name of a parameter; take another"
            } else if named[..index].iter().any(|other| other.name == name) {
                "names two fields or definitions; take another for one of them"
            } else {
                continue;
            };
            return Err(FieldError::new(formula.part, format!("`{name}` {cause}")));
        }
        Ok(())
    }
}
