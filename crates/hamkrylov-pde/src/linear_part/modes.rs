//! The basis in which a transform decouples a linear part that is the same at all points.

use super::eigenmodes::Eigenmodes;
use super::{Coupling, FieldKind, LinearPart};
use crate::space::transform::{Transform, once_a_point};
use hamkrylov_core::internal::{
    Block, DirectFlow, LinearFlow, ModalBasis, ModalFlow, halves, halves_mut,
};

impl LinearPart {
    fn has_fourier_modes(&self) -> bool {
        let principal = &self.principal;
        principal.has_transform() && principal.rotation() == 0.0 && self.local.is_uniform()
    }
}

impl DirectFlow for LinearPart {
    fn is_faster(&self, h: f64) -> bool {
        self.has_fourier_modes() || self.are_eigenmodes_faster(h)
    }

    fn flow(&self) -> Option<Box<dyn LinearFlow>> {
        let basis: Box<dyn ModalBasis> = match self.has_fourier_modes() {
            true => Box::new(FourierModes::new(self)),
            false => Box::new(Eigenmodes::new(self)?),
        };
        Some(Box::new(ModalFlow::new(basis)))
    }
}

/// The coordinates of a mode are its amplitude and velocity, or its real and imaginary parts.
struct FourierModes {
    kind: FieldKind,
    transform: Transform,
    coupling: Coupling,
    blocks: Vec<Block>,
}

impl FourierModes {
    fn new(linear: &LinearPart) -> Self {
        let (principal, coupling) = (&linear.principal, linear.local.coupling.clone());
        let transform = principal.transform();
        let symbol = transform.symbol(|angles| principal.symbol(angles));
        let symbol = match principal.kind {
            FieldKind::Real => symbol,
            FieldKind::Complex => once_a_point(&symbol),
        };
        let shifts = coupling.eigenvalues[..principal.components].iter();
        let eigenvalues = shifts.flat_map(|shift| symbol.iter().map(move |value| value + shift));
        let blocks = eigenvalues.map(|eigenvalue| principal.kind.block(eigenvalue));
        Self {
            kind: principal.kind,
            blocks: blocks.collect(),
            transform,
            coupling,
        }
    }
}

impl ModalBasis for FourierModes {
    fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    fn forward(&mut self, y: &[f64], modal: &mut [f64]) {
        if self.kind == FieldKind::Complex {
            return self.transform.forward_complex(halves(y), modal);
        }
        for (fields, modes) in halves(y).into_iter().zip(halves_mut(modal)) {
            self.transform.forward_real(fields, modes);
            self.coupling
                .to_normal(modes.chunks_mut(self.transform.mode_values()));
        }
    }

    fn backward(&mut self, modal: &mut [f64], y: &mut [f64]) {
        if self.kind == FieldKind::Complex {
            return self.transform.backward_complex(modal, halves_mut(y));
        }
        for (modes, fields) in halves_mut(modal).into_iter().zip(halves_mut(y)) {
            self.coupling
                .to_components(modes.chunks_mut(self.transform.mode_values()));
            self.transform.backward_real(modes, fields);
        }
    }
}
