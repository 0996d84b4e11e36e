//! A rate that varies in time by brief pulses, jumps and steep switches, as a text and as a function.

use crate::random_configs::dice::Dice;

/// The run's start and its signed length.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: f64,
    pub length: f64,
}

impl Span {
    pub fn end(self) -> f64 {
        self.start + self.length
    }

    /// The unit of all rates.
    pub fn rate(self) -> f64 {
        self.length.abs().recip()
    }
}

#[derive(Clone, Copy)]
pub struct Shape {
    /// In `S`, which is the time from the centre in units of the width.
    text: &'static str,
    /// Of that `s`, and of another on the same smooth piece, which decides a jump.
    value: fn(f64, f64) -> f64,
    /// Whether it returns to zero, and so may be as high as it is brief.
    is_pulse: bool,
}

impl Shape {
    const fn pulse(text: &'static str, value: fn(f64, f64) -> f64) -> Self {
        Self {
            text,
            value,
            is_pulse: true,
        }
    }

    const fn switch(text: &'static str, value: fn(f64, f64) -> f64) -> Self {
        Self {
            text,
            value,
            is_pulse: false,
        }
    }
}

/// Their values lie from 0 to 1, and their jumps and corners at `s` = -1, 0 or 1.
const SHAPES: [Shape; 11] = [
    Shape::pulse("exp(-S^2)", |s, _| (-s * s).exp()),
    Shape::pulse("exp(-S^4)", |s, _| (-s.powi(4)).exp()),
    Shape::pulse("1/cosh(S)^2", |s, _| s.cosh().powi(-2)),
    Shape::pulse("1/(1 + S^2)", |s, _| 1.0 / (1.0 + s * s)),
    Shape::pulse("exp(-S^2)*sin(S)^2", |s, _| {
        (-s * s).exp() * s.sin().powi(2)
    }),
    Shape::pulse("(-1 < S < 1)", |_, side| f64::from(side.abs() < 1.0)),
    Shape::pulse("max(0, 1 - abs(S))", |s, _| (1.0 - s.abs()).max(0.0)),
    Shape::switch("(S > 0)", |_, side| f64::from(side > 0.0)),
    Shape::switch("(1 - sign(S))/2", |_, side| f64::from(side < 0.0)),
    Shape::switch("(1 + tanh(S))/2", |s, _| 0.5 + 0.5 * s.tanh()),
    Shape::switch("1/(1 + exp(S))", |s, _| 1.0 / (1.0 + s.exp())),
];

/// Within so many widths of its centre, a feature changes at `CORE_RATE` over its width.
const CORE_WIDTHS: f64 = 4.0;
const CORE_RATE: f64 = 2.5;

pub struct Feature {
    shape: Shape,
    pub centre: f64,
    pub width: f64,
    height: f64,
}

/// It is never negative, so that it can be a damping.
pub struct Signal {
    pub features: Vec<Feature>,
    /// The height and the frequency of the smooth background `1 + cos ωt`.
    background: f64,
    frequency: f64,
}

impl Signal {
    pub fn draw(dice: &mut Dice, span: Span) -> Self {
        let feature = |dice: &mut Dice| {
            let shape = dice.pick(&SHAPES);
            let width = 10_f64.powf(dice.number(-6.0..-1.5)) / span.rate();
            // A weak feature changes the result by not much more than the accuracy.
            let strength = dice.number(0.2..1.0) * dice.pick(&[1.0, 1.0, 1.0, 1e-2, 1e-4]);
            let unit = if shape.is_pulse {
                width.recip()
            } else {
                3.0 * span.rate()
            };
            let share = dice.number(0.0..0.998) + 1e-3 * dice.number(0.0..1.0);
            Feature {
                shape,
                centre: span.start + share * span.length,
                width,
                height: strength * unit,
            }
        };
        let count = dice.pick(&[1, 1, 1, 2, 3]);
        Self {
            features: (0..count).map(|_| feature(dice)).collect(),
            background: dice.pick(&[0.0, 0.0, 1.0]) * span.rate(),
            frequency: dice.number(1.0..15.0) * span.rate(),
        }
    }

    pub fn text(&self) -> String {
        let term = |feature: &Feature| {
            let s = format!("((t - ({:e}))/{:e})", feature.centre, feature.width);
            format!(
                " + {:e}*{}",
                feature.height,
                feature.shape.text.replace('S', &s)
            )
        };
        let terms = String::from_iter(self.features.iter().map(term));
        format!(
            "({:e}*(1 + cos({:e}*t)){terms})",
            self.background, self.frequency
        )
    }

    /// On the smooth piece that holds the time `inside`.
    pub fn value(&self, t: f64, inside: f64) -> f64 {
        let term = |feature: &Feature| {
            let [s, side] = [t, inside].map(|t| (t - feature.centre) / feature.width);
            feature.height * (feature.shape.value)(s, side)
        };
        let terms: f64 = self.features.iter().map(term).sum();
        self.background * (1.0 + (self.frequency * t).cos()) + terms
    }

    /// Times in the order of the run, with its ends, between which the signal is smooth and has one
    /// time scale. Their distances from each centre double.
    pub fn cuts(&self, span: Span) -> Vec<f64> {
        let mut cuts = Vec::new();
        for feature in &self.features {
            cuts.push(feature.centre);
            let mut distance = feature.width;
            while distance < span.length.abs() {
                cuts.extend([feature.centre - distance, feature.centre + distance]);
                distance *= 2.0;
            }
        }
        cuts.retain(|cut| (cut - span.start) * (span.end() - cut) > 0.0);
        cuts.extend([span.start, span.end()]);
        cuts.sort_by(|a, b| (a * span.length).total_cmp(&(b * span.length)));
        cuts
    }

    /// How fast it changes, and makes a state change, between the cuts around a time.
    pub fn fastest_rate(&self, inside: f64) -> f64 {
        let rate = |feature: &Feature| match (inside - feature.centre).abs() {
            distance if distance < CORE_WIDTHS * feature.width => CORE_RATE / feature.width,
            distance => CORE_RATE / distance,
        };
        let of_features = self.features.iter().map(rate).fold(0.0, f64::max);
        of_features + self.frequency + self.value(inside, inside)
    }
}
