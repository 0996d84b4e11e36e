//! The embedded font. DejaVu Sans has Greek letters, subscripts and mathematical signs.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, OutlinedGlyph, ScaleFont, point};

/// Text sizes in pixels per em.
pub(crate) const TICK_SIZE: f64 = 18.0;
pub(crate) const LABEL_SIZE: f64 = 20.0;
pub(crate) const TITLE_SIZE: f64 = 26.0;

static FONT: LazyLock<FontRef<'static>> = LazyLock::new(|| {
    FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is valid")
});

/// The glyphs of a line that starts at the origin, and its width.
fn typeset(text: &str, size: f64) -> (Vec<Glyph>, f32) {
    let height_per_em = FONT.height_unscaled() / FONT.units_per_em().unwrap_or(1.0);
    let font = FONT.as_scaled(size as f32 * height_per_em);
    let mut glyphs: Vec<Glyph> = Vec::new();
    let mut caret = 0.0;
    for mut glyph in text.chars().map(|c| font.scaled_glyph(c)) {
        caret += glyphs
            .last()
            .map_or(0.0, |last| font.kern(last.id, glyph.id));
        glyph.position = point(caret, 0.0);
        caret += font.h_advance(glyph.id);
        glyphs.push(glyph);
    }
    (glyphs, caret)
}

pub(crate) fn width(text: &str, size: f64) -> f64 {
    typeset(text, size).1.into()
}

/// The shapes of a line whose baseline starts at the origin.
pub(crate) fn outlines(text: &str, size: f64) -> impl Iterator<Item = OutlinedGlyph> {
    typeset(text, size)
        .0
        .into_iter()
        .filter_map(|glyph| FONT.outline_glyph(glyph))
}

/// One line and its size that fit in `room`: a little smaller if that is enough, otherwise cut.
pub(crate) fn fit(text: &str, size: f64, room: f64) -> (String, f64) {
    // Control characters and the last two of the basic plane are not allowed in SVG.
    let mut line: String = text
        .chars()
        .map(|c| {
            if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
                ' '
            } else {
                c
            }
        })
        .collect();
    let shrunk = size * room / width(&line, size).max(1.0);
    let smallest = 0.7 * size;
    if shrunk >= smallest {
        return (line, shrunk.min(size));
    }
    let end = room - width("…", smallest);
    let glyphs = typeset(&line, smallest).0;
    let begun = glyphs.partition_point(|glyph| f64::from(glyph.position.x) <= end);
    line = line
        .chars()
        .take(begun.saturating_sub(1))
        .chain(['…'])
        .collect();
    (line, smallest)
}
