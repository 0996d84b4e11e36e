//! The matrices of a structure, and the first-order operator that they make.
//!
//! An unknown without mass has no momentum. If it is damped, it moves so that the forces on it
//! balance. If not, it is *elastic*: it is condensed, and only placed after each step.

use super::inverse::Inverse;
use super::precise::{Entry, Precise};
use hamkrylov_core::internal::{check_length, halves, halves_mut, invalid, mix, symmetric_part};
use hamkrylov_core::{Error, Operator, SparseOperator, Structure};
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

/// Enough for a run and its companion.
const KEPT_VELOCITIES: usize = 4;

type Velocities = VecDeque<[Arc<[f64]>; 2]>;

/// `C = aM + bK + X`.
#[derive(Clone, Debug, Default)]
pub(super) struct Damping {
    pub rayleigh: [f64; 2],
    pub matrix: Option<Arc<SparseOperator>>,
}

/// A copy shares all its matrices and factors.
#[derive(Clone, Debug)]
pub(super) struct Matrices {
    pub mass: Arc<SparseOperator>,
    pub stiffness: Arc<SparseOperator>,
    pub precise: Arc<Precise>,
    pub damping: Damping,
    /// Of `M`, `K` and `C`, on the unknowns with mass, the elastic ones, and the rest.
    pub inertia: Arc<Inverse>,
    pub elastic: Arc<Inverse>,
    pub viscous: Arc<Inverse>,
    /// The latest momenta with their velocities, which the energy and the next step both need.
    velocities: Arc<Mutex<Velocities>>,
    /// The largest `Kᵢᵢ/Mᵢᵢ`, which is about the square of the highest frequency.
    pub highest_eigenvalue: f64,
}

impl Matrices {
    pub fn new(mass: SparseOperator, stiffness: SparseOperator) -> Result<Self, Error> {
        let size = stiffness.dim();
        check_length("a row of the mass matrix", mass.dim(), size)?;
        let checked = |what, matrix| match symmetric_part(&matrix) {
            Ok(mean) => Ok(mean.unwrap_or(matrix)),
            Err(defect) => Err(invalid(what, format_args!("{defect:.1e}"), "round-off")),
        };
        let mass = checked("the asymmetry of the mass matrix", mass)?;
        let stiffness = checked("the asymmetry of the stiffness matrix", stiffness)?;
        let entries = mass.triplets();
        let massive = Vec::from_iter(entries.chunk_by(|a, b| a.0 == b.0).map(|row| row[0].0));
        let requirement =
            "positive definite, but for rows of zeros, which stand for massless unknowns";
        let inertia = Inverse::new(size, massive, entries).ok_or_else(|| {
            invalid(
                "the mass matrix",
                format_args!("singular or not positive"),
                requirement,
            )
        })?;
        if inertia.is_empty() && size > 0 {
            return Err(invalid(
                "the mass matrix",
                format_args!("zero"),
                requirement,
            ));
        }
        let (damping, elastic, viscous, velocities) = Default::default();
        let (springs, mut masses) = (stiffness.triplets(), vec![f64::INFINITY; size]);
        for (&i, &mass) in inertia.unknowns.iter().zip(&inertia.diagonal) {
            masses[i] = mass;
        }
        let diagonal = springs.iter().filter(|(i, j, _)| i == j);
        Self {
            highest_eigenvalue: diagonal.fold(0.0, |most, &(i, _, k)| (k / masses[i]).max(most)),
            mass: mass.into(),
            stiffness: stiffness.into(),
            precise: Precise::new(size, &springs).into(),
            damping,
            inertia: inertia.into(),
            elastic,
            viscous,
            velocities,
        }
        .classified()
    }

    /// Finds the kinds of its massless unknowns.
    pub fn classified(mut self) -> Result<Self, Error> {
        let (size, mut is_massless) = (self.size(), vec![true; self.size()]);
        self.inertia
            .unknowns
            .iter()
            .for_each(|&i| is_massless[i] = false);
        if !is_massless.contains(&true) {
            return Ok(self);
        }
        let (damping, mut is_damped) = (self.damping_entries(), vec![false; size]);
        damping
            .iter()
            .for_each(|&(i, j, _)| (is_damped[i], is_damped[j]) = (true, true));
        let (viscous, elastic) = (0..size)
            .filter(|&i| is_massless[i])
            .partition(|&i| is_damped[i]);
        let loose = |what| {
            invalid(
                what,
                format_args!("not definite on the massless unknowns"),
                "so, or they have no position; fix them, or give them a mass",
            )
        };
        self.elastic = Inverse::new(size, elastic, self.stiffness.triplets())
            .ok_or_else(|| loose("the stiffness matrix"))?
            .into();
        let is_even = |matrix: &Arc<SparseOperator>| {
            let block = matrix
                .triplets()
                .into_iter()
                .filter(|&(i, j, _)| is_massless[i] && is_massless[j]);
            SparseOperator::from_triplets(size, block)
                .is_ok_and(|block| symmetric_part(&block).is_ok())
        };
        self.viscous = Inverse::new(size, viscous, damping)
            .filter(|_| self.damping.matrix.iter().all(is_even))
            .ok_or_else(|| loose("the damping"))?
            .into();
        Ok(self)
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.stiffness.dim()
    }

