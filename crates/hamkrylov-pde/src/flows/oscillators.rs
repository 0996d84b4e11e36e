//! The modes of real fields as oscillators `q'' = λq + s`, which the rest of the force kicks.
//!
//! The state stays in the space of the modes throughout a step. A stage takes the impulse there,
//! advances each batch of modes while it is in the cache, and takes `q` back to the points.

use super::{RealKicks, mirrored};
use crate::linear_part::{Coupling, LinearPart};
use crate::space::PointOrder;
use crate::space::transform::{MAX_FIELDS, Transform, once_a_point};
use crate::terms::ForceFlow;
use hamkrylov_core::internal::{
    BLOCK, Column, KickFlow, Shared, Stage, StageFlows, arch, halves_mut, map_blocks, mix, stumpff,
};
use pulp::{Simd, WithSimd};

pub(super) struct Oscillators {
    transform: Transform,
    coupling: Coupling,
    kicks: RealKicks,
    /// The force in the order of the transform. Damping needs `p` at the points, so with it the
    /// whole state leaves the modes for each kick.
    inner_force: Option<Box<dyn ForceFlow>>,
    /// `λ = -ω²` of each normal coordinate. Like the tables, it has one entry for both parts of a
    /// complex mode.
    eigenvalues: Column,
    /// The modes of `s`; empty if it is zero.
    source: Column,
    /// `cos ωτ`, `sin(ωτ)/ω` and, under a source, `(1 - cos ωτ)/ω²`, for each distinct flow in turn.
    tables: [Column; 3],
    /// The modes of `q` and of `p`.
    modes: [Column; 2],
}

impl Oscillators {
    pub fn new(linear: &LinearPart, kicks: RealKicks) -> Self {
        let (principal, coupling) = (&linear.principal, linear.local.coupling.clone());
        let mut transform = principal.transform();
        let len = principal.components * transform.mode_values();
        let mut symbol = transform.symbol(|angles| principal.symbol(angles));
        if transform.has_complex_modes() {
            symbol = once_a_point(&symbol);
        }
        let mut eigenvalues = Column::zeros(principal.components * symbol.len());
        for (values, shift) in eigenvalues
            .chunks_mut(symbol.len())
            .zip(coupling.eigenvalues)
        {
            (values.iter_mut().zip(&*symbol)).for_each(|(value, own)| *value = own + shift);
        }
        let mut source = Column::default();
        if !linear.constant().is_empty() {
            transform.forward_real(linear.constant(), source.fit(len));
            coupling.to_normal(source.chunks_mut(transform.mode_values()));
        }
        let force = kicks.force.as_ref().filter(|_| kicks.decays.is_none());
        Self {
            inner_force: force.map(|force| force.arranged(PointOrder::Transform(&transform))),
            transform,
            coupling,
            kicks,
            eigenvalues,
            source,
            tables: Default::default(),
            modes: [(); 2].map(|()| Column::zeros(len)),
        }
    }

    /// Takes `q` to the modes, and sends `p` on its way as the impulse of oscillators at rest.
    fn enter(&mut self, y: &mut [f64]) {
        let ([q, p], len) = (halves_mut(y), self.transform.mode_values());
        self.transform.forward_real(q, &mut self.modes[0]);
        self.coupling.to_normal(self.modes[0].chunks_mut(len));
        mix(&mut self.modes[1], 0.0, []);
        self.transform.enter([p, &[]]);
    }

    fn leave(&mut self, y: &mut [f64]) {
        let ([q, p], len) = (halves_mut(y), self.transform.mode_values());
        self.transform.leave([q, &mut []]);
        self.coupling.to_components(self.modes[1].chunks_mut(len));
        self.transform.backward_real(&self.modes[1], p);
    }

    /// Receives an impulse, applies the flow with these tables, and sends `q` to the points.
    fn flow(&mut self, table: usize) {
        let (norm, len) = (self.transform.norm(), self.transform.mode_values());
        let parts = 1 + usize::from(self.transform.has_complex_modes());
        let (eigenvalues, source, coupling) = (&self.eigenvalues, &self.source, &self.coupling);
        let modes = self.modes.each_mut().map(|modes| Shared::new(modes));
        let tables = self.tables.each_ref();
        let [cos, sinc, versine] =
            tables.map(|all| all.get(table * eigenvalues.len()..).unwrap_or_default());
        self.transform.at_modes([true; 2], &|first, fields| {
            coupling.to_normal(&mut *fields);
            for (first, values) in (first..).step_by(len).zip(&mut *fields) {
                let range = first..first + values.len();
                // SAFETY: each visit has modes of its own.
                let [q, p] = (modes.each_ref()).map(|modes| unsafe { modes.write(range.clone()) });
                let rotation = Rotation {
                    modes: [q, p, values],
                    factors: [cos, sinc, versine, eigenvalues]
                        .map(|table| table.get(first / parts..).unwrap_or_default()),
                    source: source.get(range).unwrap_or_default(),
                    norm,
                    parts,
                };
                arch().dispatch(rotation);
            }
            coupling.to_components(fields);
        });
    }
}

