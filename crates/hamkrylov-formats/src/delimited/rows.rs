//! The numbers of a table, row by row.

use num_complex::Complex64;

use super::cells::{cells, cells_between, hint, is_filler, separator};
use super::preamble::Preamble;
use crate::Cause;
use crate::error::{Fault, excerpt};
use crate::number::{is_complex, may_have_decimal_comma, parse_complex, resembles_number};
use crate::text::{Line, content_lines};

/// What [`parse`] found, besides the values.
pub(crate) struct Shape<'a> {
    pub rows: usize,
    pub cols: usize,
    pub is_complex: bool,
    pub first_row: Line<'a>,
}

/// Calls `visit` on every value, row by row.
pub(crate) fn parse(
    text: &str,
    mut visit: impl FnMut(Complex64) -> Result<(), Cause>,
) -> Result<Shape<'_>, Fault> {
    let lines = content_lines(text).filter(|line| !is_filler(line.text));
    let preamble = Preamble::of(lines.clone())?;
    let (rows, skipped) = (lines.skip(preamble.lines), usize::from(preamble.has_index));
    let first_row = rows.clone().next().ok_or(Cause::Empty)?;
    let is_hinted = content_lines(text)
        .next()
        .is_some_and(|line| hint(line.text) == Some(";"));
    // In brackets, `[1,2;3,4]` is MATLAB's matrix.
    let has_semicolons = is_hinted
        || separator(first_row.text) == Some(';')
            && !rows.clone().any(|line| line.text.contains(['[', ']']));
    let has_decimal_commas = has_semicolons
        && rows.clone().any(|line| line.text.contains(','))
        && !rows.clone().any(|line| line.text.contains(['.', '(']));
    if !(preamble.has_index || preamble.has_commas || has_decimal_commas) {
        refuse_decimal_commas(rows.clone())?;
    }
    let cut = |line| {
        if has_decimal_commas {
            cells_between(line, Some(';'))
        } else {
            cells(line)
        }
    };

    let mut shape = Shape {
        rows: 0,
        cols: cut(first_row.text).len() - skipped,
        is_complex: false,
        first_row,
    };
    for line in rows {
        refuse_percentage(line)?;
        let row = &cut(line.text)[skipped..];
        for (cell, column) in row.iter().zip(1 + skipped..) {
            let with_points = has_decimal_commas
                .then(|| parse_complex(&cell.replace(',', ".")).ok())
                .flatten();
            with_points
                .map_or_else(|| parse_cell(cell, column, line.text), Ok)
                .and_then(&mut visit)
                .map_err(|cause| cause.at(line.number))?;
            shape.is_complex |= is_complex(cell);
        }
        if row.len() != shape.cols {
            return Err(Cause::Ragged {
                expected: shape.cols,
                found: row.len(),
            }
            .at(line.number));
        }
        shape.rows += 1;
    }
    Ok(shape)
}

/// A `%` after a space starts a comment, unless nothing but further cells follows it.
fn refuse_percentage(line: Line<'_>) -> Result<(), Fault> {
    let Some(rest) = line.whole.trim_start()[line.text.len()..]
        .trim_start()
        .strip_prefix('%')
    else {
        return Ok(());
    };
    let are_cells = rest
        .split(|c: char| c.is_whitespace() || "%,;\"".contains(c))
        .all(|word| word.is_empty() || resembles_number(word));
    if are_cells
        && (rest.trim().is_empty()
            || rest.starts_with([',', ';', '\t', '"'])
            || rest.trim_end().ends_with('%'))
    {
        return Err(Cause::Percentage(excerpt(line.whole)).at(line.number));
    }
    Ok(())
}

fn parse_cell(cell: &str, column: usize, line: &str) -> Result<Complex64, Cause> {
    if cell.is_empty() {
        return Err(Cause::MissingValue(column));
    }
    parse_complex(cell).map_err(|cause| {
        // Cutting `1,5 2,5` at its commas leaves `5 2`, which would make a baffling message.
        match line
            .split_whitespace()
            .find(|word| may_have_decimal_comma(word))
        {
            Some(word) if cell.contains(char::is_whitespace) && resembles_number(cell) => {
                Cause::AmbiguousComma(excerpt(word))
            }
            _ => cause,
        }
    })
}

/// Lines such as `1,5` are either one column with decimal commas or two columns of whole
/// numbers. A lone such line is taken as a row, because a vector of length 1 is of no use.
fn refuse_decimal_commas<'a>(rows: impl Iterator<Item = Line<'a>> + Clone) -> Result<(), Fault> {
    let mut with_comma = rows.clone().filter(|line| line.text.contains(','));
    let is_ambiguous = rows.clone().nth(1).is_some()
        && with_comma
            .clone()
            .all(|line| may_have_decimal_comma(line.text));
    match with_comma.next() {
        Some(line) if is_ambiguous => {
            Err(Cause::AmbiguousComma(excerpt(line.text)).at(line.number))
        }
        _ => Ok(()),
    }
}
