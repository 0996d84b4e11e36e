//! A picture laid out in pixels, before it has a file format.

use crate::axis::Axis;
use crate::curve::{Curve, Pen, Point};
use crate::font::{self, LABEL_SIZE, TICK_SIZE};
use crate::palette;
use crate::rect::Rect;

/// The blank border of a page.
pub(crate) const MARGIN: usize = 24;
/// From a frame to its tick labels.
pub(crate) const TICK_GAP: f64 = 12.0;
/// The room above a chart for its title.
pub(crate) const CHART_TITLE_HEIGHT: usize = 40;
/// The room below a chart for tick labels and the axis label.
pub(crate) const X_AXIS_HEIGHT: usize = 76;

pub(crate) struct Page {
    pub width: usize,
    pub height: usize,
    pub title: String,
    pub charts: Vec<Chart>,
    pub legend: Vec<LegendEntry>,
}

impl Page {
    /// A page that ends below its title. It grows as rows are added.
    pub fn new(title: &str, width: usize) -> Self {
        Self {
            width,
            height: MARGIN + if title.is_empty() { 0 } else { 44 },
            title: title.to_owned(),
            charts: Vec::new(),
            legend: Vec::new(),
        }
    }

    /// Lengthens the page by a row, and returns where the row starts.
    pub fn add_row(&mut self, height: usize) -> usize {
        self.height += height;
        self.height - height
    }
}

pub(crate) struct LegendEntry {
    pub label: String,
    pub pen: Pen,
    /// Where the sample of line starts.
    pub position: Point,
    pub label_width: f64,
}

/// A frame with its axes and what is inside.
pub(crate) struct Chart {
    pub frame: Rect,
    pub title: String,
    /// A colour bar has none, and shows its `y` axis on the right.
    pub x: Option<Axis>,
    pub y: Axis,
    /// The room for the `y` axis. Charts in a column share it, so that their labels line up.
    pub y_axis_width: usize,
    pub content: Content,
}

pub(crate) enum Content {
    Curves(Vec<Curve>),
    /// A colour level for each pixel of the frame, in rows from the top.
    HeatMap(Vec<u8>),
}

impl Chart {
    /// Whether no curve has a point that the axes can show.
    pub fn is_blank(&self) -> bool {
        matches!(&self.content, Content::Curves(curves) if curves.iter().all(|curve| curve.strokes.is_empty()))
    }

    pub fn colour_bar(frame: Rect, scale: Axis) -> Self {
        let row = |row| vec![palette::level((row as f64 + 0.5) / frame.height as f64); frame.width];
        Self {
            frame,
            title: String::new(),
            x: None,
            y_axis_width: y_axis_width(&scale, frame.height),
            y: scale,
            content: Content::HeatMap((0..frame.height).rev().flat_map(row).collect()),
        }
    }
}

/// The room that an upright axis needs for its tick labels and its own label.
pub(crate) fn y_axis_width(axis: &Axis, height: usize) -> usize {
    let ticks = axis.vertical_ticks(height);
    let widest = ticks
        .iter()
        .map(|tick| font::width(&tick.label, TICK_SIZE))
        .fold(0.0, f64::max);
    (TICK_GAP + widest + 1.7 * LABEL_SIZE) as usize
}
