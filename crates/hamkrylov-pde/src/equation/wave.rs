//! `q'' + γq' = ∇·(c²∇q) - ∂U/∂q`, with the density `U = V + Σ (Wq²/2 - sq)`.

use super::assembly::{Assembly, Linearity};
use super::check::refuse;
use super::driven_walls::DrivenWalls;
use super::{Equation, Role};
use crate::flows::{RealKicks, RealSplitting};
use crate::linear_part::{
    Coupling, FieldKind, LinearPart, LocalTerms, Principal, SpatialOperator, Walls,
};
use crate::masses::Masses;
use crate::terms::kernel::{TIME, Variable};
use crate::terms::{BuiltInForce, ForceFlow, FormulaForce, FormulaTerm, RateTerm};
use crate::{Axis, Boundary, Derivatives, Pde};
use hamkrylov_core::Error;
use hamkrylov_core::internal::{check_finite, invalid};
use hamkrylov_formula::{Symbolic, Term, separate};
use std::sync::Arc;

/// A quadratic term is taken if it restores, and the others undo at most half of it at `q = 0`.
/// That of a double well repels, and the field rests where the other terms cancel it.
const LINEARITY: Linearity = Linearity {
    variable: Variable::Q,
    degree: 2,
    compared_at: 0.0,
    is_helpful: |linear, nonlinear| linear + 2.0 * nonlinear.min(0.0) >= 0.0,
};

pub(super) fn build(equation: Equation) -> Result<Pde, Error> {
    let principal = principal(&equation)?;
    let (at, components) = (equation.place(), equation.components);
    let w = equation.sum(Role::SpatialPotential);
    let s = equation.sum(Role::Source);
    let driven_walls = DrivenWalls::of(&equation)?;
    let of_fields = |k: usize| {
        let inside = 0.5 * w * at.q(k).powi(2) - s * at.q(k);
        (driven_walls.iter()).fold(inside, |sum, walls| sum + walls.densities[k])
    };

    let mut assembly = Assembly::new(&equation, of_fields, LINEARITY);
    let Forces {
        local,
        remainder,
        kick,
    } = Forces::of(&mut assembly, components);
    let (term, flow): (Box<dyn RateTerm>, Box<dyn ForceFlow>) = match assembly.built_in() {
        Some((potential, offset)) => {
            let force = BuiltInForce::new(potential, offset, &local, &equation.grid.weights);
            (Box::new(force.clone()), Box::new(force))
        }
        None => {
            let rates = [vec![at.constant(0.0); components], remainder].concat();
            let term = FormulaTerm::new(&mut assembly.compiler, &rates, assembly.density);
            (
                Box::new(term),
                Box::new(FormulaForce::new(&mut assembly.compiler, &kick)),
            )
        }
    };
    let has_kick = equation.closure.is_some() || !kick.iter().all(|force| force.is_zero());
    let decay = assembly.damp(&[Variable::P]);
    let kicks = RealKicks::new(has_kick.then_some(flow), decay, equation.grid.len());
    let linear = LinearPart::new(principal, local);
    let splitting = RealSplitting::new(linear.clone(), kicks);
    let driven_walls = driven_walls.map(|walls| walls.compile_lift(&mut assembly.compiler));
    Ok(Pde {
        driven_walls,
        ..assembly.finish((linear, term), splitting, Masses::default(), &[""])?
    })
}

/// `-∂U/∂q`, taken apart.
struct Forces<'g> {
    /// What is linear and does not depend on the time.
    local: LocalTerms,
    /// The rest of the force on each component.
    remainder: Vec<Term<'g>>,
    /// That rest with the linear terms that no transform solves for.
    kick: Vec<Term<'g>>,
}

