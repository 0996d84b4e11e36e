//! Products with a stiffness matrix in twice the precision.
//!
//! For a smooth `q` the terms of `Kq` cancel by the ratio of the highest eigenvalue to the lowest,
//! which is `1e10` for a beam of 100 elements. Ogita, Rump and Oishi, *Accurate sum and dot
//! product* (2005), algorithm `Dot2`.

use hamkrylov_core::internal::vectorized_with;

/// `(row, column, value)`.
pub(super) type Entry = (usize, usize, f64);

#[derive(Debug)]
pub(super) struct Precise {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Precise {
    /// From entries that come by rows.
    pub fn new(dim: usize, entries: &[Entry]) -> Self {
        Self {
            starts: (0..=dim)
                .map(|row| entries.partition_point(|entry| entry.0 < row))
                .collect(),
            columns: entries.iter().map(|entry| entry.1 as u32).collect(),
            values: entries.iter().map(|entry| entry.2).collect(),
        }
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// The products with `N` vectors that lie side by side.
    pub fn times<const N: usize>(&self, x: &[[f64; N]]) -> Vec<[f64; N]> {
        let mut image = vec![[0.0; N]; x.len()];
        vectorized_with(
            #[inline(always)]
            |_| {
                for (out, row) in image.iter_mut().zip(self.starts.windows(2)) {
                    let [mut high, mut low] = [[0.0; N]; 2];
                    for (&col, &a) in self.columns[row[0]..row[1]]
                        .iter()
                        .zip(&self.values[row[0]..row[1]])
                    {
                        let x = x[col as usize];
                        for lane in 0..N {
                            let product = a * x[lane];
                            let sum = high[lane] + product;
                            let taken = sum - high[lane];
                            low[lane] += (high[lane] - (sum - taken))
                                + (product - taken)
                                + a.mul_add(x[lane], -product);
                            high[lane] = sum;
                        }
                    }
                    for lane in 0..N {
                        out[lane] = high[lane] + low[lane];
                    }
                }
            },
        );
        image
    }

    /// `|x|ᵀ|K||x|`, the scale of what the rounding of the entries does to `xᵀKx`.
    pub fn gross_form(&self, x: &[f64]) -> f64 {
        let row = |ends: &[usize]| {
            (ends[0]..ends[1])
                .map(|at| (self.values[at] * x[self.columns[at] as usize]).abs())
                .sum::<f64>()
        };
        self.starts
            .windows(2)
            .zip(x)
            .map(|(ends, x)| x.abs() * row(ends))
            .sum()
    }
}

#[test]
fn terms_that_cancel_leave_the_exact_rest() {
    let third = 1.0 / 3.0;
    let matrix = Precise::new(2, &[(0, 0, 3.0), (0, 1, -1.0)]);
    assert_eq!(
        matrix.times(&[[third], [1.0]]),
        [[-0.25 * f64::EPSILON], [0.0]]
    );
}
