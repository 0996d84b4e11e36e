//! One call: its checked settings, the facts of its operator, and the work done so far.

use crate::error::{Error, check_square, invalid};
use crate::kernels::Columns;
use crate::operator::{
    Form, Growth, OperatorDetails, POWER_PRODUCTS, Scales, Spectrum, probe_structure,
};
use crate::reduction::sum;
use crate::{Operator, Options, Structure};
use std::cell::{Cell, OnceCell};

/// Beyond this, the last bit of the time is more than the tolerance of any oscillation.
const MEANINGLESS_ANGLE: f64 = 1e13;
/// Ranks must agree to give up, which costs a reduction, so they skip most polls.
const POLLS_A_REDUCTION: usize = 32;

/// Who takes the result, and so how sure of it a call must be.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Purpose {
    /// The caller, as a final answer.
    #[default]
    Answer,
    /// A stepper, which answers for one short step and must get on. It skips four checks:
    ///
    /// 1. the operator's scales, and with them the rule that a basis outgrow `|t|·ρ`;
    /// 2. the proof that no mode grows, where the energy is definite on the basis;
    /// 3. the cross-check where round-off merely comes near the tolerance;
    /// 4. the margin for a substep's error to gain on the solution.
    ///
    /// A stall or a singular matrix falls back to symplectic Arnoldi, like a breakdown.
    Step,
}

/// Asked now and then whether to give up.
pub(super) type Interrupt = dyn Fn() -> bool + Send + Sync;

pub(super) struct Call<'a> {
    pub operator: &'a dyn Operator,
    pub details: &'a dyn OperatorDetails,
    pub options: Options,
    pub purpose: Purpose,
    pub interrupt: Option<&'a Interrupt>,
    /// The dimension over all ranks.
    pub global_dim: usize,
    /// Whether any rank's share cannot be split into `q` and `p`.
    pub is_odd: bool,
    /// Never `Unknown`.
    pub structure: Structure,
    pub products: Cell<usize>,
    /// Those of earlier attempts, which do not count against the work limit.
    spent: Cell<usize>,
    polls: Cell<usize>,
    is_stable: OnceCell<bool>,
    scales: OnceCell<Scales>,
}

impl<'a> Call<'a> {
    /// `input` is the verdict on this rank's arguments; every rank fails if one does.
    pub fn new(
        operator: &'a dyn Operator,
        options: Options,
        purpose: Purpose,
        input: Result<(), Error>,
        scratch: &mut Columns,
    ) -> Result<Self, Error> {
        let len = operator.dim();
        options.validate()?;
        check_square((len, operator.cols()))?;
        let local = [len as f64, f64::from(input.is_err()), (len % 2) as f64];
        let [global_dim, failures, odd] = sum(operator.reduction(), local);
        input?;
        if failures > 0.0 {
            return Err(invalid(
                "the number of ranks with bad input",
                failures as usize,
                "0",
            ));
        }
        scratch.prepare(len, 0);
        let (structure, products) = match operator.structure() {
            _ if odd > 0.0 => (Structure::General(1.0), 0),
            Structure::Unknown => probe_structure(operator, scratch)?,
            known => (known, 0),
        };
        Ok(Self {
            operator,
            details: operator.details(),
            options,
            purpose,
            interrupt: None,
            global_dim: global_dim as usize,
            is_odd: odd > 0.0,
            structure,
            products: Cell::new(products),
            spent: Cell::new(0),
            polls: Cell::new(0),
            is_stable: OnceCell::new(),
            scales: OnceCell::new(),
        })
    }

    pub fn is_hamiltonian(&self) -> bool {
        !matches!(self.structure, Structure::General(_))
    }

    /// Whether the operator proves on all ranks that no mode grows exponentially.
    pub fn is_stable(&self) -> bool {
        let prove = || {
            let doubts = f64::from(!self.details.is_stable());
            sum(self.operator.reduction(), [doubts]) == [0.0]
        };
        self.structure == Structure::Unitary || *self.is_stable.get_or_init(prove)
    }

    /// Those of the whole operator, which a basis on a smooth vector need never meet.
    pub fn scales(&self, scratch: &mut Columns) -> Scales {
        let mut estimate = || Scales::of(self.operator, scratch);
        match self.details.scales_cache() {
            Some(cache) => *cache.get_or_init(estimate),
            None => *self.scales.get_or_init(|| {
                self.count(POWER_PRODUCTS);
                estimate()
            }),
        }
    }

    /// The spectrum, if the eigenvectors are orthogonal too, as a wave's are not.
    pub fn normal_spectrum(&self) -> Option<Spectrum> {
        self.details
            .spectrum()
            .filter(|spectrum| spectrum.form != Form::Wave)
    }

    /// Whether it is known to be normal, so that no basis can miss a mode that matters.
    pub fn is_normal(&self) -> bool {
        self.structure == Structure::Unitary
            || !self.is_hamiltonian() && self.normal_spectrum().is_some()
    }

    /// A proven bound on `‖exp(tH)‖`.
    pub fn growth(&self, t: f64) -> Option<Growth> {
        let rate = match self.details.spectrum() {
            _ if self.structure == Structure::Unitary => 0.0,
            Some(Spectrum {
                form: Form::Wave, ..
            }) => return None,
            Some(spectrum) => spectrum.fastest(t.signum())[0],
            None => {
                return self
                    .details
                    .survey()
                    .map(|survey| survey.growth(t, || self.details.log_norms()));
            }
        };
        Some(Growth { factor: 1.0, rate })
    }

    pub fn count(&self, products: usize) {
        self.products.set(self.products.get() + products);
    }

    /// Gives the next attempt the whole work limit.
    pub fn renew_limit(&self) {
        self.spent.set(self.products.get());
    }

    /// Refuses if so many more products would pass the work limit.
    pub fn afford(&self, more: f64) -> Result<(), Error> {
        let needed = (self.products.get() - self.spent.get()) as f64 + more;
        let limit = self.options.max_products;
        if needed > limit as f64 {
            return Err(Error::WorkLimit { needed, limit });
        }
        Ok(())
    }

    /// Refuses an oscillation through so great an angle `|t|·ρ` that no digit of it is left.
    pub fn check_angle(&self, angle: f64) -> Result<(), Error> {
        self.afford(if angle > MEANINGLESS_ANGLE {
            angle
        } else {
            0.0
        })
    }

    /// Counts products that have been made, and asks whether to go on.
    pub fn spend(&self, products: usize) -> Result<(), Error> {
        self.count(products);
        self.poll()
    }

    pub fn poll(&self) -> Result<(), Error> {
        self.polls.set(self.polls.get() + 1);
        let is_due = self.global_dim == self.operator.dim()
            || self.polls.get().is_multiple_of(POLLS_A_REDUCTION);
        let stops = |stop: &Interrupt| sum(self.operator.reduction(), [f64::from(stop())])[0] > 0.0;
        match is_due && self.interrupt.is_some_and(stops) {
            true => Err(Error::Interrupted),
            false => Ok(()),
        }
    }
}
