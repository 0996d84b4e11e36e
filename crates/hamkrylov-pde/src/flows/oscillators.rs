//! A wave equation's modes as oscillators, which the rest of the force kicks.
//!
//! The state stays in the space of the modes throughout a step. A stage takes the force there, moves
//! each batch of modes while it is in the cache, and takes `q` back.

use crate::axis::Axis;
use crate::transform::{Layout, Transform, lanes, once_a_point};
use hamkrylov_core::internal::arch;
use hamkrylov_core::internal::{Column, Shared, SplitStep, halves_mut, map_blocks, mix};
use pulp::{Simd, WithSimd};

/// Overwrites some values of each `q`, from a place of the layout on, with what a stage's kick adds to `p`.
type Impulse<'a> = dyn Fn(usize, usize, &mut [&mut [f64]]) + Sync + 'a;

pub(crate) struct Oscillators {
    transform: Transform,
    /// `-ω²`. Like the tables, it has one entry for both parts of a complex mode.
    squares: Column,
    /// Where the layout holds `-q`, if anywhere.
    signs: Column,
    /// The first flow's time, for which the tables hold.
    tabulated: f64,
    /// `cos ωτ` and `sin(ωτ)/ω` of each mode, for each distinct flow in turn.
    tables: [Column; 2],
    /// The modes of each `q`, and of each `p`.
    modes: [Column; 2],
    /// Those of a constant source.
    load: Column,
}

