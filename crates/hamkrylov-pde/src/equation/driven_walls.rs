//! Values on a wave's Dirichlet walls that depend on the time.
//!
//! The linear part takes the walls for zero. Along one axis, let the lift `ℓ` be the straight line
//! that is 1 on a wall and meets the condition at the other end. A value `g(t)` on that wall then
//! exerts the force `c²·g·b`, with `b = -Δℓ` for the discrete Laplacian. That force enters the energy
//! density as a source does, so the steppers, the energy balance and the timeline treat it as one.
//!
//! Derivatives above order 2 continue `q - gℓ` as an odd function, whose curvature vanishes at the
//! wall. The true curvature follows from the equation, `c²q_xx = g'' + γg' + ∂U/∂q`. A second force
//! makes up for it, which raises the order at the wall from 2 to 4.

use super::{Equation, Role};
use crate::linear_part::{FieldKind, Principal, SpatialOperator, Walls};
use crate::terms::kernel::{Compiler, Kernel, TIME, Variable};
use crate::{Axis, Boundary, Derivatives, Grid};
use hamkrylov_core::Error;
use hamkrylov_core::internal::dot;
use hamkrylov_formula::{Input, Symbolic, Term};

/// One Dirichlet wall, with the profiles along its axis that belong to a unit value on it.
struct Wall<'g> {
    axis: usize,
    /// 0 for the lower end, and 1 for the upper.
    end: usize,
    value: Term<'g>,
    /// That of the axis.
    length: f64,
    /// `ℓ`.
    lift: Vec<f64>,
    /// `b`.
    force: Vec<f64>,
    /// The profile that vanishes on the wall and has the second derivative `ℓ`, over `ℓ`.
    curved_over_lift: Vec<f64>,
    /// What the discrete Laplacian misses of that profile.
    curvature_force: Vec<f64>,
}

impl<'g> Wall<'g> {
    fn new(grid: &Grid, (axis, end): (usize, usize), value: Term<'g>) -> Result<Self, Error> {
        let along = grid.axes()[axis].with_shift(0.0);
        let line = Grid::new(&[along])?.with_derivatives(grid.derivatives())?;
        let laplacian = (SpatialOperator::Laplacian, 1.0);
        let principal = Principal::new(&line, (FieldKind::Real, 1), laplacian, Walls::default());
        // The exact second derivative of a profile, less the discrete one.
        let defect = |profile: &[f64], exact: &[f64]| {
            let mut discrete = profile.to_vec();
            principal.multiply([profile, &[]], [&mut discrete, &mut []]);
            Vec::from_iter(exact.iter().zip(discrete).map(|(a, b)| a - b))
        };
        let length = along.upper - along.lower;
        let shares = line.sample(|[x, _, _]| (x - position(&along, end)).abs() / length);
        let (lift, curved): (Vec<f64>, Vec<f64>) = (shares.into_iter())
            .map(|s| match along.has_mixed_walls() {
                true => (1.0, length * length * s * (s - 2.0) / 2.0),
                false => (1.0 - s, length * length * s * (1.0 - s) * (s - 2.0) / 6.0),
            })
            .unzip();
        Ok(Self {
            axis,
            end,
            value,
            length,
            force: defect(&lift, &vec![0.0; lift.len()]),
            curved_over_lift: curved.iter().zip(&lift).map(|(a, b)| a / b).collect(),
            curvature_force: defect(&curved, &lift),
            lift,
        })
    }

