//! Writing down an equation, and making a [`Pde`] of it.
//!
//! The builder collects terms. `wave.rs` and `schrodinger.rs` each turn them into an energy density,
//! take the constant linear part out of that, and derive the rest.

mod assembly;
mod built_in;
mod check;
mod driven_walls;
mod schrodinger;
mod wave;

pub use built_in::{Schrodinger, Wave};
pub(crate) use driven_walls::MovingLift;

use crate::linear_part::Symbol;
use crate::terms::kernel::{COORDINATES, TIME, Variable};
use crate::{Derivatives, Grid, Pde, Potential};
use hamkrylov_core::Error;
use hamkrylov_formula::{Graph, Id, Input, Symbolic, Term};
use std::cell::RefCell;
use std::sync::Arc;

/// The terms of a [`Pde`], each given as a closure of a [`Place`].
///
/// ```
/// use hamkrylov_pde::{Axis, Boundary, Equation, Grid};
///
/// let grid = Grid::new(&[Axis::new(256, -20.0, 20.0, Boundary::Dirichlet)])?;
/// let driven_kink = Equation::wave(grid)
///     .with_potential(|at| (1.0 - at.q(0).powi(2)).powi(2) / 2.0)
///     .with_source(|at| 0.1 * at.t.sin() * at.x.sech())
///     .with_values(0, [-1.0, 1.0])
///     .build()?;
/// # Ok::<(), hamkrylov_core::Error>(())
/// ```
#[must_use]
pub struct Equation {
    grid: Grid,
    /// That of its kind.
    build: fn(Self) -> Result<Pde, Error>,
    components: usize,
    /// The Laplacian's factor in `p'`.
    scale: f64,
    speeds: Option<Vec<f64>>,
    dispersion: Option<Symbol>,
    rotation: f64,
    probes: Vec<(String, Vec<f64>)>,
    terms: Vec<(Role, Id)>,
    /// A potential that is no formula. It comes alone, on a single field.
    closure: Option<Potential>,
    graph: Graph,
    /// The tables after the coordinates.
    arrays: RefCell<Vec<Vec<f64>>>,
}

#[derive(Clone, Debug, PartialEq)]
enum Role {
    Potential,
    SpatialPotential,
    Source,
    Damping,
    /// The value on the lower wall of an axis if `end` is 0, and on the upper if it is 1.
    WallValue {
        axis: usize,
        end: usize,
    },
    Observable(String),
}

impl std::fmt::Debug for Equation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Equation")
            .field("grid", &self.grid)
            .finish_non_exhaustive()
    }
}

/// A time and a point of the grid, with the fields there. Components count from 0.
#[derive(Debug)]
pub struct Place<'g> {
    /// The time.
    pub t: Term<'g>,
    /// The first coordinate.
    pub x: Term<'g>,
    /// The second, or 0.
    pub y: Term<'g>,
    /// The third, or 0.
    pub z: Term<'g>,
    equation: &'g Equation,
}

impl<'g> Place<'g> {
    /// A wave's field, or the real part of `u`.
    pub fn q(&self, component: usize) -> Term<'g> {
        Variable::Q.term(&self.equation.graph, component)
    }

    /// A wave's velocity, or the imaginary part of `u`.
    pub fn p(&self, component: usize) -> Term<'g> {
        Variable::P.term(&self.equation.graph, component)
    }

    /// `|u|²`.
    pub fn rho(&self, component: usize) -> Term<'g> {
        Variable::Density.term(&self.equation.graph, component)
    }

    /// A number.
    pub fn constant(&self, value: f64) -> Term<'g> {
        self.equation.graph.constant(value)
    }

    /// Any function of the point, by its values as [`Grid::sample`] gives them.
    pub fn sampled(&self, values: &[f64]) -> Term<'g> {
        let mut arrays = self.equation.arrays.borrow_mut();
        arrays.push(values.to_vec());
        self.equation
            .graph
            .input(Input::Table(COORDINATES + arrays.len() - 1))
    }
}

impl Equation {
    /// `q'' + γq' = ∇·(c²∇q) - ∂V/∂q - Wq + s`, at first with `c = 1` and nothing else.
    pub fn wave(grid: Grid) -> Self {
        Self::new(grid, wave::build, 1.0)
    }

    /// `iu' = αΔu + Wu + 2(∂V/∂ρ)u - ΩL_z·u - iγu`, with `ρ = |u|²`, at first with `α` alone.
    pub fn schrodinger(grid: Grid, alpha: f64) -> Self {
        Self::new(grid, schrodinger::build, -alpha)
    }

    fn new(grid: Grid, build: fn(Self) -> Result<Pde, Error>, scale: f64) -> Self {
        Self {
            grid,
            build,
            components: 1,
            scale,
            speeds: None,
            dispersion: None,
            rotation: 0.0,
            probes: Vec::new(),
            terms: Vec::new(),
            closure: None,
            graph: Graph::default(),
            arrays: RefCell::default(),
        }
    }

