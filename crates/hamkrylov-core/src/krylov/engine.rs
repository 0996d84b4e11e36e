//! The state of one call: checked input, the chosen method, and the memory.

use super::assessment::Assessment;
use super::control::Tally;
use super::{Info, Krylov, Method, Options, Reorthogonalization};
use crate::basis::{Host, Processes, Store};
use crate::error::invalid;
use crate::kernels::{Column, divide};
use crate::operator::{POWER_PRODUCTS, Scales, probe_structure};
use crate::reduction::{half_norms, sum};
use crate::small::{Small, reserve};
use crate::{Error, Operator, Structure};
use std::cell::Cell;

/// A workspace of up to this many doubles is allocated whole by the first call. A larger one
/// grows a vector at a time, so that it holds no more than the dimension reached.
const EAGER_DOUBLES: usize = 1 << 24;
/// The order of `φ`, and the number of results, that steppers reach.
const USUAL_ORDER: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Memory {
    pub store: Store,
    pub processes: Processes,
    pub small: Small,
    /// `exp(sH)b` between substeps.
    pub carry: Column,
    /// The coordinates of one result.
    pub coordinates: Vec<f64>,
    pub tallies: Vec<Tally>,
    /// A second result, to check the first against.
    pub witness: Vec<f64>,
    /// Whether the frame holds only the first pair of a reduced Lanczos basis.
    pub is_implicit: bool,
    /// The length and the number of columns that all this is prepared for.
    prepared: (usize, usize),
}

impl Memory {
    /// The most columns that a basis can have.
    pub fn capacity(&self) -> usize {
        self.prepared.1
    }

    fn prepare(&mut self, len: usize, size: usize) {
        if self.prepared == (len, size) {
            return;
        }
        self.prepared = (len, size);
        let is_eager = len.saturating_mul(2 * size + 12) <= EAGER_DOUBLES;
        let eager = |count: usize| if is_eager { count } else { 0 };
        self.store.krylov.prepare(len, eager(size + 4));
        self.store.frame.prepare(len, eager(size + 2));
        self.store.scratch.prepare(len, eager(3));
        self.carry.fit(eager(len));
        reserve(&mut self.witness, eager(4 * len));
        reserve(&mut self.tallies, USUAL_ORDER);
        reserve(&mut self.coordinates, size + 2);
        self.store.reserve(size + 2);
        self.processes.reserve(size + 2);
        self.small.reserve(size + 2, USUAL_ORDER);
    }
}

pub(super) struct Engine<'a> {
    pub host: Host<'a>,
    pub options: Options,
    pub persistent: bool,
    pub interrupt: Option<&'a (dyn Fn() -> bool + Send + Sync)>,
    pub memory: &'a mut Memory,
    pub structure: Structure,
    /// Those of the whole operator, where what the basis has not met could matter and the caller
    /// wants to be sure; otherwise zero.
    pub scales: Scales,
    /// How fast rounding the loaded vector would change it, by those scales.
    pub sensitivity: f64,
    /// The method that each basis tries first, and the method of the present one.
    pub method: Method,
    pub active: Method,
    /// The weight that balances the operator, once an orthogonal method has needed it.
    pub balance: Option<f64>,
    /// Whether the operator proves on all ranks that no mode grows, once that has been asked.
    pub is_stable: Option<bool>,
    /// The time and the order of the small problem last solved, and its assessment.
    pub solved: Option<(f64, usize)>,
    pub assessed: Option<(usize, Assessment)>,
    pub info: Info,
}

