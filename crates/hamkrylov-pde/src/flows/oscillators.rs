//! A wave equation's modes as oscillators, which the rest of the force kicks.
//!
//! The state stays in the space of the modes throughout a step. A stage takes the force there, moves
//! each bundle of modes while it is in the cache, and takes `q` back.

use crate::grid::Grid;
use crate::transform::{Transform, lanes};
use hamkrylov_core::internal::{Column, Shared, SplitStep, halves_mut, map_blocks, mix};
use pulp::{Arch, Simd, WithSimd};

/// Overwrites some values of `q`, from an index on, with what a kick of these weights adds to `p`.
type Impulse<'a> = dyn Fn([f64; 2], usize, &mut [f64]) + Sync + 'a;

pub(crate) struct Oscillators {
    transform: Transform,
    /// Each mode's eigenvalue of the Laplacian. Like the tables, it has one entry for both parts
    /// of a complex mode.
    symbol: Column,
    /// The scale, the shift and the first flow's time, for which the tables hold.
    tabulated: [f64; 3],
    /// `cos ωτ` and `sin(ωτ)/ω` of each mode, for each distinct flow in turn.
    tables: [Column; 2],
    /// The modes of `q` and of `p`.
    modes: [Column; 2],
    /// A source, and its modes.
    source: (Vec<f64>, Column),
}

impl Oscillators {
    pub fn new(grid: &Grid) -> Self {
        let transform = Transform::of_real(grid.axes());
        let all = transform.symbol(|axis, angle| grid.derivatives().symbol(axis, angle));
        let mut symbol = Column::zeros(all.len() / transform.parts());
        for (once, parts) in symbol
            .chunks_mut(lanes())
            .zip(all.chunks(transform.parts() * lanes()))
        {
            once.copy_from_slice(&parts[..once.len()]);
        }
        Self {
            transform,
            modes: [(); 2].map(|()| Column::zeros(all.len())),
            symbol,
            tabulated: [f64::NAN; 3],
            tables: Default::default(),
            source: Default::default(),
        }
    }

    /// The flows of `q'' = (scale·Δ + shift)q`, with the kicks between them.
    pub fn step(
        &mut self,
        [scale, shift]: [f64; 2],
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
        self.tabulate([scale, shift, h], &splitting.flows);
        let Self {
            transform,
            symbol,
            tables,
            modes,
            ..
        } = self;
        let (norm, parts) = (transform.norm(), transform.parts());
        forward(transform, q, &mut modes[0]);
        for stage in (0..splitting.flows.len()).take_while(|_| !is_abandoned()) {
            if stage == 0 {
                // The first stage brings `p`, which has had its kick, to oscillators at rest.
                mix(q, 0.0, [(1.0, p)]);
                mix(&mut modes[1], 0.0, []);
            } else {
                let weights = splitting.kick(stage, h);
                map_blocks(q.len(), [&mut *q], |rows, [q]| {
                    impulse(weights, rows.start, q);
                    []
                });
            }
            let shared = modes.each_mut().map(|modes| Shared::new(modes));
            let [cos, sinc] = tables
                .each_ref()
                .map(|table| &table[splitting.twin(stage) * symbol.len()..]);
            transform.filter(q, [true; 2], &|first, values| {
                // SAFETY: each visit has modes of its own.
                let [q, p] = shared
                    .each_ref()
                    .map(|modes| unsafe { modes.write(first..first + values.len()) });
                let (modes, factors) = (
                    [q, p, values],
                    [cos, sinc, symbol].map(|table| &table[first / parts..]),
                );
                match parts {
                    1 => Arch::new().dispatch(Swing::<1> {
                        modes,
                        factors,
                        constants: [norm, scale, shift],
                    }),
                    _ => Arch::new().dispatch(Swing::<2> {
                        modes,
                        factors,
                        constants: [norm, scale, shift],
                    }),
                }
            });
        }
        backward(transform, &modes[1], p);
    }

