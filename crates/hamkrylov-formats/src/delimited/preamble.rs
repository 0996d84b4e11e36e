//! What stands above and before the numbers of a table: titles, column names, and an index.

use super::cells::{cells, separator};
use crate::Cause;
use crate::error::Fault;
use crate::number::{parse_complex, resembles_number};
use crate::text::Line;

/// The lines of text that may stand above a table.
const MAX_LINES: usize = 32;

#[derive(Default)]
pub(super) struct Preamble {
    /// The lines to skip.
    pub lines: usize,
    /// Whether the first column only numbers the rows.
    pub has_index: bool,
    /// Whether a header with commas shows that those separate the cells.
    pub has_commas: bool,
}

impl Preamble {
    pub fn of<'a>(lines: impl Iterator<Item = Line<'a>> + Clone) -> Result<Self, Fault> {
        let opening = Vec::from_iter(lines.clone().take(MAX_LINES));
        let is_row = |line: &Line<'_>| {
            let cells = cells(line.text);
            cells
                .iter()
                .all(|cell| cell.is_empty() || resembles_number(cell))
                && cells != [""]
        };
        let Some(first) = opening.iter().position(is_row) else {
            let is_text = opening.len() < MAX_LINES
                && opening
                    .iter()
                    .all(|line| !cells(line.text).iter().any(|cell| resembles_number(cell)));
            return if is_text {
                Err(Cause::Empty.into())
            } else {
                Ok(Self {
                    lines: usize::from(is_header(opening[0].text, 0)),
                    ..Self::default()
                })
            };
        };
        // The columns of pandas may be named by numbers.
        let is_unnamed =
            |header: &Line<'_>| cells(header.text)[0].is_empty() || header.whole.starts_with('\t');
        let index_from = |skipped: usize| counts_rows(lines.clone().skip(skipped));
        let cols = cells(opening[first].text).len();
        let is_shorter = opening
            .get(first + 1)
            .is_some_and(|row| !row.whole.starts_with('\t') && cells(row.text).len() == cols + 1);
        if (cells(opening[first].text)[0].is_empty() || is_unnamed(&opening[first]) && is_shorter)
            && index_from(first + 1).is_some()
        {
            return Ok(Self {
                lines: first + 1,
                has_index: true,
                ..Self::default()
            });
        }
        let Some(header) = opening[..first].last() else {
            return Ok(Self {
                lines: 0,
                ..Self::default()
            });
        };
        let names = cells(header.text).len();
        let is_unnamed = is_unnamed(header) && !opening[first].whole.starts_with('\t');
        // R leaves its index out of the header.
        if index_from(first).is_some_and(|start| is_unnamed || start == 1 && names + 1 == cols) {
            return Ok(Self {
                lines: first,
                has_index: true,
                ..Self::default()
            });
        }
        if !is_header(header.text, cols) {
            return Ok(Self {
                lines: first - 1,
                ..Self::default()
            });
        }
        // A separator at the end of a line is padding, unless the header names a column after it.
        if opening[first].text.ends_with([',', ';'])
            && separator(header.text).is_some()
            && names > cols
        {
            return Err(Cause::MissingValue(cols + 1).at(opening[first].number));
        }
        Ok(Self {
            lines: first,
            has_index: false,
            has_commas: names == cols && separator(header.text) == Some(','),
        })
    }
}

/// Whether a line above rows of `cols` values is text. A row with a damaged value must not pass for it.
fn is_header(line: &str, cols: usize) -> bool {
    let cells = cells(line);
    let is_value = |cell: &&str| {
        resembles_number(cell)
            && (parse_complex(&cell.replace(',', ".")).is_ok()
                || !cell.starts_with(|c: char| c.is_ascii_digit()))
    };
    let is_damaged = match cells[..] {
        // Above a single column, `Column 1` is a name, but `about 1.5` and `2 m` are not.
        [first, second] if cols == 1 && separator(line).is_none() => {
            is_value(&first) || is_value(&second) && second.contains('.')
        }
        _ => cells.len() == cols && cells.iter().any(is_value) && !cells.contains(&"="),
    };
    !(is_damaged || is_value(&cells[0]))
        && cells
            .iter()
            .any(|cell| cell.contains(char::is_alphabetic) && !resembles_number(cell))
}

/// The first number of a first column that counts from 0 or 1, as the index of pandas and R does.
fn counts_rows<'a>(rows: impl Iterator<Item = Line<'a>>) -> Option<usize> {
    let mut indices = rows.map(|line| match cells(line.text)[..] {
        [index, _, ..] => index.parse::<usize>().ok(),
        _ => None,
    });
    indices
        .next()?
        .filter(|&start| start <= 1 && indices.zip(start + 1..).all(|(index, n)| index == Some(n)))
}
