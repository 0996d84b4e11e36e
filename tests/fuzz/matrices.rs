//! Random matrices of the kinds that defeat one algorithm or another.

use crate::vectors::normal;
use fastrand::Rng;

pub type Entries = Vec<(usize, usize, f64)>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Triangular,
    Nilpotent,
    Permuted,
    Scaled,
    Rates,
    Convection,
    Symmetric,
    /// The real form of `-iA`.
    Hermitian,
    Wave,
    Definite,
    Indefinite,
    ScaledHamiltonian,
    Shear,
}

use Kind::*;

pub const KINDS: [Kind; 13] = [
    Triangular,
    Nilpotent,
    Permuted,
    Scaled,
    Rates,
    Convection,
    Symmetric,
    Hermitian,
    Wave,
    Definite,
    Indefinite,
    ScaledHamiltonian,
    Shear,
];

pub struct Dice(pub Rng);

impl Dice {
    pub fn normal(&mut self) -> f64 {
        normal(1, self.0.u64(..))[0]
    }

    /// Between these powers of ten.
    pub fn magnitude(&mut self, low: f64, high: f64) -> f64 {
        10.0_f64.powf(low + (high - low) * self.0.f64())
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }

    /// A full small matrix, or about four entries a row.
    fn pattern(&mut self, n: usize) -> Entries {
        let places: Vec<usize> = if n <= 8 {
            (0..n * n).collect()
        } else {
            (0..4 * n).map(|k| k % n * n + self.0.usize(..n)).collect()
        };
        places
            .into_iter()
            .map(|at| (at / n, at % n, self.normal()))
            .collect()
    }

    fn symmetric(&mut self, n: usize, dominance: f64) -> Entries {
        let pair = |(i, j, a): (usize, usize, f64)| {
            [
                (i, j, a),
                (j, i, a),
                (i, i, dominance * a.abs()),
                (j, j, dominance * a.abs()),
            ]
        };
        self.pattern(n).into_iter().flat_map(pair).collect()
    }

    fn triangular(&mut self, n: usize, diagonal: f64) -> Entries {
        let size = self.magnitude(0.0, if n <= 8 { 5.0 } else { 1.5 });
        let mut entries = self.pattern(n);
        entries.retain(|(i, j, _)| i != j);
        entries
            .iter_mut()
            .for_each(|(i, j, a)| (*i, *j, *a) = (*i.min(j), *i.max(j), size * *a));
        let is_defective = self.0.bool();
        entries.extend((0..n).map(|i| {
            (
                i,
                i,
                diagonal
                    * if is_defective {
                        -1.0
                    } else {
                        2.0 * self.normal() - 1.0
                    },
            )
        }));
        entries
    }

    /// The dimension, which is `n` or `2n`, and the entries.
    pub fn matrix(&mut self, kind: Kind, n: usize) -> (usize, Entries) {
        let turned =
            |(i, j, a): (usize, usize, f64)| if i < n { (i + n, j, -a) } else { (i - n, j, a) };
        let entries = match kind {
            Triangular => self.triangular(n, 1.0),
            Nilpotent => self.triangular(n, 0.0),
            Permuted => {
                let mut order: Vec<usize> = (0..n).collect();
                self.0.shuffle(&mut order);
                let diagonal = self.pick(&[0.0, 1.0]);
                self.triangular(n, diagonal)
                    .into_iter()
                    .map(|(i, j, a)| (order[i], order[j], a))
                    .collect()
            }
            Scaled => {
                let units: Vec<f64> = (0..n).map(|_| self.magnitude(-6.0, 6.0)).collect();
                self.pattern(n)
                    .into_iter()
                    .map(|(i, j, a)| (i, j, a * units[i] / units[j]))
                    .collect()
            }
            Rates => {
                let (fastest, outflow) =
                    (if n <= 8 { 8.0 } else { 1.5 }, self.pick(&[1.0, 1.0, 1.5]));
                let mut entries = self.pattern(n);
                entries.retain(|(i, j, a)| i != j && *a > -0.3);
                let flow = |(i, j, _)| {
                    let rate = self.magnitude(-2.0, fastest);
                    [(i, j, rate), (j, j, -outflow * rate)]
                };
                entries.into_iter().flat_map(flow).collect()
            }
            Convection => {
                let (diffusion, drift) = (self.magnitude(-2.0, 1.5), self.magnitude(-1.0, 1.3));
                let upwind = self.pick(&[0.0, drift]);
                let row = |i: usize| {
                    [
                        (i, i.wrapping_sub(1), diffusion + upwind + drift),
                        (i, i, -2.0 * (diffusion + upwind)),
                        (i, i + 1, diffusion + upwind - drift),
                    ]
                };
                (0..n).flat_map(row).filter(|entry| entry.1 < n).collect()
            }
            Symmetric => {
                let dominance = self.pick(&[0.0, -1.0]);
                self.symmetric(n, dominance)
            }
            Hermitian => {
                let real = self
                    .symmetric(n, 0.0)
                    .into_iter()
                    .flat_map(|(i, j, a)| [(i, n + j, a), (n + i, j, -a)]);
                let imaginary = self
                    .pattern(n)
                    .into_iter()
                    .flat_map(|(i, j, a)| {
                        [0, n].map(|at| [(at + i, at + j, a), (at + j, at + i, -a)])
                    })
                    .flatten();
                real.chain(imaginary).collect()
            }
            Wave => {
                let (dominance, speed) = (self.pick(&[1.0, 1.1, 0.8]), self.magnitude(-4.0, 4.0));
                let lower = self
                    .symmetric(n, dominance)
                    .into_iter()
                    .map(|(i, j, a)| (n + i, j, -speed * speed * a));
                (0..n).map(|i| (i, n + i, 1.0)).chain(lower).collect()
            }
            Definite => self.symmetric(2 * n, 1.1).into_iter().map(turned).collect(),
            Indefinite => self.symmetric(2 * n, 0.0).into_iter().map(turned).collect(),
            ScaledHamiltonian => {
                let units: Vec<f64> = (0..n).map(|_| self.magnitude(-4.0, 4.0)).collect();
                let (unit, dominance) = (
                    |i: usize| {
                        if i < n {
                            units[i]
                        } else {
                            units[i - n].recip()
                        }
                    },
                    self.pick(&[0.0, 1.1]),
                );
                self.symmetric(2 * n, dominance)
                    .into_iter()
                    .map(|(i, j, a)| turned((i, j, a * (unit(i) * unit(j)))))
                    .collect()
            }
            Shear => {
                let diagonal = self.pick(&[0.0, 1.0]);
                let blocks = self
                    .triangular(n, diagonal)
                    .into_iter()
                    .flat_map(|(i, j, a)| [(i, j, a), (n + j, n + i, -a)]);
                blocks
                    .chain(
                        self.symmetric(n, 0.0)
                            .into_iter()
                            .map(|(i, j, a)| (i, n + j, a)),
                    )
                    .collect()
            }
        };
        let is_doubled = matches!(
            kind,
            Hermitian | Wave | Definite | Indefinite | ScaledHamiltonian | Shear
        );
        (if is_doubled { 2 * n } else { n }, entries)
    }
}
