//! Splitting, where the remainder has an exact flow.
//!
//! It has one if it turns the phases of some complex fields, as in `u' = -iVu`, and pushes some
//! real ones, as in `p' = F`, and if neither motion changes any `V` or `F`.

use super::NamedField;
use super::algebra::{Algebra, Decomposition, PARAMETER, Source};
use super::evaluation::{Engine, Plan, Workspace};
use super::linear::{SymbolRows, Symbols};
use super::local_flows::LocalFlows;
use crate::flows::mirrored;
use crate::linear_part::FieldKind;
use hamkrylov_core::internal::{
    Column, Kick, KickFlow, Stage, StageFlows, halves, halves_mut, mix, sum_of_products,
};
use hamkrylov_formula::{Input, Residue, Symbolic, Term, exact_quotient};
use std::sync::Arc;

/// What the remainder does to a real field.
#[derive(Clone, Copy, PartialEq)]
enum Motion {
    Rests,
    /// With the other part of its complex field.
    Turns,
    IsPushed,
}

/// The exact flow of the remainder.
pub(super) struct RemainderFlow {
    engine: Arc<Engine>,
    symbols: Arc<Symbols>,
    motions: Vec<Motion>,
    /// For each real field: its value after a kick if it turns, and its force if it is pushed.
    kick: Plan,
    /// If none turns: the forces, and then their gradients `F'·L·F`.
    kick_with_gradients: Option<Plan>,
    local: Option<LocalFlows>,
}

/// `V` with `u' = -iVu`, if that is the remainder of the field with these two parts.
fn frequency<'g>(
    algebra: &'g Algebra<'g>,
    remainder: &[Term<'g>],
    [re, im]: [usize; 2],
) -> Option<Term<'g>> {
    let frequency = exact_quotient(remainder[re], algebra.stream(im))?;
    let defect = remainder[im] + frequency * algebra.stream(re);
    (algebra.fingerprints(&[defect], &[])[0] == Residue::ZERO).then_some(frequency)
}

impl RemainderFlow {
    /// `None` if the remainder has no such flow.
    pub fn find<'g>(
        (algebra, fields): (&'g Algebra<'g>, &[NamedField]),
        (engine, symbols): (&Arc<Engine>, &Arc<Symbols>),
        remainder: &[Decomposition],
    ) -> Option<Self> {
        let forces = Vec::from_iter(remainder.iter().map(|part| algebra.compose(part)));
        let pushed = |force: &Term<'g>| {
            if force.is_zero() {
                Motion::Rests
            } else {
                Motion::IsPushed
            }
        };
        let mut motions = Vec::from_iter(forces.iter().map(pushed));
        let (mut outputs, mut must_stay) = (remainder.to_vec(), forces.clone());
        let before = Vec::from_iter((0..algebra.fields).map(Residue::arbitrary));
        let mut after = before.clone();
        for field in fields.iter().filter(|field| field.is_complex) {
            let parts @ [re, im] = [field.parts().start, field.parts().start + 1];
            let Some(frequency) = frequency(algebra, &forces, parts) else {
                continue;
            };
            let angle = algebra.graph.input(PARAMETER) * frequency;
            let ([a, b], versine, sine) = (
                parts.map(|part| algebra.stream(part)),
                1.0 - angle.cos(),
                angle.sin(),
            );
            for (part, turned) in [
                (re, a + (sine * b - versine * a)),
                (im, b - (sine * a + versine * b)),
            ] {
                (motions[part], must_stay[part]) = (Motion::Turns, frequency);
                outputs[part] = Decomposition::of_source(Source::Term(turned.id()));
            }
            // Any tangent of half the angle gives a rotation without roots.
            let tangent = Residue::arbitrary(("angle", re));
            let length = Residue::ONE + tangent * tangent;
            let (cosine, sine) = (
                (Residue::ONE - tangent * tangent) / length,
                (tangent + tangent) / length,
            );
            after[re] = cosine * before[re] + sine * before[im];
            after[im] = cosine * before[im] - sine * before[re];
        }
        for part in (0..algebra.fields).filter(|part| motions[*part] == Motion::IsPushed) {
            after[part] = Residue::arbitrary(("pushed", part));
        }
        let [before, after] = [before, after].map(|state| algebra.fingerprints(&must_stay, &state));
        if before != after || !symbols.has_uniform_damping() {
            return None;
        }
        let kick_with_gradients = (!motions.contains(&Motion::Turns)).then(|| {
            let rates = symbols.rows.iter().enumerate().map(|(field, row)| {
                let products = row
                    .iter()
                    .map(|(symbol, other)| algebra.multiply_by(symbol, forces[*other]));
                (
                    Input::Stream(field),
                    products.fold(algebra.zero(), |sum, product| sum + product),
                )
            });
            let gradients = algebra.tangents(&forces, rates).into_iter();
            let gradients = Vec::from_iter(gradients.map(|gradient| algebra.decompose(gradient)));
            Plan::for_modes(algebra, &[remainder, &gradients].concat())
        });
        let turning = motions.iter().filter(|motion| **motion == Motion::Turns);
        let kind = match turning.count() {
            0 => Some(FieldKind::Real),
            count => (count == motions.len()).then_some(FieldKind::Complex),
        };
        Some(Self {
            local: kind.and_then(|kind| LocalFlows::find((algebra, symbols), kind, &must_stay)),
            engine: engine.clone(),
            symbols: symbols.clone(),
            motions,
            kick: Plan::for_modes(algebra, &outputs),
            kick_with_gradients,
        })
    }

    /// The fastest stages that there are for it.
    pub fn stages(self: &Arc<Self>) -> Box<dyn StageFlows> {
        let local = self.local.as_ref().and_then(LocalFlows::stages);
        local.unwrap_or_else(|| Box::new(FieldStages::new(self.clone())))
    }

    pub fn is_nystrom(&self) -> bool {
        self.kick_with_gradients.is_some()
    }

    pub fn has_mixed_kicks(&self) -> bool {
        self.motions.contains(&Motion::Turns) && self.motions.contains(&Motion::IsPushed)
    }

    /// Writes the modes of the workspace's fields after a kick.
    fn kick(
        &self,
        workspace: &mut Workspace,
        (t, kick): (f64, Kick),
        kicked: &mut [Column],
        spare: &mut Column,
    ) {
        let with_gradients =
            (self.kick_with_gradients.as_ref()).filter(|_| kick.gradient_weight != 0.0);
        let (plan, len) = (with_gradients.unwrap_or(&self.kick), 2 * self.symbols.modes);
        workspace.run(plan, &[t, kick.duration]);
        for (field, (motion, kicked)) in self.motions.iter().zip(kicked).enumerate() {
            if *motion == Motion::Turns {
                workspace.combine(&plan.outputs[field], halves_mut(kicked.fit(len)));
                continue;
            }
            mix(kicked.fit(len), 0.0, [(1.0, workspace.modes_of(field))]);
            let outputs = plan.outputs.iter().skip(field).step_by(self.motions.len());
            for (output, weight) in outputs.zip([kick.duration, kick.gradient_weight]) {
                if !output.is_empty() {
                    workspace.combine(output, halves_mut(spare.fit(len)));
                    mix(kicked, 1.0, [(weight, spare)]);
                }
            }
        }
    }
}

