//! Krylov bases. Each method grows a factorisation `HS = S·H̃ + R` with `b = S·c`.

mod arnoldi;
mod balance;
mod block;
mod energy;
mod extended;
mod frame;
mod isotropic;
mod lanczos;
mod symplectic;

pub(crate) use balance::balance;
pub(crate) use frame::{add_forms, turn};

use crate::kernels::{Columns, combine};
use crate::memory::resize;
use crate::operator::{Fusion, OperatorDetails};
use crate::reduction::half_norms;
use crate::small::{Projected, reserve};
use crate::{Error, Method, Operator, Reduction, Reorthogonalization};
use std::cell::Cell;

/// One way of growing the factorisation.
pub(crate) trait Process {
    /// Starts from the unit vector in `store.krylov[0]`, which it leaves as it is.
    fn start(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop>;

    /// Adds the next columns. It is not called once the factorisation is complete.
    fn grow(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop>;

    /// `out ← keep·out + Sx`.
    fn expand(
        &self,
        context: &Context<'_>,
        store: &mut Store,
        x: &[f64],
        keep: f64,
        out: &mut [f64],
    );
}

/// Why a basis cannot grow.
#[derive(Debug)]
pub(crate) enum Stop {
    /// The method cannot go on safely, but symplectic Arnoldi can.
    Breakdown,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// The operator, and what is wanted of its basis.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub operator: &'a dyn Operator,
    pub details: &'a dyn OperatorDetails,
    pub fusion: Fusion,
    pub reduction: &'a dyn Reduction,
    pub products: &'a Cell<usize>,
    pub global_dim: usize,
    pub reorthogonalization: Reorthogonalization,
    /// Arnoldi's method orthogonalises against so many of the last vectors. Two make it Lanczos's.
    pub window: usize,
    /// Orthogonal methods use the norm `weight·‖q‖² + ‖p‖²/weight`.
    pub weight: f64,
    /// The time that the basis should reach; infinite if every column matters in full.
    pub horizon: f64,
    /// The relative error that the result can bear; `None` at a fixed dimension.
    pub tol: Option<f64>,
    /// Whether `S⁺` will be used, which needs J-orthogonality even where convergence does not.
    pub needs_inverse: bool,
}

impl Context<'_> {
    pub fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.products.set(self.products.get() + 1);
        self.operator.apply(x, y);
    }

    /// The weighted and the plain norm of `x`.
    fn norms(&self, x: &[f64]) -> Result<Norms, Error> {
        let [q, p] = half_norms(self.reduction, x);
        let root = self.weight.sqrt();
        let norms = Norms {
            weighted: (q * root).hypot(p / root),
            plain: q.hypot(p),
        };
        if !(norms.weighted + q + p).is_finite() {
            return Err(Error::NonFinite {
                what: "the matrix, or its product with a vector,",
            });
        }
        Ok(norms)
    }

    /// Repeats `project`, which removes the basis from `x`, until little cancels (Daniel, Gragg,
    /// Kaufman and Stewart). `None` if `x` lay in the basis.
    fn orthogonalize(
        &self,
        x: &mut [f64],
        mut project: impl FnMut(&mut [f64]),
    ) -> Result<Option<Norms>, Error> {
        let mut before = self.norms(x)?.weighted;
        for pass in 0..3 {
            project(x);
            let after = self.norms(x)?;
            let enough = match self.reorthogonalization {
                // A nearly dependent vector must be told from noise even so.
                Reorthogonalization::Never => 1e-4,
                Reorthogonalization::Always if pass == 0 => f64::INFINITY,
                _ => std::f64::consts::FRAC_1_SQRT_2,
            };
            if after.weighted < 1e-300 {
                break;
            }
            if after.weighted >= enough * before {
                return Ok(Some(after));
            }
            if pass > 0 && after.weighted < 1e-8 * before {
                break;
            }
            before = after.weighted;
        }
        Ok(None)
    }

