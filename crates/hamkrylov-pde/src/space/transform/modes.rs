//! Whole fields between the order of the grid and vectors of their modes.

use super::{Transform, lanes};
use hamkrylov_core::internal::{Shared, halves, mix};

impl Transform {
    /// The values that the modes of one field take, real and imaginary parts counted apart.
    pub fn mode_values(&self) -> usize {
        self.sheets.bundles(0) * self.sheets.layout.shape[0] * 2 * lanes()
    }

    /// Writes the normalised modes of real fields, in the order of [`symbol`](Self::symbol).
    pub fn forward_real(&mut self, fields: &[f64], modes: &mut [f64]) {
        let (norm, len, modes) = (self.norm(), self.mode_values(), Shared::new(modes));
        self.enter([fields, &[]]);
        self.at_modes([true, false], &|first, fields| {
            for (first, values) in (first..).step_by(len).zip(fields) {
                // SAFETY: each visit has modes of its own.
                let modes = unsafe { modes.write(first..first + values.len()) };
                mix(modes, 0.0, [(norm, values)]);
            }
        });
    }

    /// The inverse.
    pub fn backward_real(&mut self, modes: &[f64], fields: &mut [f64]) {
        let len = self.mode_values();
        self.at_modes([false, true], &|first, fields| {
            for (modes, values) in modes.chunks(len).zip(fields) {
                values.copy_from_slice(&modes[first..][..values.len()]);
            }
        });
        self.leave([fields, &mut []]);
    }

    /// Writes the real parts of the normalised modes of complex fields, and then the imaginary
    /// parts, each in the order of [`once_a_point`](super::once_a_point).
    pub fn forward_complex(&mut self, parts: [&[f64]; 2], modes: &mut [f64]) {
        let (norm, len, lanes) = (self.norm(), self.mode_values() / 2, lanes());
        let (half, modes) = (modes.len() / 2, Shared::new(modes));
        self.enter(parts);
        self.at_modes([true, false], &|first, fields| {
            for (first, values) in (first / 2..).step_by(len).zip(fields) {
                for part in 0..2 {
                    let start = part * half + first;
                    // SAFETY: each visit has modes of its own.
                    let modes = unsafe { modes.write(start..start + values.len() / 2) };
                    for (modes, point) in modes.chunks_mut(lanes).zip(values.chunks(2 * lanes)) {
                        let values = &point[part * lanes..];
                        (modes.iter_mut().zip(values)).for_each(|(mode, x)| *mode = norm * x);
                    }
                }
            }
        });
    }

    /// The inverse.
    pub fn backward_complex(&mut self, modes: &[f64], parts: [&mut [f64]; 2]) {
        let (len, lanes) = (self.mode_values() / 2, lanes());
        self.at_modes([false, true], &|first, fields| {
            for (first, values) in (first / 2..).step_by(len).zip(fields) {
                for (index, register) in values.chunks_mut(lanes).enumerate() {
                    let start = first + index / 2 * lanes;
                    register.copy_from_slice(&halves(modes)[index % 2][start..start + lanes]);
                }
            }
        });
        self.leave(parts);
    }
}
