//! The constant linear part of an equation: a symmetric `C`, with `p' = Cq + c` or `u' = iCu`.
//!
//! `C` is the sum of a principal part, which holds the derivatives, and of local terms.

mod eigenmodes;
mod jacobian;
mod jumps;
mod local;
mod modes;
mod principal;
mod rows;
mod stencil;
mod walls;

pub(crate) use local::{Coupling, LocalTerms};
pub(crate) use principal::{Principal, SpatialOperator, Symbol, angular_momentum_symbol};
pub(crate) use stencil::Stencil;
pub(crate) use walls::Walls;

use crate::Grid;
use hamkrylov_core::internal::{Block, OperatorDetails, halves, halves_mut, mix};
use hamkrylov_core::{Operator, Reduction, Structure};
use std::sync::{Arc, OnceLock};

/// What the two halves of a state are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FieldKind {
    /// Real fields and their velocities: `q' = p`.
    Real,
    /// The real and the imaginary parts of complex fields.
    Complex,
}

impl FieldKind {
    /// The frequency of a mode on which `C` has this eigenvalue.
    fn frequency(self, eigenvalue: f64) -> f64 {
        match self {
            Self::Real => eigenvalue.abs().sqrt(),
            Self::Complex => eigenvalue.abs(),
        }
    }

    /// How the linear part acts on that mode.
    fn block(self, eigenvalue: f64) -> Block {
        Block {
            upper: match self {
                Self::Real => 1.0,
                Self::Complex => -eigenvalue,
            },
            lower: eigenvalue,
            damping: 0.0,
        }
    }
}

pub(crate) struct LinearPart {
    pub principal: Arc<Principal>,
    pub local: LocalTerms,
    /// All of it in one pass, if it is one field's Laplacian.
    pub stencil: Option<Stencil<'static>>,
    constant: OnceLock<Vec<f64>>,
    jump: OnceLock<f64>,
    eigenmodes: OnceLock<Option<Arc<eigenmodes::Decomposition>>>,
}

impl LinearPart {
    pub fn new(principal: Arc<Principal>, local: LocalTerms) -> Arc<Self> {
        let stencil = principal.is_stencil().then(|| local.stencil(&principal));
        Arc::new(Self {
            principal,
            local,
            stencil,
            constant: OnceLock::new(),
            jump: OnceLock::new(),
            eigenmodes: OnceLock::new(),
        })
    }

    pub fn grid(&self) -> &Grid {
        self.principal.grid()
    }

    /// Its fastest form as an operator on `[q; p]`.
    pub fn operator(&self) -> &dyn Operator {
        self.stencil.as_ref().map_or(self, |stencil| stencil)
    }

    pub fn has_constant(&self) -> bool {
        let Walls { lift, force, .. } = &self.principal.walls;
        let has_source = self.local.sources.iter().any(|source| !source.is_empty());
        has_source || !lift.is_empty() || !force.is_empty()
    }

    /// `c`: the source and the force of the walls. It is empty if it is zero.
    pub fn constant(&self) -> &[f64] {
        // Ranks exchange messages for it, so it waits until all of them are known to take part.
        self.constant.get_or_init(|| {
            let mut constant = self.principal.force_of_walls();
            self.local.add_source(self.grid().len(), &mut constant);
            constant
        })
    }

    /// Adds `c` to the second half of a rate.
    pub fn add_constant(&self, rate: &mut [f64]) {
        let constant = self.constant();
        mix(
            &mut halves_mut(rate)[1][..constant.len()],
            1.0,
            [(1.0, constant)],
        );
    }

    /// `out ← Cq`, for real fields.
    pub fn force(&self, q: &[f64], out: &mut [f64]) {
        match &self.stencil {
            Some(stencil) => stencil.multiply(q, out),
            None => self.multiply([q, &[]], [out, &mut []]),
        }
    }

    /// `out ← Cu`, by real and imaginary parts. Those of real fields are empty.
    fn multiply(&self, u: [&[f64]; 2], mut out: [&mut [f64]; 2]) {
        self.principal
            .multiply(u, out.each_mut().map(|part| &mut **part));
        for (part, out) in u.into_iter().zip(out) {
            self.local.add_product(self.grid().len(), part, out);
        }
    }

    /// A bound on the eigenvalues of `-C`. Every rank must call it.
    pub fn stiffness(&self) -> f64 {
        let local = self.grid().hull(self.local.range());
        -self.principal.symbol([std::f64::consts::PI; 3]) - local[0]
    }
}

impl Operator for LinearPart {
    fn dim(&self) -> usize {
        2 * self.principal.components * self.grid().len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let ([q, p], [dq, dp]) = (halves(x), halves_mut(y));
        match self.principal.kind {
            FieldKind::Real => {
                mix(dq, 0.0, [(1.0, p)]);
                self.force(q, dp);
            }
            FieldKind::Complex => {
                self.multiply([q, p], [dp, dq]);
                mix(dq, -1.0, []);
            }
        }
    }

    fn structure(&self) -> Structure {
        match self.principal.kind {
            // `C` is then symmetric only in the inner product of the weights.
            _ if self.grid().is_radial() => Structure::General(1.0),
            FieldKind::Real => Structure::Hamiltonian,
            FieldKind::Complex => Structure::Unitary,
        }
    }

    fn reduction(&self) -> &dyn Reduction {
        self.grid().reduction()
    }

    fn details(&self) -> &dyn OperatorDetails {
        self
    }
}

impl OperatorDetails for LinearPart {
    fn is_stable(&self) -> bool {
        self.structure() == Structure::Hamiltonian
            && self.principal.is_differences()
            && self.local.range()[1] <= 0.0
    }
}