impl StageFlows for Oscillators {
    fn tabulate(&mut self, stages: &[Stage]) {
        let (count, distinct) = (self.eigenvalues.len(), stages.len() / 2);
        let [cos, sinc, versine] = &mut self.tables;
        let len = distinct * count;
        let versines = if self.source.is_empty() { 0 } else { len };
        let tables = [cos.fit(len), sinc.fit(len), versine.fit(versines)];
        map_blocks(len, tables, |entries, [cos, sinc, versine]| {
            for (k, entry) in entries.enumerate() {
                let time = stages[entry / count].flow;
                let argument = -self.eigenvalues[entry % count] * time * time;
                let [even, odd] = stumpff(0, argument);
                (cos[k], sinc[k]) = (even, time * odd);
                if let Some(versine) = versine.get_mut(k) {
                    *versine = time * time * stumpff(1, argument)[1];
                }
            }
            []
        });
    }

    fn apply(&mut self, stages: &[Stage], index: usize, t: f64, start: &[f64], end: &mut [f64]) {
        let (kick, flows) = (stages[index].kick, stages.len() - 1);
        match &mut self.inner_force {
            Some(force) if 0 < index && index < flows => {
                force.prepare(t, kick);
                self.transform.map_real_points(&|first, fields| {
                    replace_by_impulse(&**force, first, fields);
                });
            }
            _ => {
                match index {
                    0 => mix(end, 0.0, [(1.0, start)]),
                    _ => self.leave(end),
                }
                self.kicks.apply(t, kick, end);
                if index == flows {
                    return;
                }
                self.enter(end);
            }
        }
        self.flow(mirrored(index, flows));
    }
}

/// On any number of points, a block at a time.
fn replace_by_impulse(force: &dyn ForceFlow, first: usize, fields: &mut [&mut [f64]]) {
    let (count, len) = (fields.len(), fields[0].len());
    for start in (0..len).step_by(BLOCK) {
        let mut blocks: [&mut [f64]; MAX_FIELDS] = Default::default();
        for (block, field) in blocks.iter_mut().zip(&mut *fields) {
            *block = &mut field[start..len.min(start + BLOCK)];
        }
        force.replace_by_impulse(first + start, &mut blocks[..count]);
    }
}

/// Adds `norm·values` to `p`, rotates each mode in its phase plane, and leaves `q` in `values`.
struct Rotation<'a> {
    /// `q`, `p` and the values.
    modes: [&'a mut [f64]; 3],
    /// The three tables and the eigenvalues.
    factors: [&'a [f64]; 4],
    source: &'a [f64],
    norm: f64,
    /// The registers that share their factors.
    parts: usize,
}

impl WithSimd for Rotation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match (self.parts, self.source.is_empty()) {
            (1, true) => self.run::<S, 1, false>(simd),
            (1, false) => self.run::<S, 1, true>(simd),
            (_, true) => self.run::<S, 2, false>(simd),
            (_, false) => self.run::<S, 2, true>(simd),
        }
    }
}

impl Rotation<'_> {
    #[inline(always)]
    fn run<S: Simd, const PARTS: usize, const HAS_SOURCE: bool>(self, simd: S) {
        let [q, p, values] =
            (self.modes).map(|modes| S::as_mut_simd_f64s(modes).0.as_chunks_mut::<PARTS>().0);
        let [cos, sinc, versine, eigenvalues] = self.factors.map(|all| S::as_simd_f64s(all).0);
        let (source, norm) = (S::as_simd_f64s(self.source).0, simd.splat_f64s(self.norm));
        let factors = cos.iter().zip(sinc).zip(eigenvalues);
        let modes = q.iter_mut().zip(p).zip(values).zip(factors).enumerate();
        for (mode, (((q, p), value), ((&cos, &sinc), &eigenvalue))) in modes {
            let restoring = simd.mul_f64s(sinc, eigenvalue);
            for k in 0..PARTS {
                let (old, kicked) = (q[k], simd.mul_add_e_f64s(norm, value[k], p[k]));
                let mut new_q = simd.mul_add_e_f64s(cos, old, simd.mul_f64s(sinc, kicked));
                let mut new_p = simd.mul_add_e_f64s(cos, kicked, simd.mul_f64s(restoring, old));
                if HAS_SOURCE {
                    new_q = simd.mul_add_e_f64s(versine[mode], source[PARTS * mode + k], new_q);
                    new_p = simd.mul_add_e_f64s(sinc, source[PARTS * mode + k], new_p);
                }
                (value[k], q[k], p[k]) = (new_q, new_q, new_p);
            }
        }
    }
}