impl<'g> Forces<'g> {
    fn of(assembly: &mut Assembly<'g>, components: usize) -> Self {
        let graph = assembly.compiler.graph;
        let force = |density: Term<'g>, k| -density.derivative(Variable::Q.input(k));
        let (mut local, mut couplings) = (LocalTerms::default(), Vec::new());
        let (mut remainder, mut kick) = (Vec::new(), Vec::new());
        for i in 0..components {
            let [source, transient] = separate(force(assembly.linear(1), i), |input| input == TIME);
            local.sources.push(assembly.compiler.table(source));
            let mut rest = force(assembly.nonlinear(), i) + transient;
            let mut profile = graph.constant(0.0);
            for j in 0..components {
                // One order of the derivatives keeps the matrix symmetric to the bit.
                let slope =
                    force(assembly.linear(2), i.min(j)).derivative(Variable::Q.input(i.max(j)));
                let mut coefficient = assembly.coefficient(slope);
                couplings.push((i, j, coefficient.constant));
                if i == j {
                    std::mem::swap(&mut profile, &mut coefficient.profile);
                }
                rest = rest
                    + (coefficient.profile + coefficient.transient) * Variable::Q.term(graph, j);
            }
            local.profiles.push(assembly.compiler.table(profile));
            remainder.push(rest);
            kick.push(rest + profile * Variable::Q.term(graph, i));
        }
        local.coupling = Coupling::new(components, couplings);
        Self {
            local,
            remainder,
            kick,
        }
    }
}

/// Refuses what a wave cannot have, and makes its derivatives and its walls.
fn principal(equation: &Equation) -> Result<Arc<Principal>, Error> {
    let grid = &equation.grid;
    let squares = Vec::from_iter(equation.speeds.iter().flatten().map(|c| c * c));
    let [slowest, fastest] = match equation.speeds {
        Some(_) => grid
            .hull([f64::min, f64::max].map(|pick| squares.iter().copied().fold(squares[0], pick))),
        None => [equation.scale; 2],
    };
    check_finite("speed", &squares)?;
    let is_medium = slowest != fastest;
    check(equation, is_medium)?;

    let values = constant_values(equation);
    let walls = Walls::new(grid, &values, fastest, is_medium.then_some(&squares));
    if walls.is_uneven && grid.derivatives() != Derivatives::Second {
        let requirement =
            "the same on all walls of several Dirichlet axes, unless `derivatives` is 2";
        return Err(invalid("values", format_args!("uneven"), requirement));
    }
    let operator = match equation.dispersion.clone() {
        Some(symbol) => SpatialOperator::Dispersion(symbol),
        None if is_medium => SpatialOperator::medium(grid, squares),
        None => SpatialOperator::Laplacian,
    };
    let fields = (FieldKind::Real, equation.components);
    Ok(Principal::new(grid, fields, (operator, fastest), walls))
}

/// The values on each axis that has a Dirichlet wall, in the form that [`Walls`] takes. If any value
/// depends on the time, [`DrivenWalls`] has them all.
fn constant_values(equation: &Equation) -> Vec<(usize, [f64; 2])> {
    let axes = equation.grid.axes().iter().enumerate();
    let of_axis = |(axis, along): (usize, &Axis)| {
        let is_dirichlet = along.ends().map(|end| end == Boundary::Dirichlet);
        let value = |end: usize| {
            let end = if is_dirichlet[end] { end } else { 1 - end };
            equation.sum(Role::WallValue { axis, end }).as_constant()
        };
        let is_taken = is_dirichlet.contains(&true) && !equation.has_driven_walls();
        is_taken.then_some((axis, [value(0)?, value(1)?]))
    };
    axes.filter_map(of_axis).collect()
}

fn check(equation: &Equation, is_medium: bool) -> Result<(), Error> {
    refuse("rotation", equation.rotation != 0.0, "from a wave equation")?;
    if equation.dispersion.is_some() {
        refuse(
            "speed",
            equation.speeds.is_some(),
            "with `dispersion`, which takes its place",
        )?;
        refuse("values", equation.has_wall_values(), "with `dispersion`")?;
    }
    if equation.grid.is_radial() {
        refuse(
            "speed",
            is_medium,
            "or constant on a grid with a radial axis",
        )?;
        refuse(
            "values",
            equation.has_wall_values(),
            "on a grid with a radial axis; write the equation for the difference to a constant value",
        )?;
    }
    let is_wide = equation.grid.derivatives() != Derivatives::Second;
    refuse(
        "speed",
        is_medium && is_wide,
        "or constant, unless `derivatives` is 2",
    )?;
    for (axis, end, _) in equation.wall_values() {
        let boundary = equation.grid.axes().get(axis).map(|axis| axis.ends()[end]);
        refuse(
            "values",
            boundary != Some(Boundary::Dirichlet),
            "or 0 at an end that does not have the boundary \"dirichlet\"",
        )?;
    }
    equation.check_variables(Variable::Q, &[Variable::Q, Variable::P])?;
    equation.check_dispersion(|_| true)
}
