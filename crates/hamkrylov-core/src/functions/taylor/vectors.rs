//! The two vectors of a Taylor step, in either precision.

use crate::functions::call::Call;
use crate::kernels::{dot, map_blocks, mix};
use crate::memory::filled;
use crate::precision::{Real, add_multiple, add_product};
use crate::reduction::{norm, sum};
use qd::Quad;

/// A partial sum, and its last term.
pub(super) trait Vectors {
    const EPSILON: f64;

    /// Both become `scale·b`.
    fn load(&mut self, scale: f64, b: &[f64]);

    /// Both become `factor` times the sum.
    fn restart(&mut self, factor: Quad);

    /// `term ← factor·(H - shift)·term + force·b`, which joins the sum. Returns the norms of both.
    fn extend(&mut self, factor: Quad, shift: f64, force: Quad, b: &[f64]) -> [f64; 2];

    fn sum(&self) -> impl Iterator<Item = f64>;
}

pub(super) struct Double<'a> {
    pub call: &'a Call<'a>,
    /// The sum, the term and its image.
    pub vectors: [&'a mut [f64]; 3],
}

impl Vectors for Double<'_> {
    const EPSILON: f64 = f64::EPSILON;

    fn load(&mut self, scale: f64, b: &[f64]) {
        for vector in &mut self.vectors[..2] {
            mix(vector, 0.0, [(scale, b)]);
        }
    }

    fn restart(&mut self, factor: Quad) {
        let [sum, term, _] = &mut self.vectors;
        mix(sum, factor.0, []);
        term.copy_from_slice(sum);
    }

    fn extend(&mut self, factor: Quad, shift: f64, force: Quad, b: &[f64]) -> [f64; 2] {
        let [total, term, image] = &mut self.vectors;
        self.call.operator.apply(term, image);
        let squares = map_blocks(b.len(), [total, term], |range, [total, term]| {
            mix(term, -factor.0 * shift, [(factor.0, &image[range.clone()])]);
            if force.0 != 0.0 {
                mix(term, 1.0, [(force.0, &b[range])]);
            }
            mix(total, 1.0, [(1.0, term)]);
            [dot(total, total), dot(term, term)]
        });
        let reduction = self.call.operator.reduction();
        match sum(reduction, squares) {
            squares if (squares[0] + squares[1]).is_finite() => squares.map(f64::sqrt),
            _ => [norm(reduction, total), norm(reduction, term)],
        }
    }

    fn sum(&self) -> impl Iterator<Item = f64> {
        self.vectors[0].iter().copied()
    }
}

pub(super) struct Extended {
    entries: Vec<(usize, usize, f64)>,
    vectors: [Vec<Quad>; 3],
}

impl Extended {
    pub fn new(dim: usize, mut entries: Vec<(usize, usize, f64)>) -> Self {
        // Neighbours then add to different rows, and need not wait for each other.
        entries
            .chunks_mut(256)
            .for_each(|entries| entries.sort_by_key(|&(row, col, _)| col.wrapping_sub(row)));
        Self {
            entries,
            vectors: [(); 3].map(|()| filled(dim, Quad::ZERO)),
        }
    }
}

impl Vectors for Extended {
    const EPSILON: f64 = <Quad as Real>::EPSILON;

    fn load(&mut self, scale: f64, b: &[f64]) {
        for (sum, b) in self.vectors[0].iter_mut().zip(b) {
            *sum = (scale * b).into();
        }
        self.restart(Quad::ONE);
    }

    fn restart(&mut self, factor: Quad) {
        let [sum, term, _] = &mut self.vectors;
        term.fill(Quad::ZERO);
        add_multiple(term, factor, sum);
        sum.copy_from_slice(term);
    }

    fn extend(&mut self, factor: Quad, shift: f64, force: Quad, b: &[f64]) -> [f64; 2] {
        let [sum, term, image] = &mut self.vectors;
        image.fill(Quad::ZERO);
        add_multiple(image, (-shift).into(), term);
        add_product(image, &self.entries, term);
        term.fill(Quad::ZERO);
        if force.0 != 0.0 {
            for (term, &b) in term.iter_mut().zip(b) {
                *term = force * Quad::from(b);
            }
        }
        add_multiple(term, factor, image);
        add_multiple(sum, Quad::ONE, term);
        [sum, term].map(
            |vector| match vector.iter().map(|x| x.0 * x.0).sum::<f64>() {
                f64::INFINITY => vector.iter().fold(0.0, |norm, x| x.0.hypot(norm)),
                squares => squares.sqrt(),
            },
        )
    }

    fn sum(&self) -> impl Iterator<Item = f64> {
        self.vectors[0].iter().map(|x| x.0)
    }
}
