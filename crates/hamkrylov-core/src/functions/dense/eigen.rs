//! `f(S) = V·f(Λ + W)·V⁻¹`, to first order in the flaw `W` of the eigendecomposition.
//!
//! That order is `W` times the divided differences of `f` (Daleckii and Krein), and removes the
//! error of `ε·|t|·ρ` that rounded eigenvalues would leave.

use crate::functions::evaluator::Outputs;
use crate::functions::mode::{Block, act, block};
use crate::functions::request::Leg;
use crate::kernels::binade;
use crate::operator::{Form, Modes};
use crate::small::MAX_ORDER;
use faer::Mat;
use qd::Quad;

/// Rounding errors of the two changes of basis, in units of the machine precision.
const ROUNDING: f64 = 8.0;
/// Eigenvalues closer than this, in the unit on which `f` varies, share a derivative.
const CLOSE: f64 = 1e-5;

/// How a vector holds its two channels.
#[derive(Clone, Copy)]
enum Layout {
    Single,
    Stacked,
    Paired,
    /// `S` acts on the interleaved vector `x` itself, and the second channel is `-ix`.
    Interleaved,
}

/// One vector in the basis of the modes.
pub(super) struct Expansion<'a> {
    modes: &'a Modes,
    form: Form,
    layout: Layout,
    eigenvalues: Vec<Quad>,
    coordinates: Mat<f64>,
    unit: f64,
    /// The norm of `W` without its diagonal.
    flaw: f64,
}

impl<'a> Expansion<'a> {
    pub fn new(modes: &'a Modes, form: Form, b: &[f64], norm: f64) -> Self {
        let (count, unit) = (modes.values.len(), binade(norm));
        let layout = match form {
            Form::Complex {
                interleaved: true, ..
            } if count == b.len() => Layout::Interleaved,
            Form::Complex {
                interleaved: true, ..
            } => Layout::Paired,
            _ if count == b.len() => Layout::Single,
            _ => Layout::Stacked,
        };
        let channels = Mat::from_fn(count, 2, |i, channel| match (layout, channel) {
            (Layout::Stacked, _) => b[channel * count + i],
            (Layout::Paired, _) => b[2 * i + channel],
            (_, 0) => b[i],
            (Layout::Interleaved, _) => if i % 2 == 0 { b[i + 1] } else { -b[i - 1] },
            (Layout::Single, _) => 0.0,
        } / unit);
        // `V` is orthogonal only to round-off, so its transpose needs one refinement.
        let rough = modes.vectors.transpose() * &channels;
        let coordinates = modes.vectors.transpose() * (channels - &modes.vectors * &rough) + rough;
        let eigenvalues = (0..count)
            .map(|i| Quad::from(modes.values[i]) + Quad::from(modes.coupling[(i, i)]))
            .collect();
        let mut couplings = modes.coupling.clone();
        couplings.diagonal_mut().fill(0.0);
        Self {
            modes,
            form,
            layout,
            eigenvalues,
            coordinates,
            unit,
            flaw: couplings.norm_l2(),
        }
    }

    /// Adds the leg's part to an output at the distance `t`.
    pub fn deliver(&self, leg: &Leg<'_>, (output, t): (usize, f64), outputs: &mut Outputs<'_>) {
        let (count, order) = (self.eigenvalues.len(), leg.request.order);
        let weights: [f64; MAX_ORDER + 1] = std::array::from_fn(|k| {
            if k <= order {
                leg.weight(output, k)
            } else {
                0.0
            }
        });
        let f = |lambda: Quad| block(self.form, &weights[..=order], (leg.sign * t).into(), lambda);
        let values: Vec<Block> = self.eigenvalues.iter().map(|&lambda| f(lambda)).collect();
        let coordinates = |mode: usize| [0, 1].map(|channel| self.coordinates[(mode, channel)]);
        let (mut image, mut peak, mut finest) =
            (Mat::<f64>::zeros(count, 2), [0.0_f64; 4], f64::INFINITY);
        for (j, &lambda) in self.eigenvalues.iter().enumerate() {
            let scale = self.scale(t, lambda.0);
            let near = Quad::from(CLOSE * scale);
            let [slope, own] = [difference(f(lambda + near), f(lambda - near)), values[j]]
                .map(|block| times(block, coordinates(j)));
            for (i, &w) in self.modes.coupling.col_as_slice(j).iter().enumerate() {
                let gap = (self.eigenvalues[i] - lambda).0;
                let (weight, part) = match gap.abs() < near.0 {
                    _ if i == j => (1.0, own),
                    true => (0.5 * w / near.0, slope),
                    false => (
                        w / gap,
                        times(difference(values[i], values[j]), coordinates(j)),
                    ),
                };
                (0..2).for_each(|channel| image[(i, channel)] += weight * part[channel]);
            }
            peak = std::array::from_fn(|entry| peak[entry].max(values[j][entry].abs()));
            finest = finest.min(scale);
        }
        let result = &self.modes.vectors * image;
        let entry = |i: usize| match self.layout {
            Layout::Stacked => result[(i % count, i / count)],
            Layout::Paired => result[(i / 2, i % 2)],
            Layout::Single | Layout::Interleaved => result[(i, 0)],
        };
        outputs.add(
            output,
            self.unit,
            (0..leg.request.vectors[leg.vector].len()).map(entry),
        );
        let [q, p] = act(
            peak,
            [0, 1].map(|channel| self.coordinates.col(channel).norm_l2()),
        );
        let (gross, flaw) = (self.unit * q.hypot(p), self.flaw / finest);
        let error = gross * (ROUNDING * f64::EPSILON + flaw * (flaw + CLOSE));
        outputs.tallies[output].limit_range(self.unit);
        outputs.tallies[output].add(gross, error, error);
    }

    /// The change of `λ` over which the function varies.
    fn scale(&self, t: f64, lambda: f64) -> f64 {
        match self.form {
            Form::Wave => (t.recip().max(lambda.abs().sqrt()) / t).min(1e300),
            Form::Complex { factor, .. } => (t * factor.norm()).recip().min(1e300),
            _ => t.recip().min(1e300),
        }
    }
}

fn difference(a: Block, b: Block) -> Block {
    std::array::from_fn(|entry| a[entry] - b[entry])
}

fn times([a, b, c, d]: Block, [q, p]: [f64; 2]) -> [f64; 2] {
    [a * q + b * p, c * q + d * p]
}
