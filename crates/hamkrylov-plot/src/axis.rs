//! Linear and logarithmic axes: their range, and round ticks whose labels do not collide.

use crate::font::{self, TICK_SIZE};

/// The least distance between ticks, in pixels.
const TICK_SPACING: f64 = 44.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Scale {
    #[default]
    Linear,
    Log,
}

impl Scale {
    /// The coordinate in which the axis is uniform. Not finite where the axis has no place.
    pub fn apply(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Log => value.log10(),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Axis {
    pub label: String,
    scale: Scale,
    /// The ends after [`Scale::apply`]: finite, and far enough apart for ticks.
    low: f64,
    high: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Tick {
    pub fraction: f64,
    pub label: String,
}

/// The least and the greatest of the finite values.
pub(crate) fn extent(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite
        .map(|value| [value; 2])
        .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

impl Axis {
    /// The shortest axis that holds all the values it can show.
    pub fn spanning(label: &str, scale: Scale, values: impl IntoIterator<Item = f64>) -> Self {
        let scaled = values.into_iter().map(|value| scale.apply(value));
        let [low, high] = extent(scaled).unwrap_or([0.0, 1.0]);
        let axis = Self {
            label: label.to_owned(),
            scale,
            low,
            high,
        };
        let size = low.abs().max(high.abs());
        match scale {
            Scale::Log if high - low < 1e-9 => axis.widened(1.0),
            Scale::Linear if size < 1e-280 => axis.widened(1.0),
            Scale::Linear if high - low < 1e-13 * size => axis.widened(0.1 * size),
            _ => axis,
        }
    }

    /// Leaves room so that curves do not touch the frame.
    pub fn padded(self) -> Self {
        let margin = 0.08 * self.half_span();
        self.widened(margin)
    }

    fn widened(mut self, margin: f64) -> Self {
        self.low = (self.low - margin).max(f64::MIN);
        self.high = (self.high + margin).min(f64::MAX);
        self
    }

    /// Unlike the whole span, this cannot overflow.
    pub fn half_span(&self) -> f64 {
        0.5 * self.high - 0.5 * self.low
    }

    /// Where `value` lies, from 0 to 1. Not finite where the axis has no place for it.
    pub fn fraction(&self, value: f64) -> f64 {
        self.scaled_fraction(self.scale.apply(value))
    }

    fn scaled_fraction(&self, scaled: f64) -> f64 {
        (0.5 * scaled - 0.5 * self.low) / self.half_span()
    }

    /// The values at the centres of `count` equal parts of a linear axis.
    pub fn centres(&self, count: usize) -> impl Iterator<Item = f64> {
        (0..count).map(move |part| {
            let fraction = (part as f64 + 0.5) / count as f64;
            self.low * (1.0 - fraction) + self.high * fraction
        })
    }

    pub fn vertical_ticks(&self, height: usize) -> Vec<Tick> {
        self.ticks((height as f64 / TICK_SPACING).clamp(2.0, 9.0))
    }

    pub fn horizontal_ticks(&self, width: usize) -> Vec<Tick> {
        let is_legible = |ticks: &Vec<Tick>| {
            ticks.windows(2).all(|pair| {
                let labels: f64 = pair
                    .iter()
                    .map(|tick| font::width(&tick.label, TICK_SIZE))
                    .sum();
                (pair[1].fraction - pair[0].fraction) * width as f64
                    > labels / 2.0 + TICK_SPACING / 2.0
            })
        };
        let most = (width as f64 / TICK_SPACING).clamp(2.0, 11.0) as u32;
        (1..=most)
            .rev()
            .map(|count| self.ticks(count.into()))
            .find(is_legible)
            .unwrap_or_default()
    }

    /// Ticks that cut the axis into at most about `parts` parts.
    fn ticks(&self, parts: f64) -> Vec<Tick> {
        let decades = self.high - self.low;
        let labelled = match self.scale {
            Scale::Linear => round_values(self.low, self.high, parts),
            Scale::Log if decades < 1.0 => {
                round_values(10f64.powf(self.low), 10f64.powf(self.high), parts.min(6.0))
            }
            Scale::Log => return self.decade_ticks(parts),
        };
        let tick = |(value, label)| Tick {
            fraction: self.fraction(value),
            label,
        };
        labelled
            .into_iter()
            .map(tick)
            .filter(Tick::is_inside)
            .collect()
    }

    fn decade_ticks(&self, parts: f64) -> Vec<Tick> {
        let per_part = (self.high - self.low) / parts;
        let mantissas: &[u8] = if per_part < 0.38 { &[1, 2, 5] } else { &[1] };
        let stride = per_part.ceil().max(1.0) as i32;
        let is_moderate = self.low > -3.0 && self.high < 4.0;
        (self.low.floor() as i32..=self.high.ceil() as i32)
            .filter(|exponent| exponent % stride == 0)
            .flat_map(|exponent| mantissas.iter().map(move |&m| (f64::from(m), exponent)))
            .map(|(mantissa, exponent)| Tick {
                fraction: self.scaled_fraction(f64::from(exponent) + mantissa.log10()),
                label: if is_moderate || exponent == 0 {
                    let decimals = (-exponent).max(0) as usize;
                    format!("{:.decimals$}", mantissa * 10f64.powi(exponent))
                } else {
                    format!("{mantissa}e{exponent}")
                },
            })
            .filter(Tick::is_inside)
            .collect()
    }
}

impl Tick {
    /// An end time of 99.99999999 still gets the tick at 100.
    fn is_inside(&self) -> bool {
        (-1e-4..=1.0 + 1e-4).contains(&self.fraction)
    }
}

/// Multiples of 1, 2 or 5 times a power of ten that cover a range, with just enough digits.
fn round_values(low: f64, high: f64, parts: f64) -> Vec<(f64, String)> {
    let least_step = (high / parts - low / parts).min(f64::MAX / 10.0);
    if !least_step.is_normal() {
        return Vec::new();
    }
    let decade = 10f64.powf(least_step.log10().floor());
    let mut steps = [1.0, 2.0, 5.0]
        .into_iter()
        .map(|mantissa| mantissa * decade);
    let step = steps
        .find(|&step| step >= least_step)
        .unwrap_or(10.0 * decade);
    let exponent = |value: f64| (value.abs().log10() + 1e-14).floor() as i32;
    let is_moderate = (1e-3..1e6).contains(&low.abs().max(high.abs()));
    let label = |value: f64| {
        let text = if value == 0.0 {
            "0".to_owned()
        } else if is_moderate {
            format!("{value:.*}", (-exponent(step)).max(0) as usize)
        } else {
            format!(
                "{value:.*e}",
                (exponent(value) - exponent(step)).max(0) as usize
            )
        };
        text.strip_prefix('-')
            .map(|digits| format!("−{digits}"))
            .unwrap_or(text)
    };
    ((low / step).floor() as i64..=(high / step).ceil() as i64)
        .map(|multiple| multiple as f64 * step)
        .filter(|value| value.is_finite())
        .map(|value| (value, label(value)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale, low: f64, high: f64) -> String {
        let ticks = Axis::spanning("", scale, [low, high]).vertical_ticks(260);
        ticks
            .into_iter()
            .map(|tick| tick.label)
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn labels_are_round_and_distinct() {
        assert_eq!(
            labels(Scale::Linear, 0.0, 99.999_999_99),
            "0 20 40 60 80 100"
        );
        assert_eq!(labels(Scale::Linear, -0.25, 0.21), "−0.2 −0.1 0 0.1 0.2");
        assert_eq!(
            labels(Scale::Linear, 0.0, 2e-12),
            "0 5e-13 1.0e-12 1.5e-12 2.0e-12"
        );
        assert_eq!(
            labels(Scale::Log, 1e-16, 1e-5),
            "1e-16 1e-14 1e-12 1e-10 1e-8 1e-6"
        );
        assert_eq!(labels(Scale::Log, 0.1, 3.0), "0.1 0.2 0.5 1 2");
        assert_eq!(labels(Scale::Log, 20.0, 60.0), "20 30 40 50 60");
    }
}
