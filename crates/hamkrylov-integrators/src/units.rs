//! Makes a step independent of the units of `q` and `p`.
//!
//! Norms, tolerances and differences add the two halves of a state. So where their sizes differ,
//! a step is taken in the variables `[q/Q; p/P]`, in which the system is Hamiltonian too. `Q` and
//! `P` are powers of two, which round nothing.

use hamkrylov_core::internal::{
    Column, Dynamics, Energy, Separable, VectorField, binade, half_norms, halves_mut, mix,
    with_differences,
};
use hamkrylov_core::{Error, Half, Operator, Reduction, Split, Structure};
use std::cell::{RefCell, RefMut};

/// Sizes within this factor of each other are left as they are.
const ALIKE: f64 = 16.0;
/// The product of two units must not leave the range of `f64`.
const RANGE: std::ops::Range<f64> = 1e-140..1e140;

/// Multiplies each half.
pub(crate) fn scale(y: &mut [f64], factors: [f64; 2]) {
    for (half, factor) in halves_mut(y).into_iter().zip(factors) {
        mix(half, factor, []);
    }
}

/// These sizes, or ones if either is of no use as a unit.
pub(crate) fn usable(sizes: [f64; 2]) -> [f64; 2] {
    if sizes.iter().all(|size| RANGE.contains(size)) {
        sizes
    } else {
        [1.0; 2]
    }
}

/// How large `q` and `p` are or become in a step of `h`.
fn sizes(
    dynamics: &Dynamics<'_>,
    (t, h): (f64, f64),
    y: &[f64],
    [field, moved]: [&mut [f64]; 2],
) -> [f64; 2] {
    let (reduction, middle) = (dynamics.reduction(), t + 0.5 * h);
    let grown = |sizes: [f64; 2], field: &[f64]| {
        let rates = half_norms(reduction, field);
        [0, 1].map(|half| sizes[half].max(h.abs() * rates[half]))
    };
    dynamics.rate(middle, y, field);
    let sizes = grown(half_norms(reduction, y), field);
    if !sizes.contains(&0.0) {
        return usable(sizes);
    }
    // From rest, a force moves `p` first.
    mix(moved, 0.0, [(1.0, y), (0.5 * h, field)]);
    dynamics.rate(middle, moved, field);
    usable(grown(sizes, field))
}

/// The vectors that a change of units needs.
#[derive(Debug, Default)]
pub(crate) struct Scaling([Column; 4]);

impl Scaling {
    /// The units for a step from `y`, unless those of the system will do.
    pub fn units(
        &mut self,
        dynamics: &Dynamics<'_>,
        span: (f64, f64),
        y: &[f64],
        is_zero: bool,
    ) -> Option<[f64; 2]> {
        let [field, moved, ..] = &mut self.0;
        let [q, p] = sizes(dynamics, span, y, [field.fit(y.len()), moved.fit(y.len())]).map(binade);
        (is_zero || q.max(p) > ALIKE * q.min(p)).then_some([q, p])
    }

    /// Calls `visit` with the system in these units.
    pub fn with_scaled<R>(
        &mut self,
        dynamics: &Dynamics<'_>,
        units: [f64; 2],
        visit: impl FnOnce(&Dynamics<'_>) -> R,
    ) -> R {
        let [point, change, anchor, operand] = self
            .0
            .each_mut()
            .map(|column| RefCell::new(column.fit(dynamics.dim())));
        let linear = dynamics.semilinear.map(|split| ScaledOperator {
            operator: split.linear_part(),
            units,
            operand: &operand,
        });
        let scaled = &Scaled {
            dynamics,
            units,
            linear,
            point,
            change,
            anchor,
            operand: &operand,
        };
        visit(&Dynamics {
            facts: dynamics.facts,
            energy: dynamics.energy.map(|_| scaled as _),
            separable: dynamics.separable.map(|_| scaled as _),
            semilinear: dynamics.semilinear.map(|_| scaled as _),
            // `LinearFlows` converts what goes into it and what comes out.
            direct_flow: dynamics.direct_flow,
            ..Dynamics::new(scaled)
        })
    }
}

type Buffer<'b> = RefCell<&'b mut [f64]>;

/// `x` in the system's own units.
fn restored<'r, 'b>(
    buffer: &'r Buffer<'b>,
    x: &[f64],
    units: [f64; 2],
) -> RefMut<'r, &'b mut [f64]> {
    let mut y = buffer.borrow_mut();
    y.copy_from_slice(x);
    scale(&mut y, units);
    y
}

struct ScaledOperator<'a, 'b> {
    operator: &'a dyn Operator,
    units: [f64; 2],
    operand: &'a Buffer<'b>,
}

impl Operator for ScaledOperator<'_, '_> {
    fn dim(&self) -> usize {
        self.operator.dim()
    }

