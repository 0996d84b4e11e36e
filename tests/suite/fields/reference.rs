//! A plain spectral solver on `rustfft`, which shares no code with the product.

use hamkrylov::Complex64;
use rustfft::{Fft, FftPlanner};
use std::f64::consts::TAU;
use std::sync::Arc;

pub type Values = Vec<Complex64>;

pub struct Spectral {
    shape: Vec<usize>,
    plans: Vec<[Arc<dyn Fft<f64>>; 2]>,
    wave_vectors: Vec<[f64; 3]>,
}

impl Spectral {
    /// From the coordinates along each periodic axis.
    pub fn new(axes: &[Vec<f64>]) -> Self {
        let (shape, mut planner) = (Vec::from_iter(axes.iter().map(Vec::len)), FftPlanner::new());
        let wave_vector = |mut index: usize| {
            let mut k = [0.0; 3];
            for (k, axis) in k.iter_mut().zip(axes) {
                let (n, mode) = (axis.len() as f64, (index % axis.len()) as f64);
                *k = TAU / (n * (axis[1] - axis[0])) * if 2.0 * mode > n { mode - n } else { mode };
                index /= axis.len();
            }
            k
        };
        Self {
            plans: (shape
                .iter()
                .map(|&n| [planner.plan_fft_forward(n), planner.plan_fft_inverse(n)]))
            .collect(),
            wave_vectors: (0..shape.iter().product()).map(wave_vector).collect(),
            shape,
        }
    }

    fn transform(&self, values: &mut Values, direction: usize) {
        // Each transposition brings the next axis to the front.
        for (&n, plans) in self.shape.iter().zip(&self.plans) {
            plans[direction].process(values);
            let rest = values.len() / n;
            *values = (0..values.len())
                .map(|i| values[i % rest * n + i / rest])
                .collect();
        }
    }

    pub fn symbol<T: Into<Complex64>>(&self, of: impl Fn([f64; 3]) -> T) -> Values {
        self.wave_vectors.iter().map(|k| of(*k).into()).collect()
    }

    pub fn multiply(&self, symbol: &Values, values: &Values) -> Values {
        let mut values = values.clone();
        self.transform(&mut values, 0);
        values = pointwise(&values, symbol, |mode, factor| {
            mode * factor / symbol.len() as f64
        });
        self.transform(&mut values, 1);
        values
    }

    /// Lawson's method of order 4 for `u' = symbol·u + remainder(u)`, with one symbol for all fields.
    pub fn solve(
        &self,
        mut state: Vec<Values>,
        (symbol, remainder): (&Values, impl Fn(&[Values]) -> Vec<Values>),
        t_end: f64,
        steps: usize,
    ) -> Vec<Values> {
        let h = t_end / steps as f64;
        let half_flow = Vec::from_iter(symbol.iter().map(|value| (0.5 * h * value).exp()));
        let flow =
            |state: &[Values]| Vec::from_iter(state.iter().map(|u| self.multiply(&half_flow, u)));
        let add = |a: &[Values], weight: f64, b: &[Values]| {
            Vec::from_iter(
                a.iter()
                    .zip(b)
                    .map(|(a, b)| pointwise(a, b, |a, b| a + weight * b)),
            )
        };
        for _ in 0..steps {
            let (middle, first) = (flow(&state), flow(&remainder(&state)));
            let second = remainder(&add(&middle, 0.5 * h, &first));
            let third = remainder(&add(&middle, 0.5 * h, &second));
            let fourth = remainder(&flow(&add(&middle, h, &third)));
            let sum = add(
                &add(&middle, h / 6.0, &first),
                h / 3.0,
                &add(&second, 1.0, &third),
            );
            state = add(&flow(&sum), h / 6.0, &fourth);
        }
        state
    }
}

pub fn pointwise(a: &Values, b: &Values, of: impl Fn(Complex64, Complex64) -> Complex64) -> Values {
    a.iter().zip(b).map(|(a, b)| of(*a, *b)).collect()
}

pub fn density(u: &Values) -> Values {
    u.iter().map(|u| u.norm_sqr().into()).collect()
}
