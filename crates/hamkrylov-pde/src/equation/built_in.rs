//! [`Wave`] and [`Schrodinger`]: equations for one field, from a [`Potential`] and some arrays.

use super::{Equation, Role};
use crate::terms::kernel::Variable;
use crate::{Grid, Pde, Potential};
use hamkrylov_core::internal::{Dynamics, check_finite};
use hamkrylov_core::{Error, Half, Operator, Reduction, Split, System};
use hamkrylov_formula::Symbolic;

/// `q'' = c²Δq - V'(q) - W(x)·q + s(x)`, with `p = q'`.
///
/// The energy is `Σ (p²/2 + c²|∇q|²/2 + V + Wq²/2 - sq)` times the cell volume. The linear part
/// holds the Laplacian, `W`, and the quadratic term of a polynomial `V`, unless that term is
/// negative and the higher ones cancel it, as in a double well.
#[derive(Debug)]
pub struct Wave {
    inputs: Inputs,
    pde: Pde,
}

/// `i·u' = αΔu + W(x)·u + 2V'(|u|²)·u`, with `u = q + ip`.
///
/// The energy is `Σ (-α|∇u|²/2 + W|u|²/2 + V(|u|²))` and the invariant `mass` is `Σ |u|²`, both
/// times the cell volume. The linear part holds the Laplacian, `W`, and the linear term of a
/// polynomial `V` unless the higher ones oppose it.
#[derive(Debug)]
pub struct Schrodinger {
    inputs: Inputs,
    pde: Pde,
}

/// What the caller has given so far, all of it checked.
#[derive(Debug)]
struct Inputs {
    grid: Grid,
    potential: Potential,
    /// `c²`, or `-α`.
    scale: f64,
    arrays: Vec<(Role, Vec<f64>)>,
}

impl Inputs {
    fn new(grid: Grid, potential: Potential, scale: f64) -> Self {
        Self {
            grid,
            potential,
            scale,
            arrays: Vec::new(),
        }
    }

    fn with_array(mut self, role: Role, what: &'static str, values: &[f64]) -> Result<Self, Error> {
        self.grid.check_field(what, values)?;
        self.arrays.retain(|array| array.0 != role);
        self.arrays.push((role, values.into()));
        Ok(self)
    }

    /// Adds them to an empty equation, whose potential is a function of `variable`.
    fn build(&self, mut equation: Equation, variable: Variable) -> Pde {
        equation.scale = self.scale;
        for (role, values) in &self.arrays {
            equation = equation.with(role.clone(), |at| at.sampled(values));
        }
        let built = equation.with_built_in(&self.potential, variable).build();
        built.expect("each input has been checked")
    }
}

impl Equation {
    /// Sets `V` of a single field. Where it can, `build` finds the same potential again.
    pub(crate) fn with_built_in(mut self, potential: &Potential, variable: Variable) -> Self {
        match potential.as_term(variable.term(&self.graph, 0)) {
            Some(term) => self.terms.push((Role::Potential, term.id())),
            None => self.closure = Some(potential.clone()),
        }
        self
    }
}

impl Wave {
    /// With `c = 1` and `W = s = 0`.
    pub fn new(grid: Grid, potential: Potential) -> Self {
        Self::of(Inputs::new(grid, potential, 1.0))
    }

    fn of(inputs: Inputs) -> Self {
        let pde = inputs.build(Equation::wave(inputs.grid.clone()), Variable::Q);
        Self { inputs, pde }
    }

    /// Sets the speed `c`.
    pub fn with_speed(self, speed: f64) -> Result<Self, Error> {
        let scale = speed * speed;
        check_finite("the speed", &[scale])?;
        Ok(Self::of(Inputs {
            scale,
            ..self.inputs
        }))
    }

    /// Sets `s`, one value a local point.
    pub fn with_source(self, values: &[f64]) -> Result<Self, Error> {
        (self.inputs.with_array(Role::Source, "the source", values)).map(Self::of)
    }
}

impl Schrodinger {
    /// With any potential `V` of the density, and `W = 0`.
    pub fn new(grid: Grid, alpha: f64, potential: Potential) -> Result<Self, Error> {
        check_finite("alpha", &[alpha])?;
        Ok(Self::of(Inputs::new(grid, potential, -alpha)))
    }

    fn of(inputs: Inputs) -> Self {
        let equation = Equation::schrodinger(inputs.grid.clone(), -inputs.scale);
        let pde = inputs.build(equation, Variable::Density);
        Self { inputs, pde }
    }

    /// The cubic equation, whose last term is `β|u|²u`.
    pub fn cubic(grid: Grid, alpha: f64, beta: f64) -> Result<Self, Error> {
        check_finite("beta", &[beta])?;
        Self::new(grid, alpha, Potential::polynomial(&[0.0, 0.0, 0.25 * beta]))
    }
}

/// Passes these methods on to the field `pde`.
macro_rules! forward {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)+) => {$(
        fn $name(&self $(, $argument: $type)*) $(-> $result)? {
            self.pde.$name($($argument),*)
        }
    )+};
}

/// What both types offer alike.
macro_rules! common {
    ($type:ty) => {
        impl $type {
            /// Sets `W`, one value a local point.
            pub fn with_spatial_potential(self, values: &[f64]) -> Result<Self, Error> {
                let what = "the spatial potential";
                (self.inputs.with_array(Role::SpatialPotential, what, values)).map(Self::of)
            }

            /// The grid.
            pub fn grid(&self) -> &Grid {
                self.pde.grid()
            }

            /// The Jacobian at `y`, as a matrix-free operator.
            pub fn jacobian(&self, y: &[f64]) -> Result<impl Operator + Send + Sync + use<>, Error> {
                self.pde.jacobian_stencil(y)
            }
        }

        impl System for $type {
            forward! {
                fn dim() -> usize;
                fn energy(t: f64, y: &[f64]) -> f64;
                fn gradient(t: f64, y: &[f64], out: &mut [f64]);
                fn field(t: f64, y: &[f64], out: &mut [f64]);
                fn cell_volume() -> f64;
                fn is_autonomous() -> bool;
                fn with_jacobian(t: f64, y: &[f64], scratch: &mut Vec<f64>, visit: &mut dyn FnMut(&dyn Operator));
                fn split() -> Option<&dyn Split>;
                fn is_separable() -> bool;
                fn half_field(half: Half, t: f64, y: &[f64], out: &mut [f64]);
                fn invariant_names() -> &[&str];
                fn invariants(t: f64, y: &[f64], out: &mut [f64]);
                fn invariant_gradient(index: usize, t: f64, y: &[f64], out: &mut [f64]) -> bool;
                fn reduction() -> &dyn Reduction;
            }

            fn declare<'a>(&'a self, dynamics: &mut Dynamics<'a>) {
                self.pde.declare(dynamics);
            }
        }

        impl Split for $type {
            forward! {
                fn linear_part() -> &dyn Operator;
                fn remainder(t: f64, y: &[f64], out: &mut [f64]);
                fn mean_remainder(t: f64, y: &[f64], step: &[f64], out: &mut [f64]) -> bool;
            }
        }
    };
}

common!(Wave);
common!(Schrodinger);
