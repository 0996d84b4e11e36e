//! What one pass over the entries proves of any matrix.

/// Bounds that hold however far from normal a matrix is.
#[derive(Clone, Copy, Debug)]
pub struct Survey {
    pub(crate) row_length: f64,
    pub(crate) mean_diagonal: f64,
    /// Bounds the 2-norm of `|H - mean_diagonal|`.
    pub(crate) norm: f64,
    /// Multiplications of an elimination within the envelope, which a good ordering undercuts.
    pub(crate) elimination_work: f64,
    dim: usize,
    /// Bounds on the logarithmic norms for `p = 2, 1, ∞`, of `H` and of `-H`.
    log_norms: [[f64; 3]; 2],
}

/// `‖exp(tH)‖₂ ≤ factor·exp(rate·|t|)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Growth {
    pub factor: f64,
    pub rate: f64,
}

impl Growth {
    pub fn over(&self, time: f64) -> f64 {
        self.factor * (self.rate * time.abs()).exp()
    }
}

impl Survey {
    /// From entries sorted by row and then by column.
    pub(crate) fn of(dim: usize, entries: &[(usize, usize, f64)]) -> Self {
        #[derive(Clone, Copy, Default)]
        struct Line {
            diagonal: f64,
            /// Absolute sums without the diagonal: of the symmetric part, the column and the row.
            radii: [f64; 3],
            envelope: usize,
        }
        let mut starts = vec![0; dim + 1];
        entries.iter().for_each(|entry| starts[entry.0 + 1] += 1);
        (0..dim).for_each(|row| starts[row + 1] += starts[row]);
        let mut lines = vec![Line::default(); dim];
        for &(i, j, value) in entries {
            if i == j {
                lines[i].diagonal = value;
                continue;
            }
            let row = &entries[starts[j]..starts[j + 1]];
            let twin = row
                .binary_search_by_key(&i, |entry| entry.1)
                .map(|at| row[at].2);
            lines[i].radii[0] += 0.5 * (value + twin.unwrap_or(0.0)).abs();
            lines[j].radii[0] += twin.map_or(0.5 * value.abs(), |_| 0.0);
            lines[j].radii[1] += value.abs();
            lines[i].radii[2] += value.abs();
            let envelope = &mut lines[i.max(j)].envelope;
            *envelope = i.abs_diff(j).max(*envelope);
        }
        let mean_diagonal = lines.iter().map(|line| line.diagonal / dim as f64).sum();
        let largest = |of: &dyn Fn(&Line) -> f64| lines.iter().map(of).fold(f64::MIN, f64::max);
        let norm =
            |p: usize| largest(&|line| line.radii[p] + f64::abs(line.diagonal - mean_diagonal));
        // A long row of the envelope costs only as much as the usual ones above it.
        let mean_envelope = lines.iter().map(|line| line.envelope as f64).sum::<f64>() / dim as f64;
        Self {
            row_length: entries.len() as f64 / dim as f64,
            mean_diagonal,
            norm: norm(1).sqrt() * norm(2).sqrt(),
            elimination_work: dim as f64 * mean_envelope * mean_envelope,
            dim,
            log_norms: [1.0, -1.0].map(|sign| {
                [0, 1, 2].map(|p| largest(&|line| sign * line.diagonal + line.radii[p]))
            }),
        }
    }

    /// Whether Gershgorin's discs keep every eigenvalue of `tH` to the left of 1. No fast oscillation
    /// is then undamped.
    pub(crate) fn is_dissipative(&self, t: f64) -> bool {
        let [_, one, infinity] = self.log_norms[usize::from(t < 0.0)];
        one.min(infinity) * t.abs() <= 1.0 + 8.0 * f64::EPSILON * self.norm * t.abs()
    }

    /// The bound that is best at the time `t`. A rate matrix contracts in the 1-norm alone.
    pub(crate) fn growth(&self, t: f64) -> Growth {
        let ([two, one, infinity], root) = (
            self.log_norms[usize::from(t < 0.0)],
            (self.dim as f64).sqrt(),
        );
        match (two - one.min(infinity)) * t.abs() > root.ln() {
            true => Growth {
                factor: root,
                rate: one.min(infinity),
            },
            false => Growth {
                factor: 1.0,
                rate: two,
            },
        }
    }
}
