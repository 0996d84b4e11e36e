//! The entries after the size line, with their symmetry expanded.

use std::collections::HashSet;
use std::iter::Peekable;
use std::str::SplitWhitespace;

use num_complex::Complex64;

use super::header::{Field, Header, Layout, Object, Symmetry};
use crate::Cause;
use crate::error::{Fault, excerpt};
use crate::number::{parse_count, parse_real};
use crate::text::content_lines;

/// Calls `visit(row, col, value)`, with indices from 0, on every entry stored or implied.
pub(crate) fn for_each_entry(
    text: &str,
    header: &Header,
    mut visit: impl FnMut(usize, usize, Complex64) -> Result<(), Cause>,
) -> Result<(), Fault> {
    let (mut has_lower, mut has_upper) = (false, false);
    for_each_stored(text, header, |row, col, value| {
        visit(row, col, value)?;
        let mirrored = match header.banner.symmetry {
            Symmetry::General => return Ok(()),
            symmetry if row == col => return check_diagonal(symmetry, value),
            Symmetry::Symmetric => value,
            Symmetry::Skew => -value,
            Symmetry::Hermitian => value.conj(),
        };
        has_lower |= row > col;
        has_upper |= row < col;
        visit(col, row, mirrored)
    })?;
    if has_lower && has_upper {
        refuse_mirrored_pairs(text, header)?;
    }
    Ok(())
}

fn check_diagonal(symmetry: Symmetry, value: Complex64) -> Result<(), Cause> {
    match symmetry {
        Symmetry::Skew if value != Complex64::ZERO => Err(Cause::Diagonal(
            "the diagonal of a skew-symmetric matrix must be zero",
        )),
        Symmetry::Hermitian if value.im != 0.0 => Err(Cause::Diagonal(
            "the diagonal of a Hermitian matrix must be real",
        )),
        _ => Ok(()),
    }
}

/// An entry stored on both sides of the diagonal may be meant once or twice. This second pass is
/// only paid for by the rare file that uses both sides.
fn refuse_mirrored_pairs(text: &str, header: &Header) -> Result<(), Fault> {
    let mut seen = HashSet::new();
    for_each_stored(text, header, |row, col, _| {
        if row != col && seen.contains(&(col, row)) {
            return Err(Cause::BothTriangles {
                row: row + 1,
                col: col + 1,
            });
        }
        seen.insert((row, col));
        Ok(())
    })
}

fn for_each_stored(
    text: &str,
    header: &Header,
    mut visit: impl FnMut(usize, usize, Complex64) -> Result<(), Cause>,
) -> Result<(), Fault> {
    let mut positions = array_positions(header);
    // A matrix typed row by row would come out transposed, so only vectors may share lines.
    let may_share_lines = header.banner.layout == Layout::Array && header.is_vector();
    let mut found = 0;
    let mut read_line = |line: &str| {
        let mut fields = Fields {
            header,
            line,
            words: line.split_whitespace().peekable(),
        };
        while !fields.is_done() {
            if found == header.stored {
                return Err(Cause::TooManyEntries(header.stored));
            }
            let (row, col) = match header.banner.layout {
                Layout::Coordinate => fields.position()?,
                Layout::Array => positions.next().ok_or(Cause::TooManyEntries(found))?,
            };
            let value = fields.value()?;
            if !may_share_lines && !fields.is_done() {
                return Err(fields.wrong_count());
            }
            visit(row, col, value)?;
            found += 1;
        }
        Ok(())
    };
    let mut last_line = header.size_line.number;
    for line in content_lines(text).skip(1) {
        last_line = line.number;
        read_line(line.text).map_err(|cause| cause.at(line.number))?;
    }
    if found < header.stored {
        return Err(Cause::TooFewEntries {
            expected: header.stored,
            found,
        }
        .at(last_line));
    }
    Ok(())
}

/// An array lists its columns in turn, and under a symmetry only their lower parts.
fn array_positions(header: &Header) -> impl Iterator<Item = (usize, usize)> {
    (0..header.cols).flat_map(|col| {
        let first_row = match header.banner.symmetry {
            Symmetry::General => 0,
            Symmetry::Symmetric | Symmetry::Hermitian => col,
            Symmetry::Skew => {
                col + usize::from(header.stored == header.rows * (header.rows - 1) / 2)
            }
        };
        (first_row..header.rows).map(move |row| (row, col))
    })
}

/// The unread words of one line.
struct Fields<'a> {
    header: &'a Header<'a>,
    line: &'a str,
    words: Peekable<SplitWhitespace<'a>>,
}

impl<'a> Fields<'a> {
    fn is_done(&mut self) -> bool {
        self.words.peek().is_none()
    }

    fn word(&mut self) -> Result<&'a str, Cause> {
        self.words.next().ok_or_else(|| self.wrong_count())
    }

    fn position(&mut self) -> Result<(usize, usize), Cause> {
        let Header { rows, cols, .. } = *self.header;
        let row = parse_count(self.word()?)?;
        let col = match self.header.banner.object {
            Object::Matrix => parse_count(self.word()?)?,
            Object::Vector => 1,
        };
        if (1..=rows).contains(&row) && (1..=cols).contains(&col) {
            Ok((row - 1, col - 1))
        } else {
            Err(Cause::OutOfRange {
                row,
                col,
                rows,
                cols,
            })
        }
    }

    fn value(&mut self) -> Result<Complex64, Cause> {
        Ok(match self.header.banner.field {
            Field::Pattern => Complex64::ONE,
            Field::Real => parse_real(self.word()?)?.into(),
            Field::Complex => Complex64::new(parse_real(self.word()?)?, parse_real(self.word()?)?),
        })
    }

    fn wrong_count(&self) -> Cause {
        let banner = self.header.banner;
        let expected = match (banner.layout, banner.object, banner.field) {
            (Layout::Array, _, Field::Complex) => "`real imaginary` on each line, column by column",
            (Layout::Array, _, _) => "one value on each line, column by column",
            (_, Object::Matrix, Field::Real) => "`row column value`",
            (_, Object::Matrix, Field::Complex) => "`row column real imaginary`",
            (_, Object::Matrix, Field::Pattern) => "`row column`",
            (_, Object::Vector, Field::Real) => "`index value`",
            (_, Object::Vector, Field::Complex) => "`index real imaginary`",
            (_, Object::Vector, Field::Pattern) => "`index`",
        };
        Cause::Fields {
            expected,
            found: excerpt(self.line),
        }
    }
}
