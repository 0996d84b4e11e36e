//! Splitting: the flows of two parts of the rate take turns. The time moves with the linear one.
//!
//! | The problem offers | Flow | Kick |
//! |---|---|---|
//! | two parts with known flows | by a transform, a drift, or Krylov | its own |
//! | a linear part `L` | `exp(τL)` | the remainder |
//! | nothing, but its velocities are `p/m` | `q` | `p` |
//! | a separable energy | `q` | `p` |
//! | nothing | the time alone | the rate |
//!
//! `coefficients.rs` has the methods and their sources.

mod coefficients;
mod particles;

pub(crate) use particles::Particles;

use crate::Cause;
use crate::cache::Cache;
use crate::step::Step;
use crate::work::{ITERATION_SHARE, Iteration, Work};
use coefficients::{Method, Methods, STRANG};
use hamkrylov_core::Half;
use hamkrylov_core::internal::{
    Column, Dynamics, KickFlow, Request, Separable, Splittable, Stage, StageFlows, halves,
    halves_mut, mix, sum,
};

/// From this dimension on, a stage is long enough to look for an interrupt.
const LONG_STAGE: f64 = 1e5;
/// Up to this order, a Nyström method has its order on any two parts.
const UNIVERSAL_ORDER: u32 = 4;

#[derive(Debug)]
pub(crate) struct Split {
    order: u32,
    methods: Methods,
    stages: Vec<Stage>,
    workspaces: Cache<Workspaces>,
    particles: Particles,
    vectors: [Column; 3],
}

/// What a problem with known flows has lent, for each route that has been taken.
#[derive(Default)]
struct Workspaces {
    by_transform: Option<Tabulated>,
    by_drift: Option<Tabulated>,
    kicks: Option<Box<dyn KickFlow>>,
}

/// Flows, and the stages that their tables hold for.
struct Tabulated(Box<dyn StageFlows>, Vec<Stage>);

impl Tabulated {
    fn new(flows: Option<Box<dyn StageFlows>>) -> Option<Self> {
        Some(Self(flows?, Vec::new()))
    }

    fn step(&mut self, work: &Work<'_>, stages: &[Stage], t: f64, y: &[f64], next: &mut [f64]) {
        let Self(flows, tabulated) = self;
        if tabulated != stages {
            flows.tabulate(stages);
            stages.clone_into(tabulated);
        }
        let (interrupt, reduction) = (&work.settings.interrupt, work.dynamics.reduction());
        let is_long = interrupt.0.is_some() && sum(reduction, [y.len() as f64])[0] >= LONG_STAGE;
        for (index, (time, _)) in timed(t, stages).enumerate() {
            // The result will be discarded.
            if is_long && interrupt.is_raised(reduction) {
                return;
            }
            flows.apply(stages, index, time, y, next);
        }
    }
}

/// Each stage with the time of its kick.
fn timed(t: f64, stages: &[Stage]) -> impl Iterator<Item = (f64, Stage)> {
    stages.iter().scan(0.0, move |elapsed, stage| {
        let time = t + *elapsed;
        *elapsed += stage.flow;
        Some((time, *stage))
    })
}

impl Split {
    pub fn new(order: u32) -> Self {
        Self {
            order,
            methods: Methods::of_order(order),
            stages: Vec::new(),
            workspaces: Cache::default(),
            particles: Particles::default(),
            vectors: Default::default(),
        }
    }

    /// The best methods for these parts: with their exact flow, and with a drift.
    fn methods_for(&self, parts: &dyn Splittable) -> [&'static Method; 2] {
        let (facts, methods) = (parts.facts(), &self.methods);
        if facts.parts_commute {
            [&STRANG; 2]
        } else if facts.is_nystrom {
            [methods.with_gradients, methods.nystrom]
        } else if self.order <= UNIVERSAL_ORDER {
            [methods.nystrom; 2]
        } else {
            [methods.general; 2]
        }
    }

    fn step_by_known_flows(
        &mut self,
        (work, parts): (&mut Work<'_>, &dyn Splittable),
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let [exact, drifting] = self.methods_for(parts);
        let workspaces = self.workspaces.get(work.dynamics, Workspaces::default);
        let drifts =
            (parts.drift_frequency()).is_some_and(|omega| h.abs() * omega < drifting.drift_limit);
        let (method, flows) = match drifts {
            true => (drifting, &mut workspaces.by_drift),
            false => (exact, &mut workspaces.by_transform),
        };
        method.write_stages(h, &mut self.stages);
        if flows.is_none() {
            *flows = Tabulated::new(if drifts {
                parts.drift_flows()
            } else {
                parts.transform_flows()
            });
        }
        if let Some(flows) = flows {
            flows.step(work, &self.stages, t, y, next);
            return Ok(());
        }
        let kicks = workspaces.kicks.get_or_insert_with(|| parts.kicks());
        let [rate, change, _] = self.vectors.each_mut().map(|vector| vector.fit(y.len()));
        mix(next, 0.0, [(1.0, y)]);
        for (time, Stage { kick, flow }) in timed(t, &self.stages) {
            kicks.apply(time, kick, next);
            if flow != 0.0 {
                parts.linear_part().apply(next, rate);
                parts.add_constant(rate);
                linear_flow(work, flow, [rate, change, next], |work, request, out| {
                    work.by_krylov(parts.linear_part(), request, out)
                })?;
            }
        }
        Ok(())
    }
}

impl Step for Split {
    fn iterates(&self) -> bool {
        true
    }

    fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let dynamics = work.dynamics;
        if let Some(parts) = dynamics.splittable {
            return self.step_by_known_flows((work, parts), (t, h), y, next);
        }
        if dynamics.semilinear.is_none() && dynamics.facts.is_canonical {
            self.methods.nystrom.write_stages(h, &mut self.stages);
            if self
                .particles
                .step(dynamics, timed(t, &self.stages), y, next)
            {
                return Ok(());
            }
        }
        let separable = dynamics.separable.filter(|_| dynamics.semilinear.is_none());
        self.methods.general.write_stages(h, &mut self.stages);
        let [rate, change, spare] = self.vectors.each_mut().map(|vector| vector.fit(y.len()));
        mix(next, 0.0, [(1.0, y)]);
        for (time, Stage { kick, flow }) in timed(t, &self.stages) {
            if let Some(separable) = separable {
                move_half(separable, Half::P, (time, kick.duration), next, rate);
                move_half(separable, Half::Q, (time, flow), next, rate);
                continue;
            }
            remainder_flow(work, time, kick.parts(), next, [rate, change, spare])?;
            if flow != 0.0 && dynamics.semilinear.is_some() {
                work.linear(next, rate);
                linear_flow(work, flow, [rate, change, next], Work::of_linear_part)?;
            }
        }
        Ok(())
    }

    fn is_unit_free(&self, dynamics: &Dynamics<'_>) -> bool {
        dynamics.separable.is_some() && dynamics.semilinear.is_none()
    }

    fn is_exact(&self, dynamics: &Dynamics<'_>) -> bool {
        let facts = dynamics.splittable.map(Splittable::facts);
        facts.is_some_and(|facts| facts.parts_commute && facts.has_transform)
    }
}

/// Moves one half of a separable system's state.
pub(super) fn move_half(
    system: &dyn Separable,
    half: Half,
    (t, duration): (f64, f64),
    y: &mut [f64],
    rate: &mut [f64],
) {
    if duration != 0.0 {
        let part = usize::from(half == Half::P);
        system.half_rate(half, t, y, rate);
        mix(halves_mut(y)[part], 1.0, [(duration, halves(rate)[part])]);
    }
}

/// `y ← y + τφ₁(τL)·rate`, so that a tolerance is relative to the change.
fn linear_flow<'a>(
    work: &mut Work<'a>,
    duration: f64,
    [rate, change, y]: [&mut [f64]; 3],
    evaluate: impl FnOnce(&mut Work<'a>, &Request<'_>, &mut [f64]) -> Result<(), Cause>,
) -> Result<(), Cause> {
    let request = Request {
        vectors: &[rate],
        times: &[duration],
        order: 1,
        weight: &|_, _, k| if k == 1 { duration } else { 0.0 },
        floor: work.floor,
    };
    evaluate(work, &request, change)?;
    mix(y, 1.0, [(1.0, change)]);
    Ok(())
}

/// The flow of the remainder at a frozen time. A force that does not change on the way is applied
/// at once. Any other takes the implicit midpoint rule for each part, which keeps the order.
fn remainder_flow(
    work: &Work<'_>,
    t: f64,
    parts: [f64; 2],
    y: &mut [f64],
    [slope, trial, other]: [&mut [f64]; 3],
) -> Result<(), Cause> {
    work.remainder(t, y, slope);
    // Takes the slope so far along itself, and returns the norm of its change.
    let mut update = |y: &[f64], slope: &mut [f64], duration: f64| {
        mix(trial, 0.0, [(1.0, y), (duration, slope)]);
        work.remainder(t, trial, other);
        mix(slope, -1.0, [(1.0, other)]);
        let change = work.norm(slope);
        slope.copy_from_slice(other);
        change
    };
    if update(y, slope, 0.5 * (parts[0] + parts[1])) == 0.0 {
        mix(y, 1.0, [(parts[0] + parts[1], slope)]);
        return Ok(());
    }
    for part in parts.into_iter().filter(|part| *part != 0.0) {
        let mut iteration = Iteration::new();
        loop {
            let change = part.abs() * update(y, slope, 0.5 * part);
            if change <= ITERATION_SHARE * work.allowance(part.abs() * work.norm(slope)) {
                break;
            }
            iteration.push(change)?;
        }
        mix(y, 1.0, [(part, slope)]);
    }
    Ok(())
}
