//! From the points of a series to a bounded number of pixels with the same outline.

use crate::axis::Axis;
use crate::palette::Rgb;
use crate::rect::Rect;

pub(crate) type Point = (f64, f64);

/// Bounds the work and the size of an SVG for curves that turn back, which thinning by pixel
/// column cannot shorten.
const MOST_POINTS: usize = 12_000;
/// The most points that [`outline`] keeps.
const OUTLINE_POINTS: usize = 6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Pen {
    pub colour: Rgb,
    pub is_dashed: bool,
    pub has_markers: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Curve {
    pub pen: Pen,
    /// Unbroken runs of pixels, none of them empty.
    pub strokes: Vec<Vec<Point>>,
}

impl Curve {
    /// NaN and infinity break the line. Values that only a log axis cannot show are passed over,
    /// since an error at round-off level is often exactly zero.
    pub fn trace(points: &[Point], pen: Pen, frame: Rect, x: &Axis, y: &Axis) -> Self {
        let mut strokes: Vec<Vec<Point>> = Vec::new();
        for run in points.split(|point| !is_finite(point)) {
            let pixels = run
                .iter()
                .map(|point| frame.at(x.fraction(point.0), y.fraction(point.1)));
            let mut pixels = pixels.filter(is_finite).peekable();
            let Some(&start) = pixels.peek() else {
                continue;
            };
            match strokes.last_mut() {
                // A gap within one pixel column would not show.
                Some(last) if same_column(&last[last.len() - 1], &start) => last.extend(pixels),
                _ => strokes.push(pixels.collect()),
            }
        }
        for stroke in &mut strokes {
            *stroke = stroke.chunk_by(same_column).flat_map(outline).collect();
        }
        if strokes.iter().map(Vec::len).sum::<usize>() > MOST_POINTS {
            strokes = vec![envelope(&strokes.concat(), MOST_POINTS)];
        }
        Self { pen, strokes }
    }
}

/// At most `most` of the points, among them the extremes of every stretch.
pub(crate) fn envelope(points: &[Point], most: usize) -> Vec<Point> {
    let stretch = if points.len() <= most {
        1
    } else {
        points.len().div_ceil(most / OUTLINE_POINTS)
    };
    points.chunks(stretch).flat_map(outline).collect()
}

/// The first, last and outermost points of a stretch, in their order.
fn outline(points: &[Point]) -> impl Iterator<Item = Point> {
    let mut kept = vec![0, points.len() - 1];
    let finite = || {
        points
            .iter()
            .enumerate()
            .filter(|(_, point)| is_finite(point))
    };
    let directions: [fn(&Point) -> f64; 4] = [|p| p.0, |p| -p.0, |p| p.1, |p| -p.1];
    for reach in directions {
        let farthest = finite().max_by(|a, b| reach(a.1).total_cmp(&reach(b.1)));
        kept.extend(farthest.map(|(index, _)| index));
    }
    kept.sort_unstable();
    kept.dedup();
    kept.into_iter().map(|index| points[index])
}

fn is_finite(point: &Point) -> bool {
    point.0.is_finite() && point.1.is_finite()
}

fn same_column(a: &Point, b: &Point) -> bool {
    a.0.round() == b.0.round()
}
