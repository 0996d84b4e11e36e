//! Line plots, alone or in a grid.

use std::path::Path;

use crate::Error;
use crate::axis::{Axis, Scale};
use crate::curve::{Curve, Point};
use crate::legend::Pens;
use crate::page::{self, CHART_TITLE_HEIGHT, Chart, Content, MARGIN, Page, X_AXIS_HEIGHT};
use crate::rect::Rect;
use crate::render::Format;
use crate::series::Series;

const MOST_PANELS: usize = 144;

/// A pair of axes with curves, for [`save_panels`]. The axes fit the data.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Panel {
    title: String,
    x_label: String,
    y_label: String,
    x_scale: Scale,
    y_scale: Scale,
    series: Vec<Series>,
}

impl Panel {
    /// An empty panel with linear axes.
    pub fn new(
        title: impl Into<String>,
        x_label: impl Into<String>,
        y_label: impl Into<String>,
    ) -> Self {
        Self {
            title: title.into(),
            x_label: x_label.into(),
            y_label: y_label.into(),
            x_scale: Scale::Linear,
            y_scale: Scale::Linear,
            series: Vec::new(),
        }
    }

    /// Makes the horizontal axis logarithmic.
    #[must_use]
    pub fn log_x(mut self) -> Self {
        self.x_scale = Scale::Log;
        self
    }

    /// Makes the vertical axis logarithmic.
    #[must_use]
    pub fn log_y(mut self) -> Self {
        self.y_scale = Scale::Log;
        self
    }

    /// Adds a curve on top of the earlier ones.
    #[must_use]
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    fn points(&self) -> impl Iterator<Item = &Point> {
        self.series.iter().flat_map(|series| &series.points)
    }

    /// Includes points with no `y` to show, so that a curve that fails is seen to end early.
    pub(crate) fn x_axis(&self) -> Axis {
        Axis::spanning(
            &self.x_label,
            self.x_scale,
            self.points().map(|point| point.0),
        )
    }

    pub(crate) fn y_axis(&self) -> Axis {
        let shown = self
            .points()
            .filter(|point| self.x_scale.apply(point.0).is_finite());
        Axis::spanning(&self.y_label, self.y_scale, shown.map(|point| point.1)).padded()
    }

    pub(crate) fn chart(
        &self,
        frame: Rect,
        [x, y]: [Axis; 2],
        y_axis_width: usize,
        pens: &mut Pens,
    ) -> Chart {
        let trace = |series: &Series| Curve::trace(&series.points, pens.pen(series), frame, &x, &y);
        let content = Content::Curves(self.series.iter().map(trace).collect());
        Chart {
            frame,
            title: self.title.clone(),
            x: Some(x),
            y,
            y_axis_width,
            content,
        }
    }
}

/// Draws panels row by row in a grid of `columns` columns, under a title that may be empty.
///
/// The extension of `path` selects PNG or SVG, and an existing file is replaced. One legend below
/// the grid serves all panels: a label has the same colour in each. Colours repeat after 14 labels.
///
/// # Errors
///
/// The extension is neither `.png` nor `.svg`, there is no panel or more than 144, or the file
/// cannot be written.
pub fn save_panels(
    path: impl AsRef<Path>,
    title: &str,
    panels: &[Panel],
    columns: usize,
) -> Result<(), Error> {
    let path = path.as_ref();
    let format = Format::of(path)?;
    match panels.len() {
        0 => Err(Error::NothingToDraw),
        found if found > MOST_PANELS => Err(Error::TooManyPanels {
            found,
            limit: MOST_PANELS,
        }),
        count => format.save(&grid(title, panels, columns.clamp(1, count)), path),
    }
}

fn grid(title: &str, panels: &[Panel], columns: usize) -> Page {
    let (width, height) = match columns {
        1 => (900, 520),
        2 => (600, 420),
        _ => (480, 360),
    };
    let y_axes: Vec<Axis> = panels.iter().map(Panel::y_axis).collect();
    let y_axis_width = y_axes
        .iter()
        .map(|y| page::y_axis_width(y, height))
        .max()
        .unwrap_or(0);
    let pitch = MARGIN + y_axis_width + width;
    let has_titles = panels.iter().any(|panel| !panel.title.is_empty());
    let above = if has_titles { CHART_TITLE_HEIGHT } else { 0 };

    let mut page = Page::new(title, columns * pitch + 2 * MARGIN);
    let mut pens = Pens::default();
    let mut top = 0;
    for (index, (panel, y)) in panels.iter().zip(y_axes).enumerate() {
        let column = index % columns;
        if column == 0 {
            top = page.add_row(above + height + X_AXIS_HEIGHT) + above;
        }
        let frame = Rect {
            left: (column + 1) * pitch - width,
            top,
            width,
            height,
        };
        let axes = [panel.x_axis().padded(), y];
        page.charts
            .push(panel.chart(frame, axes, y_axis_width, &mut pens));
    }
    pens.finish(&mut page);
    page
}
