//! The two parts of an equation for real fields: oscillators, and a force that kicks them.

use super::drift::Drift;
use super::oscillators::Oscillators;
use crate::Derivatives;
use crate::linear_part::{LinearPart, LocalTerms};
use crate::space::{PointOrder, for_each_block};
use crate::terms::{Decay, ForceFlow};
use hamkrylov_core::Operator;
use hamkrylov_core::internal::{
    Kick, KickFlow, Splittable, SplittingFacts, StageFlows, halves_mut, mix,
};
use std::sync::{Arc, OnceLock};

pub(crate) struct RealSplitting {
    whole: Arc<LinearPart>,
    /// The same without the terms that vary from point to point, which the kicks hold.
    uniform: Arc<LinearPart>,
    kicks: RealKicks,
    frequency: OnceLock<f64>,
}

impl RealSplitting {
    pub fn new(whole: Arc<LinearPart>, kicks: RealKicks) -> Self {
        let without_profiles = LocalTerms {
            profiles: Vec::new(),
            ..whole.local.clone()
        };
        Self {
            uniform: match whole.local.is_uniform() {
                true => whole.clone(),
                false => LinearPart::new(whole.principal.clone(), without_profiles),
            },
            whole,
            kicks,
            frequency: OnceLock::new(),
        }
    }
}

impl Splittable for RealSplitting {
    fn facts(&self) -> SplittingFacts {
        SplittingFacts {
            is_nystrom: self.kicks.decays.is_none(),
            has_mixed_kicks: false,
            parts_commute: self.kicks.decays.is_none() && self.kicks.force.is_none(),
            has_transform: self.uniform.principal.has_transform(),
        }
    }

    fn jump_ratio(&self) -> f64 {
        self.whole.jump_ratio()
    }

    fn linear_part(&self) -> &dyn Operator {
        self.uniform.operator()
    }

    fn add_constant(&self, rate: &mut [f64]) {
        self.uniform.add_constant(rate);
    }

    fn kicks(&self) -> Box<dyn KickFlow> {
        Box::new(self.kicks.clone())
    }

    fn transform_flows(&self) -> Option<Box<dyn StageFlows>> {
        let new = || Box::new(Oscillators::new(&self.uniform, self.kicks.clone())) as _;
        self.facts().has_transform.then(new)
    }

    /// Wider differences cost about as much as a transform.
    fn drift_frequency(&self) -> Option<f64> {
        let is_cheap = self.whole.grid().derivatives() == Derivatives::Second;
        is_cheap.then(|| *(self.frequency).get_or_init(|| self.whole.stiffness().sqrt()))
    }

    fn drift_flows(&self) -> Option<Box<dyn StageFlows>> {
        Some(Box::new(Drift::new(
            self.uniform.clone(),
            self.kicks.clone(),
        )))
    }
}

/// The flow of a force between two flows of the damping, on points in the order of the grid.
pub(crate) struct RealKicks {
    pub(super) force: Option<Box<dyn ForceFlow>>,
    /// One for each part of a kick.
    pub(super) decays: Option<[Decay; 2]>,
    points: usize,
    duration: f64,
}

impl Clone for RealKicks {
    fn clone(&self) -> Self {
        Self {
            force: self
                .force
                .as_ref()
                .map(|force| force.arranged(PointOrder::Grid)),
            decays: self.decays.clone(),
            ..*self
        }
    }
}

impl RealKicks {
    /// For components of so many points.
    pub fn new(force: Option<Box<dyn ForceFlow>>, decay: Option<Decay>, points: usize) -> Self {
        Self {
            force,
            decays: decay.map(|decay| [decay.clone(), decay]),
            points,
            duration: 0.0,
        }
    }

    pub(super) fn prepare(&mut self, t: f64, kick: Kick) {
        self.duration = kick.duration;
        if let Some(force) = &mut self.force {
            force.prepare(t, kick);
        }
        for (decay, part) in self.decays.iter_mut().flatten().zip(kick.parts()) {
            decay.prepare(t, part);
        }
    }

    /// Kicks a block of each component, with a `further` force unless that is empty.
    fn apply_to_block(
        &self,
        first: usize,
        q: &[&[f64]],
        p: &mut [&mut [f64]],
        further: &[&mut [f64]],
    ) {
        let decay = |part: usize, p: &mut [&mut [f64]]| {
            (self.decays.iter()).for_each(|decays| decays[part].apply_to_real(first, p));
        };
        decay(0, p);
        self.force.iter().for_each(|force| force.apply(first, q, p));
        for (p, force) in p.iter_mut().zip(further) {
            mix(p, 1.0, [(self.duration, force)]);
        }
        decay(1, p);
    }

    /// The same with the further force in `out`, which it then overwrites with `q + drift·p`.
    #[inline]
    pub(super) fn kick_and_drift(
        &self,
        (first, drift): (usize, f64),
        q: &[&[f64]],
        [p, out]: [&mut [&mut [f64]]; 2],
    ) {
        if let (Some(force), None, [q]) = (&self.force, &self.decays, q)
            && force.kick_and_drift(first, drift, q, [p[0], out[0]])
        {
            return;
        }
        self.apply_to_block(first, q, p, out);
        for ((out, q), p) in out.iter_mut().zip(q).zip(p) {
            mix(out, 0.0, [(1.0, q), (drift, p)]);
        }
    }
}

impl KickFlow for RealKicks {
    fn apply(&mut self, t: f64, kick: Kick, y: &mut [f64]) {
        if kick == Kick::default() || self.force.is_none() && self.decays.is_none() {
            return;
        }
        self.prepare(t, kick);
        let [q, p] = halves_mut(y);
        for_each_block(self.points, q, [p], |first, q, [p]| {
            self.apply_to_block(first, q, p, &[]);
        });
    }
}