    /// The exact flow of `q'' = (scale·Δ + shift)q + source`.
    pub fn drive(&mut self, [scale, shift, h]: [f64; 3], source: &[f64], y: &mut [f64]) {
        self.tabulate([scale, shift, h], &[0.5]);
        let Self {
            transform,
            symbol,
            tables: [cos, sinc],
            modes,
            source: (known, load),
            ..
        } = self;
        if known != source || load.is_empty() {
            source.clone_into(known);
            load.fit(modes[0].len()).fill(0.0);
            if !source.is_empty() {
                forward(transform, &mut source.to_vec(), load);
            }
        }
        for (field, modes) in halves_mut(y).into_iter().zip(&mut *modes) {
            forward(transform, field, modes);
        }
        let ([q, p], lanes, parts) = (&mut *modes, lanes(), transform.parts());
        let registers = q
            .chunks_mut(lanes)
            .zip(p.chunks_mut(lanes))
            .zip(load.chunks(lanes));
        for (register, ((q, p), load)) in registers.enumerate() {
            for (((q, p), s), at) in q
                .iter_mut()
                .zip(p)
                .zip(load)
                .zip(register / parts * lanes..)
            {
                // By half angles, in which nothing cancels as `ω` vanishes.
                let middle = cos[at] * *p + sinc[at] * ((scale * symbol[at] + shift) * *q + s);
                (*q, *p) = (*q + 2.0 * sinc[at] * middle, 2.0 * cos[at] * middle - *p);
            }
        }
        for (field, modes) in halves_mut(y).into_iter().zip(modes) {
            backward(transform, modes, field);
        }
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
            .for_each(|table| _ = table.fit(distinct * count));
        map_blocks(
            distinct * count,
            self.tables.each_mut().map(|table| &mut **table),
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

/// It spoils the field.
fn forward(transform: &mut Transform, field: &mut [f64], modes: &mut [f64]) {
    let (norm, modes) = (transform.norm(), Shared::new(modes));
    transform.filter(field, [true, false], &|first, values| {
        // SAFETY: each visit has modes of its own.
        mix(
            unsafe { modes.write(first..first + values.len()) },
            0.0,
            [(norm, values)],
        );
    });
}

fn backward(transform: &mut Transform, modes: &[f64], field: &mut [f64]) {
    transform.filter(field, [false, true], &|first, values| {
        values.copy_from_slice(&modes[first..][..values.len()])
    });
}

/// Kicks some modes by `push·values`, lets them swing, and leaves `q` in `values`.
struct Swing<'a, const PARTS: usize> {
    /// `q`, `p` and the values.
    modes: [&'a mut [f64]; 3],
    /// The two tables and the symbol.
    factors: [&'a [f64]; 3],
    /// `push`, the scale and the shift.
    constants: [f64; 3],
}

impl<const PARTS: usize> WithSimd for Swing<'_, PARTS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let [q, p, values] = self
            .modes
            .map(|modes| S::as_mut_simd_f64s(modes).0.as_chunks_mut::<PARTS>().0);
        let [cos, sinc, symbol] = self.factors.map(|factors| S::as_simd_f64s(factors).0);
        let [push, scale, shift] = self.constants;
        let (push, scale, shift) = (
            simd.splat_f64s(push),
            simd.splat_f64s(scale),
            simd.splat_f64s(shift),
        );
        for (((q, p), value), ((&cos, &sinc), &lambda)) in q
            .iter_mut()
            .zip(p)
            .zip(values)
            .zip(cos.iter().zip(sinc).zip(symbol))
        {
            let square = simd.mul_add_e_f64s(scale, lambda, shift);
            for k in 0..PARTS {
                let (kicked, pull) = (
                    simd.mul_add_e_f64s(push, value[k], p[k]),
                    simd.mul_f64s(square, q[k]),
                );
                value[k] = simd.mul_add_e_f64s(cos, q[k], simd.mul_f64s(sinc, kicked));
                (q[k], p[k]) = (
                    value[k],
                    simd.mul_add_e_f64s(cos, kicked, simd.mul_f64s(sinc, pull)),
                );
            }
        }
    }
}
