//! The innermost loop of the stencils.

/// A piece of one grid line. All slices have the same length.
pub(crate) struct Line<'a, const T: usize, const D: usize> {
    pub x: &'a [f64],
    pub across: [[&'a [f64]; 2]; T],
    pub factors: [[&'a [f64]; 2]; D],
    pub weights: [f64; 3],
    pub shift: f64,
}

impl<const T: usize, const D: usize> Line<'_, T, D> {
    /// Rows `i..i + W`, given their neighbours along the line.
    #[inline(always)]
    fn tile<const W: usize>(&self, i: usize, left: [f64; W], right: [f64; W], out: &mut [f64]) {
        let x: [f64; W] = load(self.x, i);
        let mut sum = [0.0; W];
        for w in 0..W {
            sum[w] = self.weights[0] * ((left[w] - x[w]) + (right[w] - x[w])) + self.shift * x[w];
        }
        for k in 0..T {
            let (below, above) = (
                load::<W>(self.across[k][0], i),
                load::<W>(self.across[k][1], i),
            );
            for w in 0..W {
                sum[w] += self.weights[k + 1] * ((below[w] - x[w]) + (above[w] - x[w]));
            }
        }
        for k in 0..D {
            let (a, b) = (
                load::<W>(self.factors[k][0], i),
                load::<W>(self.factors[k][1], i),
            );
            for w in 0..W {
                sum[w] += a[w] * b[w];
            }
        }
        out[i..i + W].copy_from_slice(&sum);
    }

    #[inline(always)]
    pub fn write(&self, before: f64, after: f64, out: &mut [f64]) {
        const W: usize = 8;
        let (x, len) = (self.x, self.x.len());
        if len <= W {
            for i in 0..len {
                let left = if i > 0 { x[i - 1] } else { before };
                self.tile(i, [left], [x.get(i + 1).copied().unwrap_or(after)], out);
            }
            return;
        }
        let [a, b, c, d, e, f, g, _] = load(x, 0);
        self.tile(0, [before, a, b, c, d, e, f, g], load(x, 1), out);
        let mut i = W;
        while i + W < len {
            self.tile::<W>(i, load(x, i - 1), load(x, i + 1), out);
            i += W;
        }
        // The last tile may overlap the one before it.
        let [_, a, b, c, d, e, f, g] = load(x, len - W);
        self.tile(
            len - W,
            load(x, len - W - 1),
            [a, b, c, d, e, f, g, after],
            out,
        );
    }
}

#[inline(always)]
fn load<const W: usize>(x: &[f64], start: usize) -> [f64; W] {
    x[start..start + W].as_chunks().0[0]
}