impl Oscillators {
    /// For so many fields, with `-ω²` as a function of a mode's angles.
    pub fn new(axes: &[Axis], count: usize, square: impl FnMut([f64; 3]) -> f64) -> Self {
        let transform = Transform::new(axes, false, count);
        let all = transform.symbol(square);
        Self {
            modes: [(); 2].map(|()| Column::zeros(count * all.len())),
            squares: if transform.has_complex_modes() {
                once_a_point(&all)
            } else {
                all
            },
            signs: transform.sheets.layout.signs(),
            transform,
            tabulated: f64::NAN,
            tables: Default::default(),
            load: Column::default(),
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.transform.sheets.layout
    }

    /// All flows of a step, and the kicks between them.
    pub fn step(
        &mut self,
        SplitStep {
            splitting,
            h,
            is_abandoned,
            ..
        }: SplitStep<'_>,
        impulse: &Impulse<'_>,
        y: &mut [f64],
    ) {
        let [q, p] = halves_mut(y);
        self.tabulate(h, &splitting.flows);
        let Self {
            transform,
            squares,
            signs,
            tables,
            modes,
            ..
        } = self;
        let (push, parts) = (
            transform.norm(),
            1 + usize::from(transform.has_complex_modes()),
        );
        forward(transform, q, &mut modes[0]);
        // The first stage brings `p` to oscillators at rest.
        mix(&mut modes[1], 0.0, []);
        transform.enter([p, &[]]);
        for stage in (0..splitting.flows.len()).take_while(|_| !is_abandoned()) {
            if stage > 0 {
                transform.at_points([true; 2], &|first, fields| {
                    unfold(signs, first, fields);
                    impulse(stage, first, fields);
                    unfold(signs, first, fields);
                });
            }
            let shared = modes.each_mut().map(|modes| Shared::new(modes));
            let [cos, sinc] = tables
                .each_ref()
                .map(|table| &table[splitting.twin(stage) * squares.len()..]);
            transform.at_modes([true; 2], &|first, fields| {
                let factors = [cos, sinc, squares].map(|table| &table[first / parts..]);
                for (first, values) in (first..).step_by(parts * squares.len()).zip(fields) {
                    // SAFETY: each visit has modes of its own.
                    let [q, p] = shared
                        .each_ref()
                        .map(|modes| unsafe { modes.write(first..first + values.len()) });
                    let modes = [q, p, values];
                    match parts {
                        1 => arch().dispatch(Swing::<1> {
                            modes,
                            factors,
                            push,
                        }),
                        _ => arch().dispatch(Swing::<2> {
                            modes,
                            factors,
                            push,
                        }),
                    }
                }
            });
        }
        transform.leave([q, &mut []]);
        backward(transform, &modes[1], p);
    }

    /// The exact flow under a constant source, over twice one of these shares of `h`.
    pub fn drive(
        &mut self,
        (h, shares, index): (f64, &[f64], usize),
        source: &[f64],
        y: &mut [f64],
    ) {
        self.tabulate(h, shares);
        let Self {
            transform,
            squares,
            tables,
            modes,
            load,
            ..
        } = self;
        if load.is_empty() {
            load.fit(modes[0].len()).fill(0.0);
            if !source.is_empty() {
                forward(transform, source, load);
            }
        }
        for (field, modes) in halves_mut(y).into_iter().zip(&mut *modes) {
            forward(transform, field, modes);
        }
        let ([q, p], [cos, sinc]) = (
            &mut *modes,
            tables
                .each_ref()
                .map(|table| &table[index * squares.len()..]),
        );
        let (lanes, parts) = (lanes(), 1 + usize::from(transform.has_complex_modes()));
        let starts = (0..squares.len())
            .step_by(lanes)
            .flat_map(|at| std::iter::repeat_n(at, parts))
            .cycle();
        for (((q, p), load), start) in q
            .chunks_mut(lanes)
            .zip(p.chunks_mut(lanes))
            .zip(load.chunks(lanes))
            .zip(starts)
        {
            for (((q, p), s), at) in q.iter_mut().zip(p).zip(load).zip(start..) {
                // By half angles, in which nothing cancels as `ω` vanishes.
                let middle = cos[at] * *p + sinc[at] * (squares[at] * *q + s);
                (*q, *p) = (*q + 2.0 * sinc[at] * middle, 2.0 * cos[at] * middle - *p);
            }
        }
        for (field, modes) in halves_mut(y).into_iter().zip(modes) {
            backward(transform, modes, field);
        }
    }

    fn tabulate(&mut self, h: f64, flows: &[f64]) {
        let (count, distinct) = (self.squares.len(), flows.len().div_ceil(2));
        if std::mem::replace(&mut self.tabulated, flows[0] * h) == flows[0] * h
            && self.tables[0].len() == distinct * count
        {
            return;
        }
        let tables = self
            .tables
            .each_mut()
            .map(|table| table.fit(distinct * count));
        map_blocks(distinct * count, tables, |entries, [cos, sinc]| {
            for (at, (cos, sinc)) in entries.zip(cos.iter_mut().zip(sinc)) {
                let (time, square) = (flows[at / count] * h, self.squares[at % count]);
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
        });
    }
}

/// Turns a mirror image into the field, or back.
fn unfold(signs: &[f64], first: usize, fields: &mut [&mut [f64]]) {
    for field in fields.iter_mut().filter(|_| !signs.is_empty()) {
        for (x, &sign) in field.iter_mut().zip(&signs[first..]) {
            *x = if sign == 0.0 { 0.0 } else { sign * *x };
        }
    }
}

fn forward(transform: &mut Transform, fields: &[f64], modes: &mut [f64]) {
    let (norm, len, modes) = (transform.norm(), modes.len(), Shared::new(modes));
    transform.enter([fields, &[]]);
    transform.at_modes([true, false], &|first, fields| {
        for (first, values) in (first..).step_by(len / fields.len()).zip(fields) {
            // SAFETY: each visit has modes of its own.
            mix(
                unsafe { modes.write(first..first + values.len()) },
                0.0,
                [(norm, values)],
            );
        }
    });
}

fn backward(transform: &mut Transform, modes: &[f64], fields: &mut [f64]) {
    transform.at_modes([false, true], &|first, fields| {
        for (modes, values) in modes.chunks(modes.len() / fields.len()).zip(fields) {
            values.copy_from_slice(&modes[first..][..values.len()]);
        }
    });
    transform.leave([fields, &mut []]);
}

/// Kicks some modes by `push·values`, lets them swing, and leaves `q` in `values`.
struct Swing<'a, const PARTS: usize> {
    /// `q`, `p` and the values.
    modes: [&'a mut [f64]; 3],
    /// The two tables and the squares.
    factors: [&'a [f64]; 3],
    push: f64,
}

impl<const PARTS: usize> WithSimd for Swing<'_, PARTS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let [q, p, values] = self
            .modes
            .map(|modes| S::as_mut_simd_f64s(modes).0.as_chunks_mut::<PARTS>().0);
        let [cos, sinc, squares] = self.factors.map(|factors| S::as_simd_f64s(factors).0);
        let push = simd.splat_f64s(self.push);
        for (((q, p), value), ((&cos, &sinc), &square)) in q
            .iter_mut()
            .zip(p)
            .zip(values)
            .zip(cos.iter().zip(sinc).zip(squares))
        {
            let pull = simd.mul_f64s(sinc, square);
            for k in 0..PARTS {
                let (old, kicked) = (q[k], simd.mul_add_e_f64s(push, value[k], p[k]));
                let new = simd.mul_add_e_f64s(cos, old, simd.mul_f64s(sinc, kicked));
                (value[k], q[k], p[k]) = (
                    new,
                    new,
                    simd.mul_add_e_f64s(cos, kicked, simd.mul_f64s(pull, old)),
                );
            }
        }
    }
}
