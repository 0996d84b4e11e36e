//! Numbers as C, Fortran, NumPy, MATLAB, Julia and word processors spell them.

use num_complex::Complex64;

use crate::Cause;
use crate::error::excerpt;

const TYPESET_MINUS: char = '\u{2212}';

/// A finite real number.
pub(crate) fn parse_real(word: &str) -> Result<f64, Cause> {
    match real(word) {
        Some(value) if value.is_finite() => Ok(value),
        Some(_) => Err(Cause::NotFinite(excerpt(word))),
        None => Err(why_no_number(word)),
    }
}

/// Whether a cell is spelled as a complex number, whatever its imaginary part.
pub(crate) fn is_complex(cell: &str) -> bool {
    let is_pair = cell.starts_with('(') && cell.contains(',');
    is_pair
        || ["i", "j", "im"]
            .iter()
            .any(|unit| cell.trim_end_matches(')').ends_with(unit))
}

/// A finite number, real or in the forms `1+2j`, `(1+2j)`, `1 - 2i`, `1 + 2im`, `(1,2)` and `2j`.
pub(crate) fn parse_complex(cell: &str) -> Result<Complex64, Cause> {
    if !is_complex(cell) {
        return parse_real(cell).map(Complex64::from);
    }
    match complex(cell) {
        Some(value) if value.is_finite() => Ok(value),
        Some(_) => Err(Cause::NotFinite(excerpt(cell))),
        None => Err(why_no_number(cell)),
    }
}

/// A size or an index. Tools that save every column as a float write `3.000e+00`.
pub(crate) fn parse_count(word: &str) -> Result<usize, Cause> {
    word.parse().or_else(|_| match real(word) {
        // The cast saturates, which leaves a huge count to the checks of size and range.
        Some(value) if value >= 0.0 && value.fract() == 0.0 => Ok(value as usize),
        _ => Err(Cause::NotACount(excerpt(word))),
    })
}

/// Whether a cell was meant as a value, even a broken or missing one, rather than as a name.
pub(crate) fn resembles_number(cell: &str) -> bool {
    let unsigned = cell.trim_start_matches(['(', ' ', '+', '-', TYPESET_MINUS, '.']);
    unsigned.starts_with(|c: char| c.is_ascii_digit())
        || real(cell).is_some()
        || ["na", "n/a", "null", "none"]
            .iter()
            .any(|mark| cell.eq_ignore_ascii_case(mark))
        || crate::text::is_spreadsheet_error(cell)
}

/// Whether `word` reads as a single number once its one comma is taken for a decimal mark.
pub(crate) fn may_have_decimal_comma(word: &str) -> bool {
    word.split_once(',').is_some_and(|(whole, fraction)| {
        fraction.starts_with(|c: char| c.is_ascii_digit())
            && real(&format!("{whole}.{fraction}")).is_some()
    })
}

fn why_no_number(word: &str) -> Cause {
    if word.contains(',') && resembles_number(word) {
        Cause::AmbiguousComma(excerpt(word))
    } else {
        Cause::NotANumber(excerpt(word))
    }
}

fn real(word: &str) -> Option<f64> {
    word.parse().ok().or_else(|| {
        let word = word
            .replace(['d', 'D', 'f'], "e")
            .replace(TYPESET_MINUS, "-");
        word.parse().ok().or_else(|| without_exponent_letter(&word))
    })
}

/// Fortran drops the letter to make room for a three-digit exponent: `0.15-120`.
fn without_exponent_letter(word: &str) -> Option<f64> {
    let (mantissa, exponent) = word.split_at(word.rfind(['+', '-'])?);
    (mantissa.contains('.') && exponent.len() == 4)
        .then(|| format!("{mantissa}e{exponent}").parse().ok())?
}

fn complex(cell: &str) -> Option<Complex64> {
    let bare = cell
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    if let Some((re, im)) = bare.and_then(|pair| pair.split_once(',')) {
        return Some(Complex64::new(real(re.trim())?, real(im.trim())?));
    }
    let sum = ["i", "j", "im"]
        .iter()
        .find_map(|unit| bare.unwrap_or(cell).strip_suffix(unit))?;
    // Older NumPy writes a negative imaginary part as `+-2j`.
    let sum = sum.replace(TYPESET_MINUS, "-").replace("+-", "-");
    let joint = sum
        .rmatch_indices(['+', '-'])
        .map(|(at, _)| at)
        .find(|&at| {
            at > 0
                && !sum[..at]
                    .trim_end_matches("inf")
                    .ends_with(['e', 'E', 'd', 'D', 'f'])
        });
    let Some(at) = joint else {
        return Some(Complex64::new(0.0, real(&sum)?));
    };
    let sign = if sum[at..].starts_with('-') {
        -1.0
    } else {
        1.0
    };
    let (re, im) = (real(sum[..at].trim())?, real(sum[at + 1..].trim())?);
    Some(Complex64::new(re, sign * im))
}
