//! Tables of numbers in plain text or CSV.

use num_complex::Complex64;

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
    let mut lines = content_lines(text)
        .filter(|line| !is_filler(line.text))
        .peekable();
    let mut opening = lines.clone().map(|line| cells(line.text));
    let (first, second) = (opening.next().ok_or(Cause::Empty)?, opening.next());
    let has_row_numbers = first.first() == Some(&"") && counts_rows(lines.clone().skip(1));
    let header =
        lines.next_if(|line| has_row_numbers || is_header(line.text, &first, second.as_deref()));
    if !has_row_numbers {
        refuse_decimal_commas(lines.clone())?;
    }

    let first_row = *lines.peek().ok_or(Cause::Empty)?;
    let skipped = usize::from(has_row_numbers);
    let cols = cells(first_row.text).len() - skipped;
    if let Some(header) = header.filter(|_| !has_row_numbers) {
        check_below_header(header, first_row)?;
    }
    let mut shape = Shape {
        rows: 0,
        cols,
        is_complex: false,
        first_row,
    };
    for line in lines {
        let row = &cells(line.text)[skipped..];
        for (cell, column) in row.iter().zip(1 + skipped..) {
            parse_cell(cell, column, line.text)
                .and_then(&mut visit)
                .map_err(|cause| cause.at(line.number))?;
            shape.is_complex |= is_complex(cell);
        }
        if row.len() != cols {
            return Err(Cause::Ragged {
                expected: cols,
                found: row.len(),
            }
            .at(line.number));
        }
        shape.rows += 1;
    }
    Ok(shape)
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

/// Empty spreadsheet rows, lone brackets and Excel's `sep=;` hint.
fn is_filler(line: &str) -> bool {
    line.chars()
        .all(|c| matches!(c, ',' | ';' | '[' | ']') || c.is_whitespace())
        || line
            .strip_prefix("sep=")
            .is_some_and(|rest| rest.len() <= 1)
}

/// The cells of a line, without quotes or padding. There is always at least one.
fn cells(line: &str) -> Vec<&str> {
    let line = line
        .trim_start_matches('[')
        .trim_end_matches([']', ',', ';']);
    let separator = [';', ','].into_iter().find(|&mark| {
        line.contains(mark) && split_outside_quotes(line, |c| c == mark).nth(1).is_some()
    });
    let pieces: Vec<&str> = match separator {
        Some(mark) => split_outside_quotes(line, |c| c == mark).collect(),
        None if is_spaced_complex(line) => vec![line],
        None => split_outside_quotes(line, char::is_whitespace)
            .filter(|piece| !piece.is_empty())
            .collect(),
    };
    if pieces.is_empty() {
        vec![""]
    } else {
        pieces.into_iter().map(unquote).collect()
    }
}

/// MATLAB shows a complex number as `1.5 - 2i`. In `1.5 -2i` there are two numbers.
fn is_spaced_complex(line: &str) -> bool {
    is_complex(line)
        && matches!(
            line.split_whitespace().collect::<Vec<_>>()[..],
            [_, "+" | "-", _]
        )
}

fn split_outside_quotes(
    line: &str,
    is_separator: impl Fn(char) -> bool,
) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    line.split(move |c| {
        is_quoted ^= c == '"';
        !is_quoted && is_separator(c)
    })
}

fn unquote(cell: &str) -> &str {
    let cell = cell.trim();
    let inside = |quote| cell.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).map_or(cell, str::trim)
}

/// Whether the first line names the columns. A line with a damaged value must not pass for one.
fn is_header(line: &str, names: &[&str], next_row: Option<&[&str]>) -> bool {
    // Above a single column, `Column 1` is one name with a space in it, but `about 1.5` is not.
    let is_one_name = !line.contains([',', ';']) && next_row.is_some_and(|row| row.len() == 1);
    let is_fraction = |word: &&str| resembles_number(word) && word.contains('.');
    if is_one_name {
        is_name(names[0]) && !names.iter().any(is_fraction)
    } else {
        names.iter().all(|cell| is_name(cell))
    }
}

fn is_name(cell: &str) -> bool {
    cell.contains(char::is_alphabetic) && !resembles_number(cell)
}

/// More text is not skipped, since it may be a damaged first row.
fn check_below_header(header: Line, first_row: Line) -> Result<(), Fault> {
    let row = cells(first_row.text);
    if !row.iter().any(|cell| resembles_number(cell)) {
        return Err(Cause::SecondHeader(excerpt(first_row.text)).at(first_row.number));
    }
    // A separator at the end of a line is padding, unless the header names a column after it.
    if first_row.text.ends_with([',', ';']) && cells(header.text).len() > row.len() {
        return Err(Cause::MissingValue(row.len() + 1).at(first_row.number));
    }
    Ok(())
}

/// Whether the first column counts from 0 or 1, as the unnamed index of pandas and R does.
fn counts_rows<'a>(rows: impl Iterator<Item = Line<'a>>) -> bool {
    let mut indices = rows.map(|line| match cells(line.text)[..] {
        [index, _, ..] => index.parse::<usize>().ok(),
        _ => None,
    });
    match indices.next() {
        Some(Some(start @ (0 | 1))) => indices.zip(start + 1..).all(|(index, n)| index == Some(n)),
        _ => false,
    }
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
