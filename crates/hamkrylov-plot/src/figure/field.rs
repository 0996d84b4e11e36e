//! The values to draw, read one frame at a time.

use std::ops::Range;

use hamkrylov_trajectory::{Part, Reader};

use crate::Error;
use crate::axis::{Axis, Scale};

/// How many values one picture may read: 1 GB.
const VALUE_BUDGET: usize = 1 << 27;
/// The frames that may be read however large they are.
const FEWEST_FRAMES: usize = 6;

/// The field that a [`Figure`](crate::Figure) shows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// Positions, or the real part of a wave function.
    #[default]
    Q,
    /// Momenta, or the imaginary part of a wave function.
    P,
    /// |q + ip|, the modulus of a wave function.
    Modulus,
}

pub(super) struct Field<'a> {
    /// Grid coordinates, for one to three directions.
    pub axes: &'a [Vec<f64>],
    /// Never empty. In the order of the run, which may go backwards.
    pub times: &'a [f64],
    reader: &'a Reader,
    quantity: Quantity,
    component: usize,
    subtracts_mean: bool,
    values: Vec<f64>,
    imaginary_parts: Vec<f64>,
}

impl<'a> Field<'a> {
    /// The error is the reason why there is nothing to draw.
    pub fn new(
        reader: &'a Reader,
        (quantity, component): (Quantity, usize),
        subtracts_mean: bool,
    ) -> Result<Self, &'static str> {
        let points = reader.header().points();
        if reader.times().is_empty() || points == 0 {
            return Err("the file has no saved frame");
        }
        let header = reader.header();
        if component >= header.components.max(header.fields.len()) {
            return Err("the file has no such component");
        }
        let named = header.fields.get(component);
        if named.is_some_and(|field| !field.is_complex) && quantity == Quantity::P {
            return Err("that field is real, and has no imaginary part");
        }
        let parts = 1 + usize::from(named.is_some_and(|field| field.is_complex));
        let buffer = |length| {
            let mut values = Vec::new();
            values
                .try_reserve_exact(length)
                .map_err(|_| "one frame does not fit in memory")?;
            values.resize(length, 0.0);
            Ok::<_, &str>(values)
        };
        Ok(Self {
            axes: &reader.header().axes,
            times: reader.times(),
            reader,
            quantity,
            component,
            subtracts_mean,
            values: buffer(parts * points)?,
            imaginary_parts: buffer(if quantity == Quantity::Modulus && named.is_none() {
                points
            } else {
                0
            })?,
        })
    }

    pub fn label(&self) -> String {
        let name = match self.quantity {
            Quantity::Q => "q",
            Quantity::P => "p",
            Quantity::Modulus => "|q + ip|",
        };
        let header = self.reader.header();
        let name = match (header.fields.get(self.component), self.quantity) {
            (Some(field), Quantity::Modulus) => format!("|{}|", field.name),
            (Some(field), Quantity::P) => format!("Im {}", field.name),
            (Some(field), _) if field.is_complex => format!("Re {}", field.name),
            (Some(field), _) => field.name.clone(),
            (None, _) if header.components == 1 => name.to_owned(),
            (None, _) => format!("{name} of component {}", self.component + 1),
        };
        if self.subtracts_mean {
            format!("{name} − spatial mean")
        } else {
            name
        }
    }

    /// The axis of the picture for the x (0) or y (1) direction of the grid.
    pub fn space_axis(&self, direction: usize) -> Axis {
        Axis::spanning(
            ["x", "y"][direction],
            Scale::Linear,
            self.axes[direction].iter().copied(),
        )
    }

    /// The time of a frame, and in 3-D the height of the slice.
    pub fn caption(&self, frame: usize) -> String {
        let duration = self.times[self.times.len() - 1] - self.times[0];
        let time = rounded(self.times[frame], duration);
        match self.axes.get(2) {
            Some(z) => format!(
                "t = {time},  z = {}",
                rounded(z[z.len() / 2], z[z.len() - 1] - z[0])
            ),
            None => format!("t = {time}"),
        }
    }

    /// The frames nearest to evenly spaced times from the first to the last, in the order of the
    /// run. There are `wanted` of them, or fewer if frames are few or large. A frame may repeat.
    pub fn evenly_timed(&self, wanted: usize) -> Vec<usize> {
        let count = wanted.min(self.affordable_frames()).min(self.times.len());
        let (first, last) = (self.times[0], self.times[self.times.len() - 1]);
        let time = |step| first + (last - first) * step as f64 / (count - 1).max(1) as f64;
        (0..count)
            .map(|step| nearest(self.times, time(step)))
            .collect()
    }

    pub fn affordable_frames(&self) -> usize {
        (VALUE_BUDGET / (self.values.len() + self.imaginary_parts.len())).max(FEWEST_FRAMES)
    }

    /// Leaves the quantity of a named field in `values`, and returns where.
    fn read_named_field(&mut self, frame: usize) -> Result<Range<usize>, Error> {
        self.reader
            .read_field(frame, self.component, &mut self.values)?;
        let points = self.reader.header().points();
        let (re, im) = self.values.split_at_mut(points);
        match self.quantity {
            Quantity::Q => {}
            Quantity::P => return Ok(points..2 * points),
            Quantity::Modulus => {
                let im = im.iter().chain(std::iter::repeat(&0.0));
                re.iter_mut()
                    .zip(im)
                    .for_each(|(re, im)| *re = re.hypot(*im));
            }
        }
        Ok(0..points)
    }

    /// The same for a component of `[q; p]`.
    fn read_component(&mut self, frame: usize) -> Result<Range<usize>, Error> {
        let part = if self.quantity == Quantity::P {
            Part::P
        } else {
            Part::Q
        };
        self.reader.read_frame(frame, part, &mut self.values)?;
        if self.quantity == Quantity::Modulus {
            self.reader
                .read_frame(frame, Part::P, &mut self.imaginary_parts)?;
            for (value, &imaginary) in self.values.iter_mut().zip(&self.imaginary_parts) {
                *value = value.hypot(imaginary);
            }
        }
        let points = self.values.len() / self.reader.header().components;
        Ok(self.component * points..(self.component + 1) * points)
    }

    /// A frame, or in 3-D its middle z slice, with x running fastest.
    pub fn read(&mut self, frame: usize) -> Result<&[f64], Error> {
        let range = match self.reader.header().fields.is_empty() {
            true => self.read_component(frame)?,
            false => self.read_named_field(frame)?,
        };
        let (points, values) = (range.len(), &mut self.values[range]);
        if self.subtracts_mean {
            let finite = || values.iter().filter(|value| value.is_finite());
            let mean = finite().sum::<f64>() / finite().count() as f64;
            values.iter_mut().for_each(|value| *value -= mean);
        }
        let slices = self.axes.get(2).map_or(1, Vec::len);
        Ok(&values[slices / 2 * (points / slices)..][..points / slices])
    }
}

/// The index of the value nearest to `target`, among values that rise or fall throughout.
pub(super) fn nearest(values: &[f64], target: f64) -> usize {
    let last = values.len() - 1;
    let rises = values[0] <= values[last];
    let after = values
        .partition_point(|&value| (value < target) == rises)
        .min(last);
    let before = after.saturating_sub(1);
    if (values[before] - target).abs() <= (values[after] - target).abs() {
        before
    } else {
        after
    }
}

/// `value` to about a thousandth of `range`, without trailing zeros.
fn rounded(value: f64, range: f64) -> String {
    let range = if range.is_normal() {
        range.abs()
    } else {
        value.abs().max(1.0)
    };
    if !(1e-4..1e7).contains(&range) && value != 0.0 {
        return format!("{value:.3e}").replacen('-', "−", usize::from(value < 0.0));
    }
    let unit = 10f64.powf(3.0 - range.log10().floor()).max(1.0);
    // Adding zero turns -0 into 0.
    ((value * unit).round() / unit + 0.0)
        .to_string()
        .replace('-', "−")
}