    fn cols(&self) -> usize {
        self.operator.cols()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.operator
            .apply(&restored(self.operand, x, self.units), y);
        scale(y, self.units.map(f64::recip));
    }

    fn structure(&self) -> Structure {
        match self.operator.structure() {
            Structure::Unitary => Structure::Hamiltonian,
            other => other,
        }
    }

    fn solve(&self, x: &mut [f64]) -> Result<(), Error> {
        scale(x, self.units);
        self.operator
            .solve(x)
            .map(|()| scale(x, self.units.map(f64::recip)))
    }

    fn reduction(&self) -> &dyn Reduction {
        self.operator.reduction()
    }
}

struct Scaled<'a, 'b> {
    dynamics: &'a Dynamics<'a>,
    units: [f64; 2],
    linear: Option<ScaledOperator<'a, 'b>>,
    point: Buffer<'b>,
    change: Buffer<'b>,
    /// Where the Jacobian is taken.
    anchor: Buffer<'b>,
    operand: &'a Buffer<'b>,
}

impl Scaled<'_, '_> {
    /// Converts the argument and the result of a rate.
    fn convert<R>(
        &self,
        x: &[f64],
        out: &mut [f64],
        write: impl FnOnce(&[f64], &mut [f64]) -> R,
    ) -> R {
        let outcome = write(&restored(&self.point, x, self.units), out);
        scale(out, self.units.map(f64::recip));
        outcome
    }
}

impl VectorField for Scaled<'_, '_> {
    fn dim(&self) -> usize {
        self.dynamics.dim()
    }

    fn rate(&self, t: f64, x: &[f64], out: &mut [f64]) {
        self.convert(x, out, |y, out| self.dynamics.rate(t, y, out));
    }

    fn with_jacobian(
        &self,
        t: f64,
        x: &[f64],
        scratch: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        let (y, mut differenced) = (restored(&self.anchor, x, self.units), None);
        self.dynamics
            .with_jacobian(t, &y, scratch, &mut |operator| {
                if operator.details().inexactness() > 0.0 {
                    differenced = Some(operator.structure());
                    return;
                }
                visit(&ScaledOperator {
                    operator,
                    units: self.units,
                    operand: self.operand,
                });
            });
        // Differences must be taken in the new units to be accurate in both halves.
        if let Some(structure) = differenced {
            let rate = &|x: &[f64], out: &mut [f64]| self.rate(t, x, out);
            with_differences(rate, self.reduction(), structure, x, scratch, visit);
        }
    }

    fn reduction(&self) -> &dyn Reduction {
        self.dynamics.reduction()
    }
}

impl Energy for Scaled<'_, '_> {
    fn value(&self, t: f64, x: &[f64]) -> f64 {
        self.dynamics
            .energy_at(t, &restored(&self.point, x, self.units))
    }

    fn gradient(&self, t: f64, x: &[f64], out: &mut [f64]) {
        let y = restored(&self.point, x, self.units);
        self.dynamics
            .energy
            .inspect(|energy| energy.gradient(t, &y, out));
        scale(out, [self.units[1].recip(), self.units[0].recip()]);
    }

    fn cell_volume(&self) -> f64 {
        self.dynamics.energy.map_or(1.0, Energy::cell_volume) * self.units[0] * self.units[1]
    }
}

impl Separable for Scaled<'_, '_> {
    fn half_rate(&self, half: Half, t: f64, x: &[f64], out: &mut [f64]) {
        let halves = self.dynamics.separable;
        self.convert(x, out, |y, out| {
            halves.map(|halves| halves.half_rate(half, t, y, out))
        });
    }
}

impl Split for Scaled<'_, '_> {
    fn linear_part(&self) -> &dyn Operator {
        self.linear
            .as_ref()
            .expect("only a system with one is split")
    }

    fn remainder(&self, t: f64, x: &[f64], out: &mut [f64]) {
        self.convert(x, out, |y, out| {
            self.dynamics
                .semilinear
                .map(|split| split.remainder(t, y, out))
        });
    }

    fn mean_remainder(&self, t: f64, x: &[f64], step: &[f64], out: &mut [f64]) -> bool {
        let step = restored(&self.change, step, self.units);
        self.convert(x, out, |y, out| {
            self.dynamics
                .semilinear
                .is_some_and(|split| split.mean_remainder(t, y, &step, out))
        })
    }
}
