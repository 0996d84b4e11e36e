//! The split-step Fourier method for complex fields.
//!
//! The Laplacian's flow is a product over the axes, so each takes one pass over the memory, and a
//! table of one line. The kick shares the pass along `y`. Under rotation the flows along `x` and `y`
//! do not commute, so the one along `y` comes in two parts, before and after the other.

use super::{ComplexKicks, mirrored};
use crate::linear_part::{Principal, angular_momentum_symbol};
use crate::space::PointOrder;
use crate::space::transform::{Batch, ComplexPoints, Factors, Transform, lanes, multiply};
use hamkrylov_core::internal::{Column, Stage, StageFlows, halves, halves_mut};

/// The axis whose lines are the fields as they lie.
const KICK_AXIS: usize = 1;

pub(super) struct SplitStep {
    transform: Transform,
    /// One for each axis, or one for all modes.
    phases: Vec<Phases>,
    is_rotating: bool,
    components: usize,
    kicks: ComplexKicks,
    /// If the kicks are constant: the factors of each distinct one, for each component.
    kick_factors: Vec<Vec<Column>>,
}

/// The factors `exp(iτλ)` of some modes.
struct Phases {
    /// `λ`, for both parts of each mode.
    eigenvalues: Column,
    /// Whether they are those of one line, and serve all.
    is_common: bool,
    norm: f64,
    /// The factors of each distinct flow in turn, and the number of all flows.
    table: Column,
    flows: usize,
}

impl Phases {
    fn new(eigenvalues: Column, is_common: bool, norm: f64) -> Self {
        Self {
            eigenvalues,
            is_common,
            norm,
            table: Column::default(),
            flows: 0,
        }
    }

    /// Those along one of several axes of a Laplacian.
    fn along(axis: usize, principal: &Principal, transform: &mut Transform) -> Self {
        let (grid, norm) = (principal.grid(), transform.norm_along(axis));
        let own = &grid.axes()[axis];
        let eigenvalue = |angle| principal.scale() * grid.derivatives().symbol(own, angle);
        if principal.rotation() != 0.0 && axis < 2 {
            let rotation = (axis, principal.rotation());
            let eigenvalues = angular_momentum_symbol(grid, transform, rotation, eigenvalue);
            return Self::new(eigenvalues, false, norm);
        }
        let mut eigenvalues = Column::zeros(2 * own.points);
        for (parts, angle) in eigenvalues.chunks_mut(2).zip(transform.angles(axis)) {
            parts.fill(eigenvalue(angle));
        }
        Self::new(eigenvalues, true, norm)
    }

    /// For so many flows, whose durations read the same backwards.
    fn tabulate(&mut self, flows: usize, duration: impl Fn(usize) -> f64) {
        let len = self.eigenvalues.len();
        let lanes = if self.is_common { 1 } else { lanes() };
        self.flows = flows;
        for (flow, table) in self
            .table
            .fit(flows.div_ceil(2) * len)
            .chunks_mut(len)
            .enumerate()
        {
            let points = table
                .chunks_mut(2 * lanes)
                .zip(self.eigenvalues.chunks(2 * lanes));
            for (point, eigenvalues) in points {
                for lane in 0..lanes {
                    let (sin, cos) = (duration(flow) * eigenvalues[lane]).sin_cos();
                    (point[lane], point[lanes + lane]) = (self.norm * cos, self.norm * sin);
                }
            }
        }
    }

    /// Applies one flow to some modes.
    fn apply(&self, flow: usize, first: usize, fields: &mut [&mut [f64]]) {
        let len = self.eigenvalues.len();
        let table = &self.table[mirrored(flow, self.flows) * len..][..len];
        let factors = match self.is_common {
            true => Factors::Common(table.as_chunks().0),
            false => Factors::Own(&table[first..]),
        };
        fields.iter_mut().for_each(|modes| multiply(modes, factors));
    }

    /// The same for some lines of points.
    fn convolve(&self, flow: usize, batch: &mut Batch<'_, '_>) {
        batch.transform(true);
        self.apply(flow, batch.first, batch.fields);
        batch.transform(false);
    }
}

