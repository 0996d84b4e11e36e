//! A [`Goal`] as a list of numbers in a trajectory. Their order is part of the file format.

use super::rung::{Rung, Spacing};
use super::{Goal, Shortfall};
use crate::column_ranges::ColumnRanges;
use crate::companion::{Reference, Sketch};

/// No run has more than `2^MAX_LEVEL` steps.
const MAX_LEVEL: u32 = 40;

impl Goal {
    /// For [`decode`](Self::decode).
    pub fn encode(&self) -> Vec<f64> {
        let mut numbers = vec![f64::from(self.is_required), self.longest_step];
        let Some(rung) = &self.rung else {
            return numbers;
        };
        numbers.extend(match rung.spacing {
            Spacing::Even => [0.0, 0.0],
            Spacing::Divided { pieces } => [1.0, pieces as f64],
            Spacing::Varying { tol } => [2.0, tol],
        });
        let reference = &rung.reference;
        numbers.extend([rung.step, rung.level.into(), rung.t_end, reference.ratio]);
        numbers.extend(reference.earlier.unwrap_or_default());
        numbers.extend(self.shortfall.map_or([0.0; 2], |(shortfall, time)| {
            [f64::from(shortfall as u8 + 1), time]
        }));
        numbers.extend([rung.margin, reference.column_ranges.0.len() as f64]);
        numbers.extend(reference.column_ranges.0.as_flattened());
        for (time, sketch) in &reference.samples {
            numbers.push(*time);
            numbers.extend(sketch.0.as_flattened());
        }
        numbers
    }

    /// Takes over what a trajectory has stored. One that has stored nothing leaves it as it is.
    pub fn decode(&mut self, numbers: &[f64]) {
        let Some((&[is_required, longest_step], rest)) = numbers.split_first_chunk() else {
            self.is_required = true;
            return;
        };
        self.is_required |= is_required > 0.0;
        self.longest_step = longest_step;
        let Some((&head, rest)) = rest.split_first_chunk::<12>() else {
            return;
        };
        let [kind, parameter, step, level, t_end, ratio, ..] = head;
        let [.., earlier_ratio, earlier_distance, shortfall, time, _, _] = head;
        let [.., margin, columns] = head;
        let (ranges, samples) = rest.split_at(2 * (columns as usize).min(rest.len() / 2));
        let sample = |numbers: &[f64]| {
            let mut sketch = Sketch::ZERO;
            sketch.0.as_flattened_mut().copy_from_slice(&numbers[1..]);
            (numbers[0], sketch)
        };
        let sample_length = 1 + Sketch::ZERO.0.as_flattened().len();
        self.rung = Some(Rung {
            spacing: match kind as u8 {
                0 => Spacing::Even,
                1 => Spacing::Divided {
                    pieces: (parameter as u64).max(1),
                },
                _ => Spacing::Varying { tol: parameter },
            },
            step,
            level: (level as u32).min(MAX_LEVEL),
            t_end,
            margin,
            reference: Reference {
                samples: samples.chunks_exact(sample_length).map(sample).collect(),
                column_ranges: ColumnRanges(ranges.as_chunks().0.to_vec()),
                ratio,
                earlier: (earlier_ratio > 0.0).then_some([earlier_ratio, earlier_distance]),
            },
        });
        let stored = Shortfall::ALL.get((shortfall as usize).wrapping_sub(1));
        self.shortfall = stored.map(|shortfall| (*shortfall, time));
    }
}