/// The stages of a splitting method. Between them the state stays in its modes.
pub(super) struct FieldStages {
    remainder: Arc<RemainderFlow>,
    /// `exp(τL)` for each distinct flow.
    flows: Vec<SymbolRows>,
    /// For each real field: before a kick, and after it.
    modes: Vec<Column>,
    kicked: Vec<Column>,
    spare: Column,
}

impl FieldStages {
    pub fn new(remainder: Arc<RemainderFlow>) -> Self {
        let columns = || Vec::from_iter(remainder.motions.iter().map(|_| Column::default()));
        Self {
            flows: Vec::new(),
            modes: columns(),
            kicked: columns(),
            spare: Column::default(),
            remainder,
        }
    }
}

fn lend(workspace: &mut Workspace, modes: &mut [Column]) {
    for (field, modes) in modes.iter_mut().enumerate() {
        std::mem::swap(workspace.new_modes(field), modes);
    }
}

impl StageFlows for FieldStages {
    fn tabulate(&mut self, stages: &[Stage]) {
        let distinct = &stages[..(stages.len() - 1).div_ceil(2)];
        let flow = |stage: &Stage| self.remainder.symbols.function(0, stage.flow);
        self.flows = distinct.iter().map(flow).collect();
    }

    fn apply(&mut self, stages: &[Stage], index: usize, t: f64, start: &[f64], end: &mut [f64]) {
        let mut workspace = self.remainder.engine.lock();
        match index {
            0 => workspace.load(start),
            _ => lend(&mut workspace, &mut self.modes),
        }
        (self.remainder).kick(
            &mut workspace,
            (t, stages[index].kick),
            &mut self.kicked,
            &mut self.spare,
        );
        if index + 1 == stages.len() {
            lend(&mut workspace, &mut self.kicked);
            return workspace.store(end);
        }
        let flow = &self.flows[mirrored(index, stages.len() - 1)];
        for (row, modes) in flow.iter().zip(&mut self.modes) {
            let products = row
                .iter()
                .map(|(symbol, field)| (&**symbol, halves(&self.kicked[*field])));
            sum_of_products(halves_mut(modes.fit(self.kicked[0].len())), false, products);
        }
    }
}

impl KickFlow for FieldStages {
    fn apply(&mut self, t: f64, kick: Kick, y: &mut [f64]) {
        let mut workspace = self.remainder.engine.at(y);
        (self.remainder).kick(&mut workspace, (t, kick), &mut self.kicked, &mut self.spare);
        lend(&mut workspace, &mut self.kicked);
        workspace.store(y);
    }
}