    /// [`Factorization::gain`] of an orthogonal basis whose start has this weighted norm.
    fn gain(&self, rate: f64, start: f64) -> f64 {
        rate * start * self.weight.max(self.weight.recip()).sqrt()
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Norms {
    weighted: f64,
    plain: f64,
}

/// The small side of `HS = S·H̃ + R`, and what the method learnt on the way.
#[derive(Debug, Default)]
pub(crate) struct Factorization {
    pub projected: Projected,
    /// `c`, padded with zeros to the size of `H̃`.
    pub start: Vec<f64>,
    /// The 2-norms of the columns of `S`.
    pub norms: Vec<f64>,
    /// The paper's `2r`: the size of `H̃`, except for the block method.
    pub dim: usize,
    /// `‖r‖` and `‖Hr‖/‖r‖` where `R = r·eₘᵀ`. Otherwise `R` is found by products with the frame.
    pub residual: Option<[f64; 2]>,
    /// The leading term of the relative error at the horizon, for methods that track it.
    pub forecast: Option<f64>,
    /// No further column exists.
    pub complete: bool,
    /// The energy is definite on the basis, so that errors cannot grow exponentially.
    pub definite: bool,
    /// An estimate of the spectral radius of `H`.
    pub rate: f64,
    /// How fast a rounding error in the start vector can grow, in the 2-norm.
    pub gain: f64,
    /// The error of the relation itself, for a column of norm 1, where it exceeds round-off.
    pub noise: f64,
}

impl Factorization {
    pub fn clear(&mut self) {
        self.projected.clear();
        self.start.clear();
        self.norms.clear();
        (self.dim, self.residual, self.forecast) = (0, None, None);
        (self.complete, self.definite) = (false, false);
        (self.rate, self.gain, self.noise) = (0.0, 0.0, 0.0);
    }

    /// Records the residual `link·x`, given `‖x‖` and `‖Hx‖`.
    fn set_residual(&mut self, link: f64, [norm, image]: [f64; 2]) {
        self.residual = Some(if self.complete {
            [0.0; 2]
        } else {
            [link * norm, image / norm]
        });
    }

    /// Records a column of `S` with this norm.
    fn push(&mut self, norm: f64) {
        self.norms.push(norm);
        self.start.push(0.0);
    }
}

/// The memory that all methods share.
#[derive(Debug, Default)]
pub(crate) struct Store {
    /// Arnoldi or Lanczos vectors.
    pub krylov: Columns,
    /// The explicit pairs of the methods that leave the Krylov space.
    pub frame: Columns,
    pub scratch: Columns,
    pub coefficients: Vec<f64>,
    pub factorization: Factorization,
}

impl Store {
    pub fn reserve(&mut self, size: usize) {
        reserve(&mut self.coefficients, size + 4);
        self.factorization.projected.reserve(size);
        reserve(&mut self.factorization.start, size);
        reserve(&mut self.factorization.norms, size);
    }
}

/// `out ← keep·out + Σ xⱼ·columnsⱼ`.
pub(crate) fn expand(columns: &[crate::kernels::Column], x: &[f64], keep: f64, out: &mut [f64]) {
    let skipped = x.iter().take_while(|x| **x == 0.0).count();
    let used = x
        .iter()
        .rposition(|x| *x != 0.0)
        .map_or(0, |last| last + 1 - skipped);
    combine(out, keep, used, |j| {
        (x[skipped + j], &*columns[skipped + j])
    });
}

/// Clears `vector` to `len` zeros.
pub(crate) fn zeroed(vector: &mut Vec<f64>, len: usize) -> &mut [f64] {
    vector.clear();
    resize(vector, len, 0.0);
    vector
}

/// The state of every method, so that switching between them allocates nothing.
#[derive(Debug, Default)]
pub(crate) struct Processes {
    arnoldi: arnoldi::Arnoldi,
    pub lanczos: lanczos::Lanczos,
    symplectic: symplectic::SymplecticArnoldi,
    isotropic: isotropic::IsotropicArnoldi,
    extended: extended::Extended,
    block: block::BlockJ,
    energy: energy::EnergyArnoldi,
}

impl Processes {
    pub fn reserve(&mut self, size: usize) {
        self.lanczos.reserve(size / 2 + 2);
    }

    /// Forgets what belongs to the last call's operator.
    pub fn reset(&mut self) {
        self.extended.reset();
    }

    pub fn get(&mut self, method: Method) -> &mut dyn Process {
        match method {
            Method::Arnoldi | Method::Lanczos => &mut self.arnoldi,
            Method::SymplecticArnoldi => &mut self.symplectic,
            Method::IsotropicArnoldi => &mut self.isotropic,
            Method::Extended => &mut self.extended,
            Method::BlockJ => &mut self.block,
            Method::EnergyArnoldi => &mut self.energy,
            _ => &mut self.lanczos,
        }
    }

    /// Starts `method` afresh.
    pub fn start(
        &mut self,
        method: Method,
        context: &Context<'_>,
        store: &mut Store,
    ) -> Result<(), Stop> {
        store.factorization.clear();
        self.get(method).start(context, store)
    }
}
