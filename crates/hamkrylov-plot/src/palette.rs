//! Colours for curves and for fields.

pub(crate) type Rgb = [u8; 3];

/// The first seven are from Okabe and Ito's set for colour-blind readers (without its yellow,
/// which is faint on white). The rest are from Paul Tol's sets.
const CURVE_COLOURS: [u32; 14] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000, 0x882255, 0x999933,
    0x332288, 0x888888, 0x44aa99, 0xaa4499, 0x117733,
];

/// Steps of the colour map: more than the eye can tell apart, yet few enough to leave room for
/// text and curves among the 256 colours of a GIF.
pub(crate) const LEVELS: u8 = 200;
const NOT_FINITE: Rgb = [200, 200, 200];

pub(crate) fn curve_colour(index: usize) -> Rgb {
    let [_, red, green, blue] = CURVE_COLOURS[index % CURVE_COLOURS.len()].to_be_bytes();
    [red, green, blue]
}

/// The index into [`field_colours`] of a value at `fraction` of the colour scale.
pub(crate) fn level(fraction: f64) -> u8 {
    if fraction.is_finite() {
        ((fraction * f64::from(LEVELS)) as u8).min(LEVELS - 1)
    } else {
        LEVELS
    }
}

/// Viridis from low to high, then the colour of values that are not finite.
pub(crate) fn field_colours() -> Vec<Rgb> {
    (0..LEVELS)
        .map(|level| {
            colorous::VIRIDIS
                .eval_rational(level.into(), LEVELS.into())
                .as_array()
        })
        .chain([NOT_FINITE])
        .collect()
}

pub(crate) fn blend(below: Rgb, above: Rgb, opacity: f32) -> Rgb {
    [0, 1, 2].map(|i| {
        (f32::from(below[i]) * (1.0 - opacity) + f32::from(above[i]) * opacity).round() as u8
    })
}
