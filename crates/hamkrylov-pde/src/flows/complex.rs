//! The two parts of an equation for complex fields: the dispersion, and all that acts point by point.

use super::phases::SplitStep;
use crate::linear_part::{LinearPart, LocalTerms};
use crate::space::PointOrder;
use crate::space::transform::ComplexPoints;
use crate::terms::{Decay, PhaseFlow};
use hamkrylov_core::Operator;
use hamkrylov_core::internal::{
    Kick, KickFlow, Splittable, SplittingFacts, StageFlows, halves_mut, map_blocks,
};
use std::sync::Arc;

pub(crate) struct ComplexSplitting {
    /// Without local terms, which the kicks hold.
    dispersion: Arc<LinearPart>,
    kicks: ComplexKicks,
    parts_commute: bool,
    jump_ratio: f64,
}

impl ComplexSplitting {
    pub fn new(whole: &LinearPart, kicks: ComplexKicks) -> Self {
        // Under rotation the flow is itself a splitting.
        let is_flow_exact = whole.principal.rotation() == 0.0;
        let is_kick_uniform =
            kicks.is_constant() && kicks.decays.is_none() && whole.local.is_uniform();
        Self {
            dispersion: LinearPart::new(whole.principal.clone(), LocalTerms::default()),
            kicks,
            parts_commute: is_flow_exact && is_kick_uniform,
            jump_ratio: whole.jump_ratio(),
        }
    }
}

impl Splittable for ComplexSplitting {
    fn facts(&self) -> SplittingFacts {
        SplittingFacts {
            // The triple commutator vanishes in the continuum, but not on a grid.
            is_nystrom: false,
            has_mixed_kicks: false,
            parts_commute: self.parts_commute,
            has_transform: self.dispersion.principal.has_transform(),
        }
    }

    fn jump_ratio(&self) -> f64 {
        self.jump_ratio
    }

    fn linear_part(&self) -> &dyn Operator {
        self.dispersion.operator()
    }

    fn kicks(&self) -> Box<dyn KickFlow> {
        Box::new(self.kicks.arranged(PointOrder::Grid))
    }

    fn transform_flows(&self) -> Option<Box<dyn StageFlows>> {
        let new = || Box::new(SplitStep::new(&self.dispersion.principal, &self.kicks)) as _;
        self.facts().has_transform.then(new)
    }
}

/// The flow of the phases between two flows of the damping.
pub(crate) struct ComplexKicks {
    phase: Box<dyn PhaseFlow>,
    /// One for each part of a kick.
    decays: Option<[Decay; 2]>,
}

impl ComplexKicks {
    pub fn new(phase: Box<dyn PhaseFlow>, decay: Option<Decay>) -> Self {
        let decays = decay.map(|decay| [decay.clone(), decay]);
        Self { phase, decays }
    }

    pub(super) fn arranged(&self, order: PointOrder<'_>) -> Self {
        let decay = self.decays.as_ref().map(|[decay, _]| decay.arranged(order));
        Self::new(self.phase.arranged(order), decay)
    }

    /// Whether a kick multiplies each point by a factor that depends on its duration alone.
    pub(super) fn is_constant(&self) -> bool {
        self.phase.is_constant() && self.decays.iter().flatten().all(Decay::is_constant)
    }

    pub(super) fn prepare(&mut self, t: f64, kick: Kick) {
        self.phase.prepare(t, kick.duration);
        for (decay, part) in self.decays.iter_mut().flatten().zip(kick.parts()) {
            decay.prepare(t, part);
        }
    }

    pub(super) fn apply_to(&self, points: &mut ComplexPoints<'_, '_>) {
        let Some([before, after]) = &self.decays else {
            return self.phase.apply(points);
        };
        before.apply_to_complex(points);
        self.phase.apply(points);
        after.apply_to_complex(points);
    }
}

/// Only ranks have no transform, and they have a single component.
impl KickFlow for ComplexKicks {
    fn apply(&mut self, t: f64, kick: Kick, y: &mut [f64]) {
        self.prepare(t, kick);
        map_blocks(y.len() / 2, halves_mut(y), |rows, parts| {
            ComplexPoints::for_each_of_parts(rows.start, parts, |points| self.apply_to(points));
            []
        });
    }
}
