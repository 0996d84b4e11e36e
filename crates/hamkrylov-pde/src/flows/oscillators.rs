//! A wave equation's modes as oscillators, which the rest of the force kicks.
//!
//! The state stays in the space of the modes throughout a step. A kick takes `q` back and its force
//! forth, and computes that force line by line between the two transforms of the first axis.

use super::symbols;
use crate::grid::Grid;
use crate::transform::{Lines, Multiplier, RealLines};
use hamkrylov_core::Complex64;
use hamkrylov_core::internal::{
    Shared, SplitStep, Splitting, halves, halves_mut, map_blocks, vectorized,
};

/// Overwrites some values of `q`, from an index on, with their force.
type Force<'a> = dyn Fn(usize, &mut [f64]) + Sync + 'a;

pub(crate) struct Oscillators {
    transform: Transform,
    /// Each mode's eigenvalue of the Laplacian.
    symbol: Vec<f64>,
    /// The scale, the shift and the first flow's time, for which the tables hold.
    tabulated: [f64; 3],
    /// `cos ωτ` and `sin(ωτ)/ω` of each mode, for each distinct flow in turn.
    tables: [Vec<f64>; 2],
    /// The modes of `q`, of `p`, and of a force.
    modes: [Vec<Complex64>; 3],
}

struct Transform {
    first: RealLines,
    others: Vec<Lines>,
    /// What makes up for the gain of a transform and its inverse.
    norm: f64,
}

impl Transform {
    fn visit(
        &mut self,
        modes: &mut [Complex64],
        [reads, writes]: [bool; 2],
        visit: impl Fn(usize, &mut [f64]) + Sync,
    ) {
        self.others
            .iter_mut()
            .rev()
            .filter(|_| reads)
            .for_each(|lines| lines.apply(modes, Multiplier::Backward));
        self.first.visit(modes, [reads, writes], visit);
        self.others
            .iter_mut()
            .filter(|_| writes)
            .for_each(|lines| lines.apply(modes, Multiplier::Forward));
    }

    fn forward(&mut self, field: &[f64], modes: &mut [Complex64]) {
        let norm = self.norm;
        self.visit(modes, [false, true], |first, values| {
            values
                .iter_mut()
                .zip(&field[first..])
                .for_each(|(value, x)| *value = norm * x)
        });
    }

    fn backward(&mut self, modes: &mut [Complex64], field: &mut [f64]) {
        let field = Shared::new(field);
        self.visit(modes, [true, false], |first, values| {
            // SAFETY: each visit has lines of its own.
            let lines = unsafe { field.write(first..first + values.len()) };
            lines.copy_from_slice(values);
        });
    }
}

impl Oscillators {
    pub fn new(grid: &Grid) -> Self {
        let (first, symbols) = (RealLines::new(&grid.axes()[0]), symbols(grid));
        let (mut symbol, mut others) = (symbols[0][..first.modes()].to_vec(), Vec::new());
        for (axis, along) in grid.axes().iter().zip(&symbols).skip(1) {
            others.push(Lines::new(axis, symbol.len()));
            symbol = along
                .iter()
                .flat_map(|own| symbol.iter().map(move |rest| own + rest))
                .collect();
        }
        let norm = others
            .iter()
            .map(Lines::gain)
            .fold(first.gain(), |all, gain| all * gain)
            .recip();
        Self {
            transform: Transform {
                first,
                others,
                norm,
            },
            modes: [(); 3].map(|()| vec![Complex64::ZERO; symbol.len()]),
            symbol,
            tabulated: [f64::NAN; 3],
            tables: Default::default(),
        }
    }

