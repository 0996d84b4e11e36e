//! A state `[q; p]` seen as the complex field `q + ip`.

use hamkrylov_core::Complex64;

/// Wraps a state, shared or mutable, without copying it.
#[derive(Clone, Copy, Debug)]
pub struct ComplexView<S>(S);

impl<S: AsRef<[f64]>> ComplexView<S> {
    /// A view of `state`.
    pub fn new(state: S) -> Self {
        Self(state)
    }

    /// The value at a point; `None` beyond the last.
    pub fn get(&self, index: usize) -> Option<Complex64> {
        let (q, p) = self.0.as_ref().split_at(self.0.as_ref().len() / 2);
        Some(Complex64::new(*q.get(index)?, p[index]))
    }

    /// The values at all points.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Complex64> {
        let (q, p) = self.0.as_ref().split_at(self.0.as_ref().len() / 2);
        q.iter().zip(p).map(|(&q, &p)| Complex64::new(q, p))
    }
}

impl<S: AsMut<[f64]>> ComplexView<S> {
    /// Replaces each value by `change(index, value)`.
    pub fn update(&mut self, mut change: impl FnMut(usize, Complex64) -> Complex64) {
        let state = self.0.as_mut();
        let (q, p) = state.split_at_mut(state.len() / 2);
        for (index, (q, p)) in q.iter_mut().zip(p).enumerate() {
            Complex64 { re: *q, im: *p } = change(index, Complex64::new(*q, *p));
        }
    }
}
