//! Heat maps: a field sampled at the pixels of a frame, and the colour scale that maps share.

use super::field::{Field, nearest};
use crate::axis::{Axis, Scale};
use crate::page::{self, Chart, Content, Page};
use crate::rect::Rect;
use crate::{Error, palette};

const BAR_GAP: usize = 28;
const BAR_WIDTH: usize = 26;

/// Values for the pixels of a frame, in rows from the top.
pub(super) struct Plane {
    pub width: usize,
    pub height: usize,
    pub values: Vec<f64>,
}

impl Plane {
    /// A 1-D field with time across and x upwards.
    pub fn space_time(
        field: &mut Field,
        time: &Axis,
        width: usize,
        height: usize,
    ) -> Result<Self, Error> {
        let rows = nearest_points(field, 0, height);
        let frames: Vec<usize> = if field.times.len().min(width) <= field.affordable_frames() {
            time.centres(width)
                .map(|t| nearest(field.times, t))
                .collect()
        } else {
            let sample = field.evenly_timed(width);
            let times: Vec<f64> = sample.iter().map(|&frame| field.times[frame]).collect();
            time.centres(width)
                .map(|t| sample[nearest(&times, t)])
                .collect()
        };
        let mut values = vec![0.0; width * height];
        let mut left = 0;
        for run in frames.chunk_by(|a, b| a == b) {
            let line = field.read(run[0])?;
            for (pixels, &point) in values.chunks_mut(width).zip(rows.iter().rev()) {
                pixels[left..left + run.len()].fill(line[point]);
            }
            left += run.len();
        }
        Ok(Self {
            width,
            height,
            values,
        })
    }

    /// One frame of a 2-D or 3-D field with x across and y upwards.
    pub fn snapshot(
        field: &mut Field,
        frame: usize,
        width: usize,
        height: usize,
    ) -> Result<Self, Error> {
        let columns = nearest_points(field, 0, width);
        let rows = nearest_points(field, 1, height);
        let row_length = field.axes[0].len();
        let slice = field.read(frame)?;
        let pixels = |&row: &usize| {
            columns
                .iter()
                .map(move |column| slice[row * row_length + column])
        };
        Ok(Self {
            width,
            height,
            values: rows.iter().rev().flat_map(pixels).collect(),
        })
    }

    /// The heat map with its upper left corner at `(left, top)`.
    pub fn chart(
        &self,
        (left, top): (usize, usize),
        title: String,
        [x, y]: [Axis; 2],
        colours: &Axis,
    ) -> Chart {
        let levels = self
            .values
            .iter()
            .map(|&value| palette::level(colours.fraction(value)));
        Chart {
            frame: Rect {
                left,
                top,
                width: self.width,
                height: self.height,
            },
            title,
            x: Some(x),
            y_axis_width: page::y_axis_width(&y, self.height),
            y,
            content: Content::HeatMap(levels.collect()),
        }
    }
}

/// For each of `pixels` pixels along a direction of the grid, the index of the nearest point.
fn nearest_points(field: &Field, direction: usize, pixels: usize) -> Vec<usize> {
    let axis = field.space_axis(direction);
    axis.centres(pixels)
        .map(|position| nearest(&field.axes[direction], position))
        .collect()
}

/// The size of a snapshot within a square: true to the domain, unless that would be a sliver.
pub(super) fn snapshot_size(field: &Field, side: usize) -> (usize, usize) {
    let aspect = field.space_axis(1).half_span() / field.space_axis(0).half_span();
    let shorter = (side as f64 * aspect.min(1.0 / aspect).max(0.4)).round() as usize;
    if aspect <= 1.0 {
        (side, shorter)
    } else {
        (shorter, side)
    }
}

pub(super) fn colour_scale(field: &Field, planes: &[Plane]) -> Axis {
    let values = planes.iter().flat_map(|plane| plane.values.iter().copied());
    Axis::spanning(&field.label(), Scale::Linear, values)
}

/// Puts a colour bar to the right of `maps` and widens the page to hold it.
pub(super) fn add_colour_bar(page: &mut Page, maps: Rect, colours: Axis) {
    let frame = Rect {
        left: maps.left + maps.width + BAR_GAP,
        width: BAR_WIDTH,
        ..maps
    };
    let bar = Chart::colour_bar(frame, colours);
    page.width = page
        .width
        .max(frame.left + BAR_WIDTH + bar.y_axis_width + page::MARGIN);
    page.charts.push(bar);
}
