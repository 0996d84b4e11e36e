//! One projection: grows a basis until it reaches the goal, or finds how far it does reach.

use super::Method;
use super::engine::{Engine, Memory};
use crate::basis::Stop;
use crate::operator::balance;
use crate::small::INVERSE_FACTORIAL;
use crate::{Error, Structure};

/// Beyond this `‖tH‖` hardly a digit is left, however few products a small matrix would need.
const MEANINGLESS_REACH: f64 = 1e13;
/// A full basis that covers less of `‖tH‖` than this for each column has stalled.
const STALLED_REACH: f64 = 0.005;
/// A witness shortens each substep until at most this share of its error is left.
const WITNESS_ERROR: f64 = 0.25;

/// What a basis should deliver, for a start vector of norm 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    /// The time left, with its sign.
    pub time: f64,
    /// The lowest order of `φ` that is wanted at that time; it converges last.
    pub lowest: usize,
    pub highest: usize,
    /// The relative error allowed over `time`, and an absolute error that never matters.
    pub tol: f64,
    pub floor: f64,
    /// The same for each unit of time, when substeps are needed; `None` forbids them.
    pub substep_rates: Option<[f64; 2]>,
    /// A substep that is likely to succeed.
    pub hint: Option<f64>,
    /// Whether even a full basis must stay within the Taylor regime.
    pub strict: bool,
    /// A witness takes larger bases and shorter substeps. Otherwise round-off could stop it where
    /// it stopped the first pass, with the very same error.
    pub is_witness: bool,
}

impl Goal {
    /// `φₖ` at `time` from one basis, without substeps.
    pub fn single(time: f64, k: usize, tol: f64, floor: f64) -> Self {
        Self {
            time,
            lowest: k,
            highest: k,
            tol,
            floor,
            substep_rates: None,
            strict: false,
            is_witness: false,
            hint: None,
        }
    }
}

/// How far a basis reaches, and the substep to try next.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach {
    pub time: f64,
    pub hint: Option<f64>,
}

