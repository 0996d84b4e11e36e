//! Quantum systems of sparse Hermitian matrices.

use crate::Amplitude;
use crate::amplitude::merge;
use crate::diagnostics::check_probe_index;
use hamkrylov_core::internal::{
    Dynamics, EnergyExchange, EnergyLaw, HermitianSum, Identity, Power, UnitaryGenerator,
    check_length, dot, halves, halves_mut, mix,
};
use hamkrylov_core::{Complex64, ComplexOperator, Error, Operator, Split, Structure, System};
use hamkrylov_formula::TimeFormulas;

/// `iu' = (H₀ + Σ aⱼ(t)·Hⱼ)u`, with `u = q + ip`, the energy `⟨u, Hu⟩/2`, and the mass `‖u‖²` as an invariant.
#[derive(Debug)]
pub struct Quantum {
    terms: Terms,
    amplitudes: Vec<Amplitude>,
    corners: Vec<f64>,
    /// Those of all amplitudes, unless one of them can only be sampled.
    formulas: Option<TimeFormulas>,
    observed: HermitianSum,
    probes: Vec<usize>,
    /// Those of the matrices come first.
    names: Vec<String>,
    identity: Identity,
}

/// As an operator it is `-iH₀`.
#[derive(Debug, Default)]
struct Terms(HermitianSum);

/// `-i·Σ weight(j)·Hⱼ`, on `[q; p]`.
struct Generator<'a>(&'a HermitianSum, &'a (dyn Fn(usize) -> f64 + Sync));

/// `u` with its parts in turn, and `factor·Σ weight(j)·Hⱼu` likewise.
fn image(
    terms: &HermitianSum,
    factor: Complex64,
    weight: &(dyn Fn(usize) -> f64 + Sync),
    y: &[f64],
) -> [Vec<f64>; 2] {
    let [q, p] = halves(y);
    let u = Vec::from_iter(q.iter().zip(p).map(|(&q, &p)| [q, p])).into_flattened();
    let mut image = vec![0.0; y.len()];
    terms.combination(factor, weight).apply(&u, &mut image);
    [u, image]
}

/// `⟨u, Σ weight(j)·Hⱼu⟩`.
fn expectation(terms: &HermitianSum, weight: &(dyn Fn(usize) -> f64 + Sync), y: &[f64]) -> f64 {
    let [u, image] = image(terms, Complex64::ONE, weight, y);
    dot(&u, &image)
}

impl Quantum {
    /// With no drive. The matrix is Hermitian, and given by its entries.
    pub fn new(hamiltonian: &ComplexOperator<'_>) -> Result<Self, Error> {
        let (mut terms, amplitudes, corners, observed, probes, names): (Terms, _, _, _, _, _) =
            Default::default();
        terms.0.add("the hamiltonian", hamiltonian)?;
        Ok(Self {
            terms,
            amplitudes,
            corners,
            formulas: Some(TimeFormulas::default()),
            observed,
            probes,
            names,
            identity: Identity::unique(),
        })
    }

    /// Adds a term `a(t)·H`.
    pub fn with_drive(
        mut self,
        matrix: &ComplexOperator<'_>,
        amplitude: Amplitude,
    ) -> Result<Self, Error> {
        self.terms.0.add("the matrix of a drive", matrix)?;
        merge(&mut self.corners, amplitude.corners());
        match (&mut self.formulas, amplitude.formulas()) {
            (Some(all), Some(more)) => all.include(more),
            _ => self.formulas = None,
        }
        self.amplitudes.push(amplitude);
        self.identity = Identity::unique();
        Ok(self)
    }

    /// Logs `⟨u, Au⟩` for a Hermitian `A`.
    pub fn with_observable(
        mut self,
        name: &str,
        matrix: &ComplexOperator<'_>,
    ) -> Result<Self, Error> {
        let what = "the matrix of an observable";
        check_length(what, matrix.dim(), self.terms.0.dim())?;
        self.observed.add(what, matrix)?;
        self.names.insert(self.observed.len() - 1, name.into());
        Ok(self)
    }

    /// Logs an entry of `u`, counted from 0, in the columns `name` and `name_imag`.
    pub fn with_probe(mut self, name: &str, index: usize) -> Result<Self, Error> {
        check_probe_index(index, self.terms.0.dim())?;
        self.probes.extend([index, self.terms.0.dim() + index]);
        self.names.extend([name.into(), format!("{name}_imag")]);
        Ok(self)
    }

    /// One for each term: `own` for `H₀`, and `of` each amplitude.
    fn weights(&self, own: f64, of: impl Fn(&Amplitude) -> f64) -> impl Fn(usize) -> f64 + Sync {
        let weights = Vec::from_iter(std::iter::once(own).chain(self.amplitudes.iter().map(of)));
        move |term| weights[term]
    }

