//! Draws the text and lines of a page on any plotters back end.

use std::io;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{FONT_SIZE_PER_EM, UNITS_PER_PIXEL};
use crate::axis::Axis;
use crate::curve::{Curve, Pen, Point};
use crate::font::{self, LABEL_SIZE, TICK_SIZE, TITLE_SIZE};
use crate::legend::{SAMPLE_GAP, SAMPLE_WIDTH};
use crate::page::{Chart, Content, LegendEntry, MARGIN, Page, TICK_GAP};
use crate::rect::Rect;

/// What an SVG viewer is asked for. Verdana has nearly the widths of DejaVu Sans.
const FONT_FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";
const GRID: RGBColor = RGBColor(226, 226, 226);
const TICK_LENGTH: f64 = 6.0;
const CURVE_WIDTH: f64 = 2.25;
const MARKER_RADIUS: f64 = 4.5;
const MOST_MARKERS: usize = 200;
/// A line longer than this, in pixels, is a band of noise in which no dash could be seen.
const LONGEST_DASHED: f64 = 30_000.0;

type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

pub(super) fn page<B: DrawingBackend>(backend: B, page: &Page) -> io::Result<()> {
    let canvas = Canvas(backend.into_drawing_area());
    canvas
        .page(page)
        .map_err(|error| io::Error::other(error.to_string()))
}

fn units(pixels: f64) -> i32 {
    (pixels * UNITS_PER_PIXEL).round() as i32
}

fn position(&(x, y): &Point) -> (i32, i32) {
    (units(x), units(y))
}

/// A drawing area that is addressed in pixels.
struct Canvas<B: DrawingBackend>(DrawingArea<B, Shift>);

impl<B: DrawingBackend> Canvas<B> {
    fn page(&self, page: &Page) -> Drawn<B> {
        let (title, size) = font::fit(&page.title, TITLE_SIZE, (page.width - 2 * MARGIN) as f64);
        let top_centre = (page.width as f64 / 2.0, MARGIN as f64 + TITLE_SIZE / 2.0);
        self.text(&title, size, top_centre, HPos::Center)?;
        page.charts.iter().try_for_each(|chart| self.chart(chart))?;
        page.legend
            .iter()
            .try_for_each(|entry| self.legend_entry(entry))?;
        self.0.present()
    }

    fn chart(&self, chart: &Chart) -> Drawn<B> {
        let frame = chart.frame;
        let has_grid = matches!(chart.content, Content::Curves(_)) && !chart.is_blank();
        if let Some(x) = &chart.x {
            self.x_axis(x, frame, has_grid)?;
        }
        self.y_axis(chart, has_grid)?;
        if let Content::Curves(curves) = &chart.content {
            curves.iter().try_for_each(|curve| self.curve(curve))?;
            if chart.is_blank() {
                self.text(
                    "no values to show on these axes",
                    TICK_SIZE,
                    frame.at(0.5, 0.5),
                    HPos::Center,
                )?;
            }
        }
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
        self.line(
            &corners.map(|(across, up)| frame.at(across, up)),
            BLACK,
            1.0,
        )?;

        let (title, size) = font::fit(&chart.title, LABEL_SIZE, frame.width as f64);
        let (centre, top) = frame.at(0.5, 1.0);
        self.text(&title, size, (centre, top - LABEL_SIZE), HPos::Center)
    }

    fn x_axis(&self, axis: &Axis, frame: Rect, has_grid: bool) -> Drawn<B> {
        let (centre, bottom) = frame.at(0.5, 0.0);
        for tick in axis.horizontal_ticks(frame.width) {
            let (x, top) = frame.at(tick.fraction, 1.0);
            let x = x.round();
            if has_grid {
                self.line(&[(x, top), (x, bottom)], GRID, 1.0)?;
            }
            self.line(&[(x, bottom), (x, bottom + TICK_LENGTH)], BLACK, 1.0)?;
            self.text(
                &tick.label,
                TICK_SIZE,
                (x, bottom + TICK_GAP + TICK_SIZE / 2.0),
                HPos::Center,
            )?;
        }
        let (label, size) = font::fit(&axis.label, LABEL_SIZE, frame.width as f64);
        self.text(
            &label,
            size,
            (centre, bottom + TICK_GAP + TICK_SIZE + LABEL_SIZE),
            HPos::Center,
        )
    }

