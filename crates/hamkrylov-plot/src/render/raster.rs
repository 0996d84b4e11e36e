//! A plotters back end with smooth lines and evenly spaced text.
//!
//! The stock bitmap back end does not anti-alias wide lines, and its embedded-font path ignores
//! the side bearings of glyphs.

use std::convert::Infallible;
use std::io;

use plotters_backend::text_anchor::HPos;
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
};

use super::{FONT_SIZE_PER_EM, UNITS_PER_PIXEL, draw, heat_maps};
use crate::curve::Point;
use crate::font;
use crate::page::Page;
use crate::palette::{self, Rgb};

/// From the middle of a line of text down to its baseline, in ems.
const BASELINE_DROP: f64 = 0.34;

type Drawn = Result<(), DrawingErrorKind<Infallible>>;

/// The whole page, in rows from the top.
pub(super) fn pixels(page: &Page) -> io::Result<Vec<Rgb>> {
    let mut pixels = vec![[255; 3]; page.width * page.height];
    let colours = palette::field_colours();
    for (frame, levels) in heat_maps(page) {
        let rows = pixels.chunks_mut(page.width).skip(frame.top);
        for (row, levels) in rows.zip(levels.chunks(frame.width)) {
            for (pixel, &level) in row[frame.left..].iter_mut().zip(levels) {
                *pixel = colours[usize::from(level)];
            }
        }
    }
    let raster = Raster {
        width: page.width,
        coverage: vec![0; pixels.len()],
        covered: Vec::new(),
        pixels: &mut pixels,
    };
    draw::page(raster, page)?;
    Ok(pixels)
}

struct Raster<'a> {
    width: usize,
    pixels: &'a mut [Rgb],
    /// How much of each pixel the current shape covers. Blending the parts of a shape one by one
    /// would darken their joints.
    coverage: Vec<u8>,
    covered: Vec<usize>,
}

fn in_pixels((x, y): BackendCoord) -> Point {
    (
        f64::from(x) / UNITS_PER_PIXEL,
        f64::from(y) / UNITS_PER_PIXEL,
    )
}

impl Raster<'_> {
    fn cover(&mut self, x: i32, y: i32, share: f64) {
        let (Ok(x), Ok(y)) = (usize::try_from(x), usize::try_from(y)) else {
            return;
        };
        let (index, share) = (y * self.width + x, (share * 255.0) as u8);
        if x < self.width && self.coverage.get(index).is_some_and(|&old| share > old) {
            if self.coverage[index] == 0 {
                self.covered.push(index);
            }
            self.coverage[index] = share;
        }
    }

    /// Covers what lies within `radius` of the segment from `a` to `b`.
    fn cover_segment(&mut self, a: Point, b: Point, radius: f64) {
        let (dx, dy) = (b.0 - a.0, b.1 - a.1);
        let reach = radius + 0.5;
        let span = |p: f64, q: f64| (p.min(q) - reach).ceil() as i32..=(p.max(q) + reach) as i32;
        let length_squared = (dx * dx + dy * dy).max(f64::MIN_POSITIVE);
        for row in span(a.1, b.1) {
            let y = f64::from(row) - a.1;
            let x_at = |y: f64| a.0 + dx * (y / dy).clamp(0.0, 1.0);
            let columns = if dy == 0.0 {
                span(a.0, b.0)
            } else {
                span(x_at(y - reach), x_at(y + reach))
            };
            for column in columns {
                let x = f64::from(column) - a.0;
                let along = ((x * dx + y * dy) / length_squared).clamp(0.0, 1.0);
                let distance = ((x - along * dx).powi(2) + (y - along * dy).powi(2)).sqrt();
                self.cover(column, row, reach - distance);
            }
        }
    }

    /// Ends the current shape.
    fn paint(&mut self, colour: BackendColor) -> Drawn {
        for index in self.covered.drain(..) {
            let opacity = f32::from(std::mem::take(&mut self.coverage[index])) / 255.0;
            self.pixels[index] = palette::blend(self.pixels[index], colour.rgb.into(), opacity);
        }
        Ok(())
    }
}

impl DrawingBackend for Raster<'_> {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        let units = |pixels: usize| (pixels as f64 * UNITS_PER_PIXEL) as u32;
        (units(self.width), units(self.pixels.len() / self.width))
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, point: BackendCoord, colour: BackendColor) -> Drawn {
        self.cover_segment(in_pixels(point), in_pixels(point), 0.5);
        self.paint(colour)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Drawn {
        let radius = f64::from(style.stroke_width()) / UNITS_PER_PIXEL / 2.0;
        let points: Vec<Point> = path.into_iter().map(in_pixels).collect();
        for pair in points.windows(2) {
            self.cover_segment(pair[0], pair[1], radius);
        }
        self.paint(style.color())
    }

    /// Pages have filled circles only.
    fn draw_circle<S: BackendStyle>(
        &mut self,
        centre: BackendCoord,
        radius: u32,
        style: &S,
        _fill: bool,
    ) -> Drawn {
        let centre = in_pixels(centre);
        self.cover_segment(centre, centre, f64::from(radius) / UNITS_PER_PIXEL);
        self.paint(style.color())
    }

    /// Pages anchor all text at half its height.
    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, at: BackendCoord) -> Drawn {
        let size = style.size() / FONT_SIZE_PER_EM / UNITS_PER_PIXEL;
        let start = match style.anchor().h_pos {
            HPos::Left => 0.0,
            HPos::Center => -font::width(text, size) / 2.0,
            HPos::Right => -font::width(text, size),
        };
        let (at, turn) = (in_pixels(at), style.transform());
        for glyph in font::outlines(text, size) {
            let corner = glyph.px_bounds().min;
            let left = corner.x as i32 + start.round() as i32;
            let top = corner.y as i32 + (BASELINE_DROP * size).round() as i32;
            glyph.draw(|x, y, share| {
                let (x, y) = turn.transform(left + x as i32, top + y as i32);
                self.cover(
                    at.0.round() as i32 + x,
                    at.1.round() as i32 + y,
                    share.into(),
                );
            });
        }
        self.paint(style.color())
    }
}
