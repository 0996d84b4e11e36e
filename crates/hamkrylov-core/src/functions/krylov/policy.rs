//! The rules of one attempt. Another attempt gets another policy; none is ever changed.

use crate::basis::Stop;
use crate::functions::call::{Call, Purpose};
use crate::method::is_oblique;
use crate::{Error, Method, Reorthogonalization};

/// A substep's error can gain about this much on the solution, as both swing between `q` and `p`.
const CARRY_MARGIN: f64 = 8.0;
/// A smaller cap has no columns to spare for a cross-check.
const MIN_VARIED_CAP: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Policy {
    /// The method that each basis tries first.
    pub method: Method,
    /// The method as the caller named it.
    named: Method,
    pub dim: Option<usize>,
    pub max_dim: usize,
    pub reorthogonalization: Reorthogonalization,
    purpose: Purpose,
    global_dim: usize,
}

impl Policy {
    pub fn new(call: &Call<'_>, method: Method) -> Self {
        let mut policy = Self {
            method,
            named: call.options.method,
            dim: call.options.dim,
            max_dim: call.options.max_dim,
            reorthogonalization: call.options.reorthogonalization,
            purpose: call.purpose,
            global_dim: call.global_dim,
        };
        // A basis that may exhaust the space ends exactly only if it stays orthogonal.
        if call.global_dim <= policy.cap()
            && policy.reorthogonalization == Reorthogonalization::Monitored
        {
            policy.reorthogonalization = Reorthogonalization::Always;
        }
        policy
    }

    /// The largest dimension, a fallback's included.
    fn cap(&self) -> usize {
        self.dim.map_or(self.max_dim, |dim| 2 * dim)
    }

    /// How many vectors a new one is orthogonalised against.
    pub fn window(&self) -> usize {
        let is_short = self.method == Method::Lanczos
            && self.global_dim > self.cap()
            && self.reorthogonalization != Reorthogonalization::Always;
        if is_short { 2 } else { usize::MAX }
    }

    /// The most columns that a basis can have.
    pub fn columns(&self) -> usize {
        let per_dimension = if self.method == Method::BlockJ { 4 } else { 1 };
        (per_dimension * self.cap()).min(self.global_dim)
    }

    /// Symplectic Arnoldi, which needs twice the columns to hold the same Krylov space.
    pub fn fallback(self) -> Self {
        Self {
            method: Method::SymplecticArnoldi,
            dim: self.dim.map(|dim| 2 * dim),
            ..self
        }
    }

    /// Whether the fallback may succeed where a basis has stopped for this reason.
    pub fn recovers_from(&self, stop: &Stop) -> bool {
        match stop {
            Stop::Breakdown => true,
            // Only isotropic Arnoldi stalls by nature; any other has been spoilt by round-off.
            Stop::Failed(Error::Stalled { .. }) => match self.method {
                Method::Arnoldi | Method::Lanczos | Method::SymplecticArnoldi => false,
                Method::IsotropicArnoldi => self.purpose == Purpose::Step,
                _ => true,
            },
            Stop::Failed(Error::Singular { .. }) => self.purpose == Purpose::Step,
            Stop::Failed(_) => false,
        }
    }

    /// Whether round-off may be this basis's fault rather than the problem's.
    pub fn magnifies_round_off(&self) -> bool {
        is_oblique(self.method) || self.method == Method::IsotropicArnoldi
    }

    /// The policy of a second pass, which should share no error with the first.
    pub fn cross_check(self) -> Self {
        // Lanczos accounts for its own flaws; the others could repeat theirs.
        let is_suspect = self.magnifies_round_off() && self.method != Method::HamiltonianLanczos;
        let method = if is_suspect {
            Method::SymplecticArnoldi
        } else {
            self.method
        };
        // Under another cap its substeps differ too, even where round-off sets their length.
        let varies = (MIN_VARIED_CAP..self.global_dim).contains(&self.max_dim);
        let spared = if varies {
            self.max_dim / MIN_VARIED_CAP * 2
        } else {
            0
        };
        Self {
            method,
            max_dim: self.max_dim - spared,
            ..self
        }
    }

    /// Whether `q` is rescaled against `p`. Isotropic Arnoldi converges on waves only because they
    /// are unbalanced, and a method named with a fixed dimension is the textbook one.
    pub fn balances(&self) -> bool {
        let is_orthogonal = matches!(
            self.method,
            Method::Arnoldi | Method::SymplecticArnoldi | Method::BlockJ
        );
        is_orthogonal && !(self.dim.is_some() && self.method == self.named)
    }

    pub fn carry_margin(&self) -> f64 {
        match self.purpose {
            Purpose::Answer => CARRY_MARGIN,
            Purpose::Step => 1.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::functions::krylov::fixtures::{call, oscillators};

    #[test]
    fn a_cross_check_differs_from_the_first_pass() {
        let h = oscillators(100);
        let policy = Policy::new(&call(&h, Options::default()), Method::Extended).cross_check();
        assert_eq!(
            (policy.method, policy.max_dim),
            (Method::SymplecticArnoldi, 56)
        );
    }

    #[test]
    fn only_the_method_named_with_a_dimension_is_left_unbalanced() {
        let h = oscillators(100);
        let options = Options::default().with_method(Method::Arnoldi);
        let policy = Policy::new(&call(&h, options.with_dim(10)), Method::Arnoldi);
        assert!(!policy.balances() && policy.fallback().balances());
        assert_eq!(policy.fallback().dim, Some(20));
    }
}