    /// The flows of `q'' = (scale·Δ + shift)q` with the kicks between them.
    pub fn step(
        &mut self,
        [scale, shift]: [f64; 2],
        SplitStep {
            splitting: Splitting { kicks, flows, .. },
            h,
            is_abandoned,
            ..
        }: SplitStep<'_>,
        force: &Force<'_>,
        y: &mut [f64],
    ) {
        self.tabulate([scale, shift, h], flows);
        let Self {
            transform,
            symbol,
            tables,
            modes,
            ..
        } = self;
        halves(y)
            .into_iter()
            .zip(&mut *modes)
            .for_each(|(field, modes)| transform.forward(field, modes));
        for stage in (0..flows.len()).take_while(|_| !is_abandoned()) {
            let (push, twin) = (
                if stage > 0 {
                    kicks[stage] * h * transform.norm
                } else {
                    0.0
                },
                stage.min(flows.len() - 1 - stage),
            );
            match stage {
                0 => modes[2].fill(Complex64::ZERO),
                _ => transform.visit(&mut modes[2], [true, true], force),
            }
            let shared = modes.each_mut().map(|modes| Shared::new(modes));
            map_blocks(symbol.len(), [], |rows, []| {
                // SAFETY: each block has rows of its own.
                let [q, p, f] = shared
                    .each_ref()
                    .map(|modes| unsafe { modes.write(rows.clone()) });
                let [cos, sinc] = tables
                    .each_ref()
                    .map(|table| &table[twin * symbol.len()..][rows.clone()]);
                let factors = cos.iter().zip(sinc).zip(&symbol[rows]);
                vectorized(
                    #[inline(always)]
                    || {
                        for (((q, p), f), ((cos, sinc), lambda)) in
                            q.iter_mut().zip(p).zip(f).zip(factors)
                        {
                            let kicked = *p + push * *f;
                            (*q, *p) = (
                                cos * *q + sinc * kicked,
                                cos * kicked + (scale * lambda + shift) * sinc * *q,
                            );
                            *f = *q;
                        }
                    },
                );
                []
            });
        }
        halves_mut(y)
            .into_iter()
            .zip(modes)
            .for_each(|(field, modes)| transform.backward(modes, field));
    }

    /// The exact flow of `q'' = (scale·Δ + shift)q + source`.
    pub fn drive(&mut self, [scale, shift, h]: [f64; 3], source: &[f64], y: &mut [f64]) {
        self.tabulate([scale, shift, h], &[0.5]);
        let Self {
            transform,
            symbol,
            tables: [cos, sinc],
            modes,
            ..
        } = self;
        modes[2].fill(Complex64::ZERO);
        let [q, p] = halves(y);
        [q, p, source]
            .into_iter()
            .zip(&mut *modes)
            .filter(|(field, _)| !field.is_empty())
            .for_each(|(field, modes)| transform.forward(field, modes));
        let ([q, p, s], factors) = (&mut *modes, cos.iter().zip(sinc).zip(symbol));
        for (((q, p), s), ((cos, sinc), lambda)) in q.iter_mut().zip(p).zip(s).zip(factors) {
            // By half angles, in which nothing cancels as `ω` vanishes.
            let square = scale * *lambda + shift;
            let middle = cos * *p + *sinc * (square * *q + *s);
            let change = 2.0 * *sinc * middle;
            (*q, *p) = (*q + change, 2.0 * cos * middle - *p);
        }
        halves_mut(y)
            .into_iter()
            .zip(modes)
            .for_each(|(field, modes)| transform.backward(modes, field));
    }

    fn tabulate(&mut self, [scale, shift, h]: [f64; 3], flows: &[f64]) {
        let key = [scale, shift, flows[0] * h];
        if std::mem::replace(&mut self.tabulated, key) == key
            && self.tables[0].len() == flows.len().div_ceil(2) * self.symbol.len()
        {
            return;
        }
        let (count, distinct) = (self.symbol.len(), flows.len().div_ceil(2));
        self.tables
            .iter_mut()
            .for_each(|table| table.resize(distinct * count, 0.0));
        map_blocks(
            distinct * count,
            self.tables.each_mut().map(Vec::as_mut_slice),
            |entries, [cos, sinc]| {
                for (at, (cos, sinc)) in entries.zip(cos.iter_mut().zip(sinc)) {
                    let (time, square) = (
                        flows[at / count] * h,
                        scale * self.symbol[at % count] + shift,
                    );
                    let angle = time * square.abs().sqrt();
                    let (sin, even) = if square > 0.0 {
                        (angle.sinh(), angle.cosh())
                    } else {
                        angle.sin_cos()
                    };
                    (*cos, *sinc) = (
                        even,
                        if angle == 0.0 {
                            time
                        } else {
                            time * (sin / angle)
                        },
                    );
                }
                []
            },
        );
    }
}