impl SplitStep {
    pub fn new(principal: &Principal, kicks: &ComplexKicks) -> Self {
        let (mut transform, axes) = (principal.transform(), principal.grid().axes().len());
        let phases = if axes > 1 && principal.is_differences() {
            Vec::from_iter((0..axes).map(|axis| Phases::along(axis, principal, &mut transform)))
        } else {
            let eigenvalues = transform.symbol(|angles| principal.symbol(angles));
            vec![Phases::new(eigenvalues, false, transform.norm())]
        };
        Self {
            kicks: kicks.arranged(PointOrder::Transform(&transform)),
            transform,
            phases,
            is_rotating: principal.rotation() != 0.0,
            components: principal.components,
            kick_factors: Vec::new(),
        }
    }

    /// Finds the factors of constant kicks, by applying them to fields of ones.
    fn tabulate_kicks(&mut self, stages: &[Stage]) {
        let (len, lanes) = (self.transform.sheets.layout.len(), lanes());
        let new = || Vec::from_iter((0..self.components).map(|_| Column::zeros(len)));
        self.kick_factors.resize_with(stages.len().div_ceil(2), new);
        for (factors, stage) in self.kick_factors.iter_mut().zip(stages) {
            for field in &mut *factors {
                let registers = field.chunks_mut(lanes).zip([1.0, 0.0].into_iter().cycle());
                registers.for_each(|(register, value)| register.fill(value));
            }
            self.kicks.prepare(0.0, stage.kick);
            let fields = &mut Vec::from_iter(factors.iter_mut().map(|field| &mut **field));
            ComplexPoints::for_each(0, fields, |points| self.kicks.apply_to(points));
        }
    }
}

impl StageFlows for SplitStep {
    fn tabulate(&mut self, stages: &[Stage]) {
        let flows = stages.len() - 1;
        for (axis, phases) in self.phases.iter_mut().enumerate() {
            if self.is_rotating && axis == KICK_AXIS {
                phases.tabulate(2 * flows, |part| {
                    let second = stages[part / 2 + 1].kick.first_part;
                    [stages[part / 2].flow - second, second][part % 2]
                });
            } else {
                phases.tabulate(flows, |flow| stages[flow].flow);
            }
        }
        if self.kicks.is_constant() {
            self.tabulate_kicks(stages);
        }
    }

    fn apply(&mut self, stages: &[Stage], index: usize, t: f64, start: &[f64], end: &mut [f64]) {
        self.kicks.prepare(t, stages[index].kick);
        let (transform, phases, kicks) = (&mut self.transform, &self.phases, &self.kicks);
        let factors = self.kick_factors.get(mirrored(index, stages.len()));
        let kick = |first: usize, fields: &mut [&mut [f64]]| match factors {
            Some(factors) => {
                for (field, factors) in fields.iter_mut().zip(factors) {
                    multiply(field, Factors::Own(&factors[first..]));
                }
            }
            None => ComplexPoints::for_each(first / 2, fields, |points| kicks.apply_to(points)),
        };
        let (is_first, has_flow) = (index == 0, index + 1 < stages.len());
        if is_first {
            transform.sheets.load(halves(start));
        }
        if let [all] = &phases[..] {
            transform.at_points([!is_first, has_flow], &kick);
            if has_flow {
                transform.at_modes([true; 2], &|first, fields| all.apply(index, first, fields));
            }
        } else {
            let is_rotating = self.is_rotating;
            transform.sheets.sweep(KICK_AXIS, [true; 2], &|batch| {
                if is_rotating && !is_first {
                    phases[KICK_AXIS].convolve(2 * index - 1, batch);
                }
                kick(batch.first, batch.fields);
                if has_flow {
                    phases[KICK_AXIS].convolve(if is_rotating { 2 * index } else { index }, batch);
                }
            });
            for axis in (0..phases.len())
                .rev()
                .filter(|axis| has_flow && *axis != KICK_AXIS)
            {
                (transform.sheets).sweep(axis, [true; 2], &|batch| {
                    phases[axis].convolve(index, batch)
                });
            }
        }
        if !has_flow {
            transform.sheets.store(halves_mut(end));
        }
    }
}