    /// One of its profiles, as a function of the point.
    fn spread(&self, equation: &'g Equation, profile: &[f64]) -> Term<'g> {
        let (grid, stride) = (&equation.grid, equation.grid.directions[self.axis].stride);
        let of_point = |point: usize| profile[point / stride % profile.len()];
        (equation.place()).sampled(&Vec::from_iter(grid.local_points().map(of_point)))
    }

    /// `c²q_xx` of a component on the wall, where all components have the wall's value.
    fn tension(&self, equation: &'g Equation, component: usize) -> Term<'g> {
        let (graph, q) = (&equation.graph, Variable::Q.input(component));
        let (velocity, g) = (self.value.derivative(TIME), self.value);
        let local_force = equation.sum(Role::Source)
            - equation.sum(Role::Potential).derivative(q)
            - equation.sum(Role::SpatialPotential) * g
            - equation.sum(Role::Damping) * velocity;
        let wall = graph.constant(position(&equation.grid.axes()[self.axis], self.end));
        let on_wall = local_force.substitute(|input| match Variable::of(input) {
            Some(_) => Some(g),
            None => (input == Input::Table(self.axis)).then_some(wall),
        });
        (velocity.derivative(TIME) - on_wall).finite()
    }
}

fn position(axis: &Axis, end: usize) -> f64 {
    [axis.lower, axis.upper][end]
}

/// The walls of an equation, of which at least one has a value that depends on the time.
pub(super) struct DrivenWalls<'g> {
    /// The energy density that the walls give each component.
    pub densities: Vec<Term<'g>>,
    /// For each component, a smooth field that has its values and its curvatures on all walls.
    lifts: Vec<Term<'g>>,
}

impl<'g> DrivenWalls<'g> {
    /// `None` if all values are constant.
    pub fn of(equation: &'g Equation) -> Result<Option<Self>, Error> {
        if !equation.has_driven_walls() {
            return Ok(None);
        }
        let (grid, at) = (&equation.grid, equation.place());
        let mut walls = Vec::new();
        for (axis, along) in grid.axes().iter().enumerate() {
            for end in (0..2).filter(|end| along.ends()[*end] == Boundary::Dirichlet) {
                let value = equation.sum(Role::WallValue { axis, end });
                walls.push(Wall::new(grid, (axis, end), value)?);
            }
        }
        let squared_speed = match &equation.speeds {
            Some(speeds) => at.sampled(speeds).powi(2),
            None => at.constant(equation.scale),
        };
        let coupling = squared_speed * between_opposite_walls(&walls, at.constant(0.0));
        let mut densities = vec![coupling; equation.components];
        let mut lifts = vec![at.constant(0.0); equation.components];
        for (wall, share) in walls.iter().zip(shares(equation, &walls)) {
            let g = wall.value;
            if g.is_zero() {
                continue;
            }
            let force = squared_speed * wall.spread(equation, &wall.force);
            for (k, (density, lift)) in densities.iter_mut().zip(&mut lifts).enumerate() {
                *density = *density + 0.5 * force * g * g - force * g * at.q(k);
                *lift = *lift + share * g;
            }
            if grid.derivatives() == Derivatives::Second {
                continue;
            }
            let correction = wall.spread(equation, &wall.curvature_force);
            let curved = share * wall.spread(equation, &wall.curved_over_lift) / squared_speed;
            for (k, (density, lift)) in densities.iter_mut().zip(&mut lifts).enumerate() {
                let tension = wall.tension(equation, k);
                *density = *density - correction * tension * (at.q(k) - g);
                *lift = *lift + curved.finite() * tension;
            }
        }
        Ok(Some(Self { densities, lifts }))
    }

    pub fn compile_lift(&self, compiler: &mut Compiler<'g>) -> MovingLift {
        let rates = |terms: &[Term<'g>]| {
            Vec::from_iter(terms.iter().map(|term| term.derivative(TIME).finite()))
        };
        let positions = Vec::from_iter(self.lifts.iter().map(|lift| -*lift));
        let velocities = rates(&positions);
        let state = [positions, velocities].concat();
        MovingLift {
            fields: state.len(),
            negated: [compiler.compile(&state), compiler.compile(&rates(&state))],
        }
    }
}

/// The energy density, over `c²`, that couples the two walls of an axis. It vanishes unless the
/// derivatives reach from one wall to the other, as spectral ones do.
fn between_opposite_walls<'g>(walls: &[Wall<'g>], zero: Term<'g>) -> Term<'g> {
    let pairs = walls.windows(2).filter(|pair| pair[0].axis == pair[1].axis);
    pairs.fold(zero, |sum, pair| {
        let (lower, upper) = (&pair[0], &pair[1]);
        let points = lower.lift.len() as f64;
        // The sum of the squared slopes of a lift, over the cells.
        let strain = (points + 1.0) / lower.length.powi(2);
        let coupling = (dot(&lower.lift, &upper.force) - strain) / points;
        sum - 0.5 * coupling * (lower.value - upper.value).powi(2)
    })
}

/// The share that each wall has in the lift at a point, by the inverse distances. Between the two
/// walls of one axis, that is `ℓ`.
fn shares<'g>(equation: &'g Equation, walls: &[Wall<'g>]) -> Vec<Term<'g>> {
    let zero = equation.graph.constant(0.0);
    let nearness = |wall: &Wall<'g>| {
        let axis = &equation.grid.axes()[wall.axis];
        let origin = position(axis, wall.end) + axis.shift * axis.spacing();
        1.0 / (equation.graph.input(Input::Table(wall.axis)) - origin).abs()
    };
    let total = walls.iter().fold(zero, |sum, wall| sum + nearness(wall));
    walls.iter().map(|wall| nearness(wall) / total).collect()
}

/// The state that follows the walls. The estimate of the grid's error examines the difference to it.
pub(crate) struct MovingLift {
    fields: usize,
    /// Minus that state, and minus its rate.
    negated: [Kernel; 2],
}

impl MovingLift {
    /// Subtracts the lift from a state if `order` is 0, and its rate from a rate if it is 1.
    pub fn subtract_lift(&self, t: f64, order: usize, y: &mut [f64]) {
        self.negated[order].write((t, &[]), 0..self.fields, 1.0, y);
    }
}