impl Engine<'_> {
    /// Builds a basis on the loaded vector. The reach is 0 if only forbidden substeps would do.
    pub fn project(&mut self, goal: &Goal) -> Result<Reach, Error> {
        let mut outcome = self.project_by(self.method, goal);
        let recoverable = match &outcome {
            Err(Stop::Breakdown) => true,
            // Only isotropic Arnoldi stalls by nature; any other has been spoilt by round-off.
            Err(Stop::Failed(Error::Stalled { .. })) => match self.method {
                Method::Arnoldi | Method::SymplecticArnoldi => false,
                Method::IsotropicArnoldi => self.persistent,
                _ => true,
            },
            Err(Stop::Failed(Error::Singular { .. })) => self.persistent,
            _ => false,
        };
        if recoverable {
            log::debug!(
                "{} cannot go on; falling back to symplectic Arnoldi",
                self.method
            );
            self.info.fallbacks += 1;
            outcome = self.project_by(Method::SymplecticArnoldi, goal);
        }
        self.info.substeps += 1;
        self.info.dim = self.info.dim.max(self.memory.store.factorization.dim);
        outcome.map_err(|stop| match stop {
            Stop::Failed(error) => error,
            Stop::Breakdown => unreachable!("symplectic Arnoldi has no breakdown"),
        })
    }

    fn project_by(&mut self, method: Method, goal: &Goal) -> Result<Reach, Stop> {
        let whole = Reach {
            time: goal.time,
            hint: None,
        };
        self.start(method, goal)?;
        if let Some(dim) = self.options.dim {
            // The fallback needs twice the columns to hold the same Krylov space.
            let dim = if method == self.method { dim } else { 2 * dim };
            while self.has_room(dim) {
                self.grow()?;
            }
            self.check_work(goal.time)?;
            return Ok(whole);
        }
        let hopeful = goal
            .hint
            .is_none_or(|hint| goal.time.abs() <= 1.5 * hint.abs());
        let mut next_check = 0;
        let mut worth_checking = 3.0 * (goal.tol + goal.floor / INVERSE_FACTORIAL[goal.lowest]);
        // How many smaller bases in a row must have passed too, where the estimate is not conclusive.
        let confirmations = if goal.is_witness { 3 } else { 1 };
        let mut passes = 0;
        loop {
            self.check_work(goal.time)?;
            let factorization = &self.memory.store.factorization;
            let (dim, last) = (factorization.dim, !self.has_room(self.options.max_dim));
            let forecast = factorization.forecast.map(|forecast| {
                (1..=goal.lowest).fold(forecast, |term, k| term * k as f64 / (dim + k) as f64)
            });
            let due = forecast.map_or(dim >= next_check, |forecast| forecast <= worth_checking);
            // Short of the Taylor regime a small residual may hide a growing mode. The basis goes
            // on until it has left that doubt behind; a stepper only looks once more.
            let is_early =
                goal.time.abs() * self.scales.radius > dim as f64 && (!last || goal.strict);
            let conclusive = factorization.residual.is_some()
                && goal.time.abs() * factorization.rate <= dim as f64;
            if factorization.complete || hopeful && !is_early && (due || last || passes > 0) {
                let excess = self.excess(goal.time, goal.lowest, goal, [goal.tol, goal.floor]);
                if excess <= 1.0 && (conclusive || passes >= confirmations || last) {
                    return Ok(whole);
                }
                passes = if excess <= 1.0 { passes + 1 } else { 0 };
                next_check = dim + 2.max(dim / 6);
                if let Some(forecast) = forecast.filter(|_| excess.is_finite()) {
                    worth_checking = forecast * (2.0 / excess).max(1e-6);
                }
            }
            if last {
                return self.shorten(goal);
            }
            self.grow()?;
        }
    }

    fn start(&mut self, method: Method, goal: &Goal) -> Result<(), Stop> {
        // Isotropic Arnoldi converges on waves only because they are unbalanced.
        let orthogonal = matches!(
            method,
            Method::Arnoldi | Method::SymplecticArnoldi | Method::BlockJ
        );
        // A method asked for at a fixed dimension is the textbook one.
        let textbook = self.options.dim.is_some() && method == self.options.method;
        let Memory {
            store, processes, ..
        } = self.memory;
        self.host.weight = match orthogonal && !textbook {
            true => *self
                .balance
                .get_or_insert_with(|| balance(&self.host, &mut store.scratch)),
            false => 1.0,
        };
        self.host.horizon = if goal.time == 0.0 {
            f64::INFINITY
        } else {
            goal.time.abs()
        };
        self.host.tol = self.options.dim.is_none().then_some(goal.tol + goal.floor);
        (self.active, self.solved) = (method, None);
        processes.start(method, &self.host, store)
    }

    fn has_room(&self, dim: usize) -> bool {
        let factorization = &self.memory.store.factorization;
        !factorization.complete && factorization.dim < dim
    }

    fn grow(&mut self) -> Result<(), Stop> {
        if self.interrupt.is_some_and(|stop| stop()) {
            return Err(Error::Interrupted.into());
        }
        self.solved = None;
        let Memory {
            store, processes, ..
        } = self.memory;
        processes.get(self.active).grow(&self.host, store)
    }

    fn check_work(&self, time: f64) -> Result<(), Error> {
        let radians = time.abs() * self.memory.store.factorization.rate;
        self.afford(if radians > MEANINGLESS_REACH {
            radians
        } else {
            0.0
        })
    }

    /// Refuses if so many more products would pass the work limit.
    fn afford(&self, more: f64) -> Result<(), Error> {
        let (needed, limit) = (
            self.host.products.get() as f64 + more,
            self.options.max_products,
        );
        if needed > limit as f64 {
            return Err(Error::WorkLimit { needed, limit });
        }
        Ok(())
    }

    /// Finds a substep that the finished basis covers.
    fn shorten(&mut self, goal: &Goal) -> Result<Reach, Stop> {
        let Some(rates) = goal.substep_rates else {
            return Ok(Reach {
                time: 0.0,
                hint: None,
            });
        };
        let factorization = &self.memory.store.factorization;
        let (dim, rate) = (factorization.dim as f64, factorization.rate);
        let mut step = goal
            .hint
            .map_or(0.7 * dim / rate, f64::abs)
            .min(0.7 * goal.time.abs());
        if goal.strict {
            step = step.min(dim / self.scales.radius);
        }
        let share = if goal.is_witness {
            WITNESS_ERROR.powf(2.0 / dim)
        } else {
            1.0
        };
        let mut estimate = None;
        for attempt in 0.. {
            let time = step.copysign(goal.time);
            // Steps on a decaying solution may grow far beyond the first guess.
            if attempt > 0 || !matches!(self.structure, Structure::General(_)) {
                self.afford(dim * goal.time.abs() / step)?;
            }
            let excess = self.excess(time, 0, goal, rates.map(|rate| rate * step));
            let factor = (0.4 / excess).powf(2.0 / dim);
            if excess <= 1.0 {
                return Ok(Reach {
                    time: time * share,
                    hint: Some(time * factor.clamp(1.0, 2.0)),
                });
            }
            let assessment = self.assess(time, 0, goal.highest);
            let estimate = *estimate.get_or_insert(assessment.truncation / assessment.norm);
            step *= factor.max(0.2).min(if attempt < 2 { 0.9 } else { 0.5 });
            let is_crawling = step * rate < STALLED_REACH * dim && goal.time.abs() > 100.0 * step;
            if dim >= 16.0 && is_crawling {
                return Err(Error::Stalled {
                    method: self.active,
                    estimate,
                }
                .into());
            }
        }
        unreachable!("the work limit ends the search")
    }
}