    fn drive_energy(&self, of: impl Fn(&Amplitude) -> f64, y: &[f64]) -> f64 {
        let weights = self.weights(0.0, of);
        if (0..self.terms.0.len()).all(|term| weights(term) == 0.0) {
            0.0
        } else {
            0.5 * expectation(&self.terms.0, &weights, y)
        }
    }
}

impl Operator for Generator<'_> {
    fn dim(&self) -> usize {
        2 * self.0.dim()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let ([_, image], [dq, dp]) = (image(self.0, -Complex64::I, self.1, x), halves_mut(y));
        for ((dq, dp), &[re, im]) in dq.iter_mut().zip(dp).zip(image.as_chunks().0) {
            (*dq, *dp) = (re, im);
        }
    }

    fn structure(&self) -> Structure {
        Structure::Unitary
    }
}

impl Operator for Terms {
    fn dim(&self) -> usize {
        2 * self.0.dim()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        Generator(&self.0, &|term| f64::from(term == 0)).apply(x, y);
    }

    fn structure(&self) -> Structure {
        Structure::Unitary
    }
}

impl System for Quantum {
    fn dim(&self) -> usize {
        self.terms.dim()
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        0.5 * expectation(
            &self.terms.0,
            &self.weights(1.0, |amplitude| amplitude.at(t)),
            y,
        )
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.field(t, y, out);
        crate::rate_to_gradient(out);
    }

    fn field(&self, t: f64, y: &[f64], out: &mut [f64]) {
        Generator(
            &self.terms.0,
            &self.weights(1.0, |amplitude| amplitude.at(t)),
        )
        .apply(y, out);
    }

    fn is_autonomous(&self) -> bool {
        self.amplitudes.is_empty()
    }

    fn with_jacobian(
        &self,
        t: f64,
        _: &[f64],
        _: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        visit(&Generator(
            &self.terms.0,
            &self.weights(1.0, |amplitude| amplitude.at(t)),
        ));
    }

    fn split(&self) -> Option<&dyn Split> {
        Some(self)
    }

    fn invariant_names(&self) -> &[&str] {
        &["mass"]
    }

    fn invariants(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        out[0] = dot(y, y);
    }

    fn invariant_gradient(&self, _index: usize, _t: f64, y: &[f64], out: &mut [f64]) -> bool {
        mix(out, 0.0, [(2.0, y)]);
        true
    }

    fn observable_names(&self) -> &[String] {
        &self.names
    }

    fn observables(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        let expectations = (0..self.observed.len())
            .map(|own| expectation(&self.observed, &|term| f64::from(term == own), y));
        for (out, value) in out
            .iter_mut()
            .zip(expectations.chain(self.probes.iter().map(|&index| y[index])))
        {
            *out = value;
        }
    }

    fn declare<'a>(&'a self, dynamics: &mut Dynamics<'a>) {
        let facts = &mut dynamics.facts;
        facts.identity = Some(self.identity);
        facts.has_mixed_units = false;
        facts.is_linear = self.amplitudes.is_empty();
        facts.energy_law = EnergyLaw::of(!self.amplitudes.is_empty(), false);
        facts.breakpoints = &self.corners;
        dynamics.exchange = Some(self);
        dynamics.unitary = Some(self);
        dynamics.time_dependence = self.formulas.as_ref().map(|formulas| formulas as _);
    }
}

impl EnergyExchange for Quantum {
    fn power(&self, t: f64, interval: f64, y: &[f64]) -> Power {
        Power {
            supplied: self.drive_energy(|amplitude| amplitude.slope(t, interval), y),
            lost: 0.0,
        }
    }

    fn work_of_jumps(&self, times: [f64; 2], y: &[f64]) -> f64 {
        self.drive_energy(|amplitude| amplitude.jump(times), y)
    }
}

impl Split for Quantum {
    fn linear_part(&self) -> &dyn Operator {
        &self.terms
    }

    fn remainder(&self, t: f64, y: &[f64], out: &mut [f64]) {
        Generator(
            &self.terms.0,
            &self.weights(0.0, |amplitude| amplitude.at(t)),
        )
        .apply(y, out);
    }
}

impl UnitaryGenerator for Quantum {
    fn terms(&self) -> &HermitianSum {
        &self.terms.0
    }

    fn coefficient(&self, term: usize, t: f64) -> f64 {
        term.checked_sub(1)
            .map_or(1.0, |drive| self.amplitudes[drive].at(t))
    }
}
