//! Runs plans. It remembers the last state, so that its energy, its invariants, their gradients
//! and its rate share the transforms of the fields.

use super::plan::{Combination, Plan};
use crate::fields::space::Domain;
use crate::space::transform::HalfSpectrum;
use bytemuck::cast_slice;
use hamkrylov_core::internal::{Column, halves, halves_mut, mix, sum_of_products};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A workspace that all users of a system take turns with.
pub(in crate::fields) struct Engine(Mutex<Workspace>);

impl Engine {
    /// For so many real fields.
    pub fn new(domain: Arc<Domain>, spectrum: HalfSpectrum, fields: usize) -> Self {
        let columns = || Vec::from_iter(std::iter::repeat_with(Column::default).take(2 * fields));
        Self(Mutex::new(Workspace {
            domain,
            spectrum,
            places: columns(),
            modes: columns(),
            has_places: vec![false; 2 * fields],
            has_modes: vec![false; 2 * fields],
            results: Vec::new(),
            spare_places: Column::default(),
            spare_modes: Column::default(),
            state: Column::default(),
            holds_state: false,
        }))
    }

    pub fn lock(&self) -> MutexGuard<'_, Workspace> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The same, with the fields of the state `y`.
    pub fn at(&self, y: &[f64]) -> MutexGuard<'_, Workspace> {
        let mut workspace = self.lock();
        workspace.load(y);
        workspace
    }
}

pub(in crate::fields) struct Workspace {
    domain: Arc<Domain>,
    spectrum: HalfSpectrum,
    /// By their slots.
    places: Vec<Column>,
    modes: Vec<Column>,
    /// For each field and direction: whether those are up to date.
    has_places: Vec<bool>,
    has_modes: Vec<bool>,
    /// Those of the last kernel.
    results: Vec<Column>,
    spare_places: Column,
    spare_modes: Column,
    /// The state that was loaded last, and whether the fields still are that.
    state: Column,
    holds_state: bool,
}

impl Workspace {
    fn fields(&self) -> usize {
        self.has_places.len() / 2
    }

    pub fn load(&mut self, y: &[f64]) {
        if !(self.holds_state && cast_slice::<_, u64>(&self.state) == cast_slice::<_, u64>(y)) {
            self.load_slots(0, y);
            mix(self.state.fit(y.len()), 0.0, [(1.0, y)]);
            self.holds_state = true;
        }
    }

    pub fn load_direction(&mut self, direction: &[f64]) {
        self.load_slots(self.fields(), direction);
    }

    fn load_slots(&mut self, first: usize, vector: &[f64]) {
        for (slot, field) in (first..).zip(vector.chunks(self.domain.grid.len())) {
            (self.domain).load(field, self.places[slot].fit(self.domain.places()));
            (self.has_places[slot], self.has_modes[slot]) = (true, false);
        }
    }

    /// The modes of a field, which the caller must overwrite.
    pub fn new_modes(&mut self, field: usize) -> &mut Column {
        (self.has_places[field], self.has_modes[field]) = (false, true);
        self.holds_state = false;
        self.modes[field].fit(2 * self.domain.modes());
        &mut self.modes[field]
    }

    /// Those of a field or a direction.
    pub fn modes_of(&mut self, slot: usize) -> &[f64] {
        if !std::mem::replace(&mut self.has_modes[slot], true) {
            let copy = self.spare_places.fit(self.domain.places());
            mix(copy, 0.0, [(1.0, &self.places[slot])]);
            let modes = self.modes[slot].fit(2 * self.domain.modes());
            self.spectrum.forward(&mut self.spare_places, modes);
        }
        &self.modes[slot]
    }

    fn need_places(&mut self, slot: usize) {
        if !std::mem::replace(&mut self.has_places[slot], true) {
            let copy = self.spare_modes.fit(2 * self.domain.modes());
            mix(copy, 0.0, [(1.0, &self.modes[slot])]);
            self.spectrum.backward(copy, &mut self.places[slot]);
        }
    }

    /// Writes the fields as a state.
    pub fn store(&mut self, y: &mut [f64]) {
        for (slot, field) in y.chunks_mut(self.domain.grid.len()).enumerate() {
            self.need_places(slot);
            self.domain.store(&self.places[slot], field);
        }
    }

    /// Fills the slots of a plan. Its outputs can then be [combined](Self::combine).
    pub fn run(&mut self, plan: &Plan, uniforms: &[f64]) {
        (self.places).resize_with(self.places.len().max(plan.place_slots), Column::default);
        (self.modes).resize_with(self.modes.len().max(plan.mode_slots), Column::default);
        (plan.given_places.iter()).for_each(|slot| self.need_places(*slot));
        (plan.given_modes.iter()).for_each(|slot| _ = self.modes_of(*slot));
        let len = 2 * self.domain.modes();
        for level in &plan.levels {
            for (combination, slot) in &level.inverses {
                let modes = self.spare_modes.fit(len);
                combine(&self.modes, combination, halves_mut(modes));
                self.spectrum.backward(modes, &mut self.places[*slot]);
            }
            if let Some((kernel, slots)) = &level.forwards {
                kernel.write(uniforms, &self.places, &mut self.results);
                for (result, slot) in self.results.iter_mut().zip(slots) {
                    self.spectrum.forward(result, self.modes[*slot].fit(len));
                }
            }
        }
    }

    /// Writes the real and the imaginary parts of some modes, whose slots must have been filled.
    pub fn combine(&self, combination: &Combination, out: [&mut [f64]; 2]) {
        combine(&self.modes, combination, out);
    }

    /// The results of a plan [for fields](Plan::for_fields), at the places.
    pub fn evaluate(&mut self, plan: &Plan, uniforms: &[f64]) -> &[Column] {
        self.run(plan, uniforms);
        let Some(kernel) = &plan.last_kernel else {
            return &[];
        };
        kernel.write(uniforms, &self.places, &mut self.results);
        &self.results[..kernel.outputs]
    }

    /// The same, on the grid and one after another.
    pub fn write(&mut self, plan: &Plan, uniforms: &[f64], out: &mut [f64]) {
        self.evaluate(plan, uniforms);
        for (result, field) in self
            .results
            .iter()
            .zip(out.chunks_mut(self.domain.grid.len()))
        {
            self.domain.store(result, field);
        }
    }

    /// The result of a plan [for an integral](Plan::for_integral).
    pub fn integrate(&mut self, plan: &Plan, uniforms: &[f64]) -> f64 {
        self.run(plan, uniforms);
        let sum =
            (plan.last_kernel.as_ref()).map_or(0.0, |kernel| kernel.sum(uniforms, &self.places));
        self.domain.point_volume() * sum
    }
}

fn combine(slots: &[Column], combination: &Combination, out: [&mut [f64]; 2]) {
    let products = combination.iter();
    let products = products.map(|(multiplier, slot)| (&**multiplier, halves(&slots[*slot])));
    sum_of_products(out, false, products);
}