    fn y_axis(&self, chart: &Chart, has_grid: bool) -> Drawn<B> {
        let frame = chart.frame;
        let (side, outwards, anchor) = match chart.x {
            Some(_) => (0.0, -1.0, HPos::Right),
            None => (1.0, 1.0, HPos::Left),
        };
        let (edge, middle) = frame.at(side, 0.5);
        // Without data the range of the axis is arbitrary, and ticks would suggest otherwise.
        let ticks = if chart.is_blank() {
            Vec::new()
        } else {
            chart.y.vertical_ticks(frame.height)
        };
        for tick in ticks {
            let (far_edge, y) = frame.at(1.0 - side, tick.fraction);
            let y = y.round();
            if has_grid {
                self.line(&[(edge, y), (far_edge, y)], GRID, 1.0)?;
            }
            self.line(&[(edge, y), (edge + outwards * TICK_LENGTH, y)], BLACK, 1.0)?;
            self.text(
                &tick.label,
                TICK_SIZE,
                (edge + outwards * TICK_GAP, y),
                anchor,
            )?;
        }
        let (label, size) = font::fit(&chart.y.label, LABEL_SIZE, frame.height as f64);
        let x = edge + outwards * (chart.y_axis_width as f64 - LABEL_SIZE / 2.0);
        // A lone letter is read more easily upright, and on its side a q looks like a b.
        let turn = if label.chars().count() > 1 {
            FontTransform::Rotate270
        } else {
            FontTransform::None
        };
        let style = text_style(size, HPos::Center).transform(turn);
        self.0.draw_text(&label, &style, position(&(x, middle)))
    }

    fn curve(&self, curve: &Curve) -> Drawn<B> {
        for stroke in &curve.strokes {
            match stroke[..] {
                [lone] => self.marker(lone, curve.pen)?,
                _ => self.stroke(stroke, curve.pen)?,
            }
        }
        if curve.pen.has_markers {
            let points = curve.strokes.concat();
            let stride = points.len().div_ceil(MOST_MARKERS).max(1);
            points
                .into_iter()
                .step_by(stride)
                .try_for_each(|at| self.marker(at, curve.pen))?;
        }
        Ok(())
    }

    fn legend_entry(&self, entry: &LegendEntry) -> Drawn<B> {
        let (left, y) = entry.position;
        self.stroke(&[(left, y), (left + SAMPLE_WIDTH, y)], entry.pen)?;
        if entry.pen.has_markers {
            self.marker((left + SAMPLE_WIDTH / 2.0, y), entry.pen)?;
        }
        let (label, size) = font::fit(&entry.label, LABEL_SIZE, entry.label_width);
        self.text(
            &label,
            size,
            (left + SAMPLE_WIDTH + SAMPLE_GAP, y),
            HPos::Left,
        )
    }

    fn stroke(&self, points: &[Point], pen: Pen) -> Drawn<B> {
        let length: f64 = points
            .windows(2)
            .map(|p| (p[1].0 - p[0].0).hypot(p[1].1 - p[0].1))
            .sum();
        if !pen.is_dashed || !(1.0..LONGEST_DASHED).contains(&length) {
            return self.line(points, ink(pen), CURVE_WIDTH);
        }
        let style = ink(pen).stroke_width(units(CURVE_WIDTH) as u32);
        let path = points.iter().map(position);
        self.0.draw(&DashedPathElement::new(
            path,
            units(10.0),
            units(7.0),
            style,
        ))
    }

    fn marker(&self, at: Point, pen: Pen) -> Drawn<B> {
        self.0.draw(&Circle::new(
            position(&at),
            units(MARKER_RADIUS),
            ink(pen).filled(),
        ))
    }

    fn line(&self, points: &[Point], colour: RGBColor, width: f64) -> Drawn<B> {
        let path: Vec<_> = points.iter().map(position).collect();
        self.0.draw(&PathElement::new(
            path,
            colour.stroke_width(units(width) as u32),
        ))
    }

    fn text(&self, text: &str, size: f64, at: Point, anchor: HPos) -> Drawn<B> {
        if text.is_empty() {
            return Ok(());
        }
        self.0
            .draw_text(text, &text_style(size, anchor), position(&at))
    }
}

fn ink(pen: Pen) -> RGBColor {
    let [red, green, blue] = pen.colour;
    RGBColor(red, green, blue)
}

fn text_style(size: f64, anchor: HPos) -> TextStyle<'static> {
    let font = (FONT_FAMILY, size * UNITS_PER_PIXEL * FONT_SIZE_PER_EM).into_font();
    TextStyle::from(font).pos(Pos::new(anchor, VPos::Center))
}