    pub fn is_damped(&self) -> bool {
        self.damping.rayleigh != [0.0; 2] || self.damping.matrix.is_some()
    }

    /// Whether the modes of `M` and `K` are those of the whole.
    pub fn is_classical(&self) -> bool {
        self.damping.matrix.is_none() && self.viscous.is_empty()
    }

    fn damping_terms(&self) -> impl Iterator<Item = (f64, &Arc<SparseOperator>)> {
        let [a, b] = self.damping.rayleigh;
        let terms = [(a, &self.mass), (b, &self.stiffness)]
            .into_iter()
            .filter(|term| term.0 != 0.0);
        terms.chain(self.damping.matrix.iter().map(|matrix| (1.0, matrix)))
    }

    pub fn damping_entries(&self) -> Vec<Entry> {
        self.damping_terms()
            .flat_map(|(weight, matrix)| {
                matrix
                    .triplets()
                    .into_iter()
                    .map(move |(i, j, value)| (i, j, weight * value))
            })
            .collect()
    }

    /// `out ← out - Cv`.
    pub fn subtract_drag(&self, v: &[f64], out: &mut [f64]) {
        for (weight, matrix) in self.damping_terms() {
            mix(out, 1.0, [(-weight, &times(matrix, v))]);
        }
    }

    /// `M⁻¹p`, with zeros for the massless unknowns.
    pub fn velocity(&self, p: &[f64]) -> Arc<[f64]> {
        let mut kept = self
            .velocities
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if let Some([_, velocity]) = kept.iter().find(|[momentum, _]| **momentum == *p) {
            return velocity.clone();
        }
        let mut velocity = vec![0.0; p.len()];
        self.inertia.solve(p, &mut velocity);
        let velocity = Arc::<[f64]>::from(velocity);
        if !self.inertia.is_diagonal() {
            kept.truncate(KEPT_VELOCITIES - 1);
            kept.push_front([p.into(), velocity.clone()]);
        }
        velocity
    }

    /// Moves the elastic unknowns to where no load holds them.
    pub fn relax(&self, q: &mut [f64]) {
        if !self.elastic.is_empty() {
            self.elastic.clear(q);
            let mut force = times(&self.stiffness, q);
            mix(&mut force, -1.0, []);
            self.elastic.solve(&force, q);
        }
    }

    pub fn relaxed<'a>(&self, q: &'a [f64]) -> std::borrow::Cow<'a, [f64]> {
        let mut q = std::borrow::Cow::from(q);
        if !self.elastic.is_empty() {
            self.relax(q.to_mut());
        }
        q
    }

    /// Zeroes the part of the massless unknowns.
    pub fn keep_massive(&self, x: &mut [f64]) {
        self.elastic.clear(x);
        self.viscous.clear(x);
    }

    /// `out ← -Kq`, condensed.
    pub fn restoring_force(&self, q: &[f64], out: &mut [f64]) {
        self.stiffness.apply(&self.relaxed(q), out);
        mix(out, -1.0, []);
        self.elastic.clear(out);
    }

    /// Turns the velocities of the masses, and all forces but the drag, into the rate of the state.
    pub fn complete_rate(&self, [velocity, force]: [&mut [f64]; 2]) {
        self.keep_massive(velocity);
        self.subtract_drag(velocity, force);
        if !self.viscous.is_empty() {
            let mut relaxation = vec![0.0; force.len()];
            self.viscous.solve(force, &mut relaxation);
            self.subtract_drag(&relaxation, force);
            mix(velocity, 1.0, [(1.0, &relaxation)]);
        }
        self.keep_massive(force);
    }
}

pub(super) fn times(matrix: &SparseOperator, x: &[f64]) -> Vec<f64> {
    let mut image = vec![0.0; x.len()];
    matrix.apply(x, &mut image);
    image
}

/// `[0 M⁻¹; -K -CM⁻¹]`.
impl Operator for Matrices {
    fn dim(&self) -> usize {
        2 * self.size()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let ([q, p], [dq, dp]) = (halves(x), halves_mut(y));
        self.inertia.solve(p, dq);
        self.restoring_force(q, dp);
        self.complete_rate([dq, dp]);
    }

    fn structure(&self) -> Structure {
        if self.is_damped() {
            Structure::General(1.0)
        } else {
            Structure::Hamiltonian
        }
    }

    fn solve(&self, x: &mut [f64]) -> Result<(), Error> {
        if self.inertia.unknowns.len() < self.size() {
            return Err(Error::Singular {
                needed_by: "`extended`",
            });
        }
        let [q, p] = halves_mut(x);
        let velocity = q.to_vec();
        mix(q, 0.0, [(-1.0, p)]);
        self.subtract_drag(&velocity, q);
        self.mass.apply(&velocity, p);
        self.stiffness.solve(q)
    }
}
