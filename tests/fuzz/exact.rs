//! `φₖ(tA)b` in double-double arithmetic, by code that shares nothing with the library's.

use qd::Quad;

type Entries = Vec<(usize, usize, Quad)>;

/// The rate at which the powers of the absolute values grow.
pub fn rate(dim: usize, entries: &[(usize, usize, f64)]) -> f64 {
    let (mut x, mut logarithm) = (vec![1.0; dim], 0.0);
    for step in 0..12 {
        let mut y = vec![0.0; dim];
        entries.iter().for_each(|&(i, j, a)| y[i] += a.abs() * x[j]);
        let gain = y.iter().copied().fold(1e-300, f64::max);
        logarithm += if step >= 4 { gain.ln() / 8.0 } else { 0.0 };
        x = y.iter().map(|y| y / gain).collect();
    }
    logarithm.exp()
}

/// `detail` makes the steps shorter, which shows whether the result has settled.
pub fn phiv(t: f64, entries: &[(usize, usize, f64)], b: &[f64], k: usize, detail: i32) -> Vec<f64> {
    let (n, angle) = (b.len(), t.abs() * rate(b.len(), entries));
    let mut bordered: Entries = entries
        .iter()
        .map(|&(i, j, a)| (i, j, Quad::from(t) * Quad::from(a)))
        .collect();
    let mut u = vec![Quad::ZERO; n + k];
    if k == 0 {
        u = b.iter().map(|&b| b.into()).collect();
    } else {
        bordered.extend(
            (0..n)
                .map(|i| (i, n, b[i].into()))
                .chain((n + 1..n + k).map(|j| (j - 1, j, Quad::ONE))),
        );
        u[n + k - 1] = Quad::ONE;
    }
    let halvings = angle.log2().ceil().max(2.0) as i32 - 2 + detail;
    bordered
        .iter_mut()
        .for_each(|entry| entry.2 *= Quad::from(0.5_f64.powi(halvings)));
    if angle < 20.0 * n as f64 {
        (0..1 << halvings).for_each(|_| u = step(&bordered, &u));
    } else {
        let unit = |j: usize| Vec::from_iter((0..n + k).map(|i| Quad::from(f64::from(i == j))));
        let mut columns: Vec<_> = (0..n + k).map(|j| step(&bordered, &unit(j))).collect();
        (0..halvings)
            .for_each(|_| columns = columns.iter().map(|x| product(&columns, x)).collect());
        u = product(&columns, &u);
    }
    u[..n].iter().map(|u| u.0).collect()
}

fn product(columns: &[Vec<Quad>], x: &[Quad]) -> Vec<Quad> {
    let entry = |i: usize| {
        columns
            .iter()
            .zip(x)
            .fold(Quad::ZERO, |sum, (column, x)| sum + column[i] * x)
    };
    (0..x.len()).map(entry).collect()
}

fn step(entries: &Entries, u: &[Quad]) -> Vec<Quad> {
    let (mut sum, mut term) = (u.to_vec(), u.to_vec());
    for order in 1..=56 {
        let (mut next, share) = (
            vec![Quad::ZERO; u.len()],
            Quad::ONE / Quad::from(f64::from(order)),
        );
        entries.iter().for_each(|&(i, j, a)| next[i] += a * term[j]);
        term = next.into_iter().map(|next| next * share).collect();
        sum.iter_mut()
            .zip(&term)
            .for_each(|(sum, term)| *sum += *term);
    }
    sum
}
