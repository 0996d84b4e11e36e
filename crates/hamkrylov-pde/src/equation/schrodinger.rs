//! `iu' = αΔu + 2(∂U/∂ρ)·u - ΩL_z·u - iγu`, with the density `U = V + Σ Wρ/2`.

use super::assembly::{Assembly, Linearity};
use super::check::refuse;
use super::{Equation, Role};
use crate::flows::{ComplexKicks, ComplexSplitting};
use crate::linear_part::{
    Coupling, FieldKind, LinearPart, LocalTerms, Principal, SpatialOperator, Walls,
};
use crate::masses::Masses;
use crate::terms::kernel::{Variable, replace_densities};
use crate::terms::{BuiltInPhase, FormulaPhase, FormulaTerm, PhaseFlow, RateTerm};
use crate::{Boundary, Pde};
use hamkrylov_core::Error;
use hamkrylov_formula::{Symbolic, Term};

/// A term in `ρ` is taken unless it opposes the others, as a chemical potential does.
const LINEARITY: Linearity = Linearity {
    variable: Variable::Density,
    degree: 1,
    compared_at: 1.0,
    is_helpful: |linear, nonlinear| linear * nonlinear >= 0.0,
};
/// It keeps `ρ·ln ρ` and the slopes of `ρ^1.5` finite where `u` vanishes.
const LEAST_DENSITY: f64 = 1e-150;

pub(super) fn build(equation: Equation) -> Result<Pde, Error> {
    check(&equation)?;
    let (at, components) = (equation.place(), equation.components);
    let w = equation.sum(Role::SpatialPotential);
    let mut assembly = Assembly::new(&equation, |k| 0.5 * w * at.rho(k), LINEARITY);
    let is_regular = assembly.is_regular();
    let regular = |term| match is_regular {
        true => term,
        false => replace_densities(term, |k| at.rho(k) + LEAST_DENSITY),
    };
    let (mut local, mut shifts, mut remainders) = (LocalTerms::default(), Vec::new(), Vec::new());
    for k in 0..components {
        let coefficient = assembly.coefficient(-frequency(assembly.linear(1), k));
        shifts.push((k, k, coefficient.constant));
        local
            .profiles
            .push(assembly.compiler.table(coefficient.profile));
        remainders.push(frequency(regular(assembly.nonlinear()), k) - coefficient.transient);
    }
    local.coupling = Coupling::new(components, shifts);

    let (term, flow): (Box<dyn RateTerm>, Box<dyn PhaseFlow>) = match assembly.built_in() {
        Some((potential, offset)) => {
            let phase = BuiltInPhase::new(potential, offset, &local, &equation.grid.weights);
            (Box::new(phase.clone()), Box::new(phase))
        }
        None => {
            let of_q = remainders
                .iter()
                .enumerate()
                .map(|(k, omega)| *omega * at.p(k));
            let of_p = remainders
                .iter()
                .enumerate()
                .map(|(k, omega)| -*omega * at.q(k));
            let rates = Vec::from_iter(of_q.chain(of_p));
            let density = regular(assembly.density);
            let frequencies = Vec::from_iter((0..components).map(|k| frequency(density, k)));
            let term = FormulaTerm::new(&mut assembly.compiler, &rates, density);
            (
                Box::new(term),
                Box::new(FormulaPhase::new(&mut assembly.compiler, &frequencies)),
            )
        }
    };
    let operator = match equation.dispersion.clone() {
        Some(symbol) => SpatialOperator::Dispersion(symbol),
        None if equation.rotation != 0.0 => SpatialOperator::Rotating(equation.rotation),
        None => SpatialOperator::Laplacian,
    };
    let (fields, operator) = ((FieldKind::Complex, components), (operator, equation.scale));
    let principal = Principal::new(&equation.grid, fields, operator, Walls::default());
    let linear = LinearPart::new(principal, local);
    let decay = assembly.damp(&[Variable::Q, Variable::P]);
    let splitting = ComplexSplitting::new(&linear, ComplexKicks::new(flow, decay));
    assembly.finish(
        (linear, term),
        splitting,
        Masses(components),
        &["", "_imag"],
    )
}

/// The `ω` of `u' = -iωu` that a density gives a component.
fn frequency(density: Term<'_>, component: usize) -> Term<'_> {
    2.0 * density.derivative(Variable::Density.input(component))
}

fn check(equation: &Equation) -> Result<(), Error> {
    if equation.rotation != 0.0 {
        refuse(
            "rotation",
            equation.dispersion.is_some(),
            "with `dispersion`",
        )?;
        let is_periodic = (0..2).all(|axis| equation.has_axis(axis, Boundary::Periodic));
        refuse(
            "rotation",
            !is_periodic,
            "unless there are periodic axes x and y",
        )?;
    }
    let has_source = equation.terms.iter().any(|term| term.0 == Role::Source);
    refuse(
        "speed",
        equation.speeds.is_some(),
        "from a Schrödinger equation",
    )?;
    refuse("source", has_source, "from a Schrödinger equation")?;
    refuse(
        "values",
        equation.has_wall_values(),
        "from a Schrödinger equation",
    )?;
    equation.check_variables(
        Variable::Density,
        &[Variable::Q, Variable::P, Variable::Density],
    )?;
    equation.check_dispersion(|axis| axis.boundary != Boundary::Periodic)
}