    fn place(&self) -> Place<'_> {
        let [x, y, z] = [0, 1, 2].map(|axis| self.graph.input(Input::Table(axis)));
        Place {
            t: self.graph.input(TIME),
            x,
            y,
            z,
            equation: self,
        }
    }

    fn with(mut self, role: Role, term: impl for<'g> FnOnce(&Place<'g>) -> Term<'g>) -> Self {
        let id = term(&self.place()).id();
        self.terms.push((role, id));
        self
    }

    /// Up to eight fields, which only `V` couples. The state is every `q` in turn, and then every `p`.
    pub fn with_components(self, components: usize) -> Self {
        Self { components, ..self }
    }

    /// Adds to `V`, a function of a wave's `q`, or else of `rho`, and of the time and the point.
    pub fn with_potential(self, term: impl for<'g> FnOnce(&Place<'g>) -> Term<'g>) -> Self {
        self.with(Role::Potential, term)
    }

    /// Adds to `W`, a function of the time and the point.
    pub fn with_spatial_potential(self, term: impl for<'g> FnOnce(&Place<'g>) -> Term<'g>) -> Self {
        self.with(Role::SpatialPotential, term)
    }

    /// Adds to a wave's `s`, likewise.
    pub fn with_source(self, term: impl for<'g> FnOnce(&Place<'g>) -> Term<'g>) -> Self {
        self.with(Role::Source, term)
    }

    /// Adds to `γ`, likewise.
    pub fn with_damping(self, term: impl for<'g> FnOnce(&Place<'g>) -> Term<'g>) -> Self {
        self.with(Role::Damping, term)
    }

    /// Sets a wave's `c`, as a function of `[x, y, z]`. Unless it is constant, it needs derivatives of order 2.
    pub fn with_speed(self, speed: impl FnMut([f64; 3]) -> f64) -> Self {
        Self {
            speeds: Some(self.grid.sample(speed)),
            ..self
        }
    }

    /// Puts a function of `[kx, ky, kz]` in place of `-c²Δ` or of `αΔ`. It must be even along an axis
    /// with walls, and along every axis of a wave.
    pub fn with_dispersion(self, symbol: impl Fn([f64; 3]) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            dispersion: Some(Arc::new(symbol)),
            ..self
        }
    }

    /// Sets `Ω`, with `L_z = -i(x∂y - y∂x)` by spectral derivatives. Both axes must be periodic.
    pub fn with_rotation(self, rotation: f64) -> Self {
        Self { rotation, ..self }
    }

    /// Sets a wave's values at the two ends of a Dirichlet axis, for every component. If one end is
    /// a Neumann wall, its entry must be 0.
    pub fn with_values(self, axis: usize, values: [f64; 2]) -> Self {
        self.with_values_in_time(axis, |at| values.map(|value| at.constant(value)))
    }

    /// The same for values that are functions of the time.
    pub fn with_values_in_time(
        mut self,
        axis: usize,
        values: impl for<'g> FnOnce(&Place<'g>) -> [Term<'g>; 2],
    ) -> Self {
        let ids = values(&self.place()).map(|value| (!value.is_zero()).then(|| value.id()));
        for (end, id) in ids.into_iter().enumerate() {
            let role = Role::WallValue { axis, end };
            self.terms.retain(|term| term.0 != role);
            self.terms.extend(id.map(|id| (role, id)));
        }
        self
    }

    /// Logs the integral of a term over the grid.
    pub fn with_observable(
        self,
        name: &str,
        term: impl for<'g> FnOnce(&Place<'g>) -> Term<'g>,
    ) -> Self {
        self.with(Role::Observable(name.into()), term)
    }

    /// Logs the field at a point, which has a coordinate for each axis.
    pub fn with_probe(mut self, name: &str, point: &[f64]) -> Self {
        self.probes.push((name.into(), point.into()));
        self
    }

    /// Checks that the terms fit together, differentiates them, and compiles them.
    pub fn build(mut self) -> Result<Pde, Error> {
        self.check()?;
        if self.dispersion.is_some() {
            self.grid = self.grid.with_derivatives(Derivatives::Spectral)?;
        }
        (self.build)(self)
    }

    /// The axis, the end and the value of each wall that is not zero.
    fn wall_values(&self) -> impl Iterator<Item = (usize, usize, Term<'_>)> {
        self.terms.iter().filter_map(|(role, id)| match *role {
            Role::WallValue { axis, end } => Some((axis, end, self.graph.term(*id))),
            _ => None,
        })
    }

    fn has_wall_values(&self) -> bool {
        self.wall_values().next().is_some()
    }

    fn has_driven_walls(&self) -> bool {
        (self.wall_values()).any(|(_, _, value)| value.as_constant().is_none())
    }

    /// The sum of the terms with one role.
    fn sum(&self, role: Role) -> Term<'_> {
        let terms = self.terms.iter().filter(|term| term.0 == role);
        terms.fold(self.graph.constant(0.0), |sum, term| {
            sum + self.graph.term(term.1)
        })
    }
}