impl<'a> Engine<'a> {
    /// `input` is the verdict on this rank's arguments; every rank fails if one does.
    pub fn new(
        krylov: &'a mut Krylov,
        mut options: Options,
        operator: &'a dyn Operator,
        input: Result<(), Error>,
        products: &'a Cell<usize>,
    ) -> Result<Self, Error> {
        let len = operator.dim();
        options.validate()?;
        crate::sparse::square((len, operator.cols()))?;
        let reduction = operator.reduction();
        let local = [len as f64, f64::from(input.is_err()), (len % 2) as f64];
        let [global_dim, failures, odd] = sum(reduction, local);
        input?;
        if failures > 0.0 {
            return Err(invalid(
                "the number of ranks with bad input",
                failures as usize,
                "0",
            ));
        }
        let global_dim = global_dim as usize;
        // A basis that may exhaust the space ends exactly only if it stays orthogonal.
        let cap = options.dim.map_or(options.max_dim, |dim| 2 * dim);
        if global_dim <= cap && options.reorthogonalization == Reorthogonalization::Monitored {
            options.reorthogonalization = Reorthogonalization::Always;
        }
        let columns = if options.method == Method::BlockJ {
            4 * cap
        } else {
            cap
        };
        krylov.memory.prepare(len, columns.min(global_dim));
        krylov.memory.processes.reset();

        let host = Host {
            operator,
            fusion: operator.fusion(),
            reduction,
            products,
            global_dim,
            reorthogonalization: options.reorthogonalization,
            weight: 1.0,
            horizon: 0.0,
            tol: None,
            inverted: false,
        };
        let structure = match operator.structure() {
            _ if odd > 0.0 => Structure::General(1.0),
            Structure::Unknown => {
                let (structure, count) =
                    probe_structure(operator, &mut krylov.memory.store.scratch)?;
                products.set(count);
                structure
            }
            known => known,
        };
        let method = match (options.method, structure) {
            (Method::Auto | Method::Arnoldi, Structure::General(_)) => Method::Arnoldi,
            (_, Structure::General(_)) if odd > 0.0 => {
                return Err(Error::OddDimension { dim: global_dim });
            }
            (_, Structure::General(defect)) => return Err(Error::NotHamiltonian { defect }),
            (Method::Auto, _) => Method::HamiltonianLanczos,
            (method, _) => method,
        };
        let mut estimate = || Scales::of(operator, &mut krylov.memory.store.scratch);
        let scales = match operator.scales_cache() {
            _ if krylov.persistent || options.dim.is_some() || structure == Structure::Unitary => {
                Scales::default()
            }
            Some(cache) => *cache.get_or_init(estimate),
            None => {
                products.set(products.get() + POWER_PRODUCTS);
                estimate()
            }
        };
        Ok(Self {
            scales,
            sensitivity: 0.0,
            host,
            options,
            persistent: krylov.persistent,
            interrupt: krylov.interrupt.as_deref(),
            memory: &mut krylov.memory,
            structure,
            method,
            active: method,
            balance: None,
            is_stable: None,
            solved: None,
            assessed: None,
            info: Info {
                method,
                ..Info::default()
            },
        })
    }

    /// Makes `b`, normalised, the start of the next basis, and returns its norm.
    pub fn load(&mut self, b: &[f64]) -> Result<f64, Error> {
        let [q, p] = half_norms(self.host.reduction, b);
        let norm = q.hypot(p);
        if !norm.is_finite() {
            return Err(Error::NonFinite { what: "the vector" });
        }
        if norm > 0.0 {
            divide(&mut self.memory.store.krylov[0], b, norm);
            if !matches!(self.structure, Structure::General(_)) {
                let [from_q, from_p] = self.scales.gains;
                self.sensitivity = from_q * (q / norm) + from_p * (p / norm);
            }
        }
        Ok(norm)
    }

    /// `out ← keep·out + S·coordinates`.
    pub fn expand(&mut self, keep: f64, out: &mut [f64]) {
        let Memory {
            processes,
            store,
            coordinates,
            ..
        } = self.memory;
        processes
            .get(self.active)
            .expand(&self.host, store, coordinates, keep, out);
    }

    /// Column `j` of the basis.
    pub fn column(&mut self, j: usize, out: &mut [f64]) {
        crate::basis::zeroed(&mut self.memory.coordinates, j + 1)[j] = 1.0;
        let even = self
            .memory
            .store
            .factorization
            .projected
            .size()
            .min((j | 1) + 1);
        self.memory.coordinates.resize(even, 0.0);
        self.expand(0.0, out);
    }

    pub fn report(&self) -> Info {
        let all_fell_back = self.info.fallbacks > 0 && self.info.fallbacks == self.info.substeps;
        Info {
            method: if all_fell_back {
                Method::SymplecticArnoldi
            } else {
                self.method
            },
            products: self.host.products.get(),
            ..self.info
        }
    }
}
