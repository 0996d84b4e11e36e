//! The banner and the size line.

use num_complex::Complex64;

use crate::error::{Fault, excerpt};
use crate::number::parse_count;
use crate::text::{Line, content_lines};
use crate::{Cause, memory};

const BYTES_PER_ENTRY: f64 = size_of::<(usize, usize, Complex64)>() as f64;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Object {
    Matrix,
    Vector,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Layout {
    Coordinate,
    Array,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Field {
    Real,
    Complex,
    Pattern,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

/// The four words after `%%MatrixMarket`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Banner {
    pub object: Object,
    pub layout: Layout,
    pub field: Field,
    pub symmetry: Symmetry,
}

/// All that precedes the entries. Its sizes are known to fit in memory.
#[derive(Debug)]
pub(crate) struct Header<'a> {
    pub banner: Banner,
    pub rows: usize,
    pub cols: usize,
    /// The number of entries in the file, before any symmetry is expanded.
    pub stored: usize,
    pub size_line: Line<'a>,
}

pub(crate) fn has_banner(text: &str) -> bool {
    find_banner(text).is_some()
}

/// The number of the banner's line, and its words in lower case.
fn find_banner(text: &str) -> Option<(usize, String)> {
    let lines = text.lines().map(str::trim).zip(1..);
    lines
        .take_while(|(line, _)| line.is_empty() || line.starts_with(['%', '#']))
        .find_map(|(line, number)| {
            let lower = line.trim_start_matches('%').trim_start().to_lowercase();
            let words = lower.strip_prefix("matrixmarket")?.trim_start();
            // Tells a loosely typed banner from a comment that mentions the format.
            let is_banner = line.starts_with("%%")
                || words.starts_with("matrix")
                || words.starts_with("vector");
            is_banner.then(|| (number, words.to_owned()))
        })
}

impl Banner {
    fn parse(words: &str) -> Result<Self, Cause> {
        let wrong = |word: Option<&str>, expected| Cause::Banner {
            found: word.map_or("nothing".into(), |word| format!("`{}`", excerpt(word))),
            expected,
        };
        let mut words = words.split_whitespace();
        let object = match words.next() {
            Some("matrix") => Object::Matrix,
            Some("vector") => Object::Vector,
            word => return Err(wrong(word, "matrix or vector")),
        };
        let layout = match words.next() {
            Some("coordinate") => Layout::Coordinate,
            Some("array") => Layout::Array,
            word => return Err(wrong(word, "coordinate or array")),
        };
        let field = match words.next() {
            Some("real" | "double" | "integer" | "unsigned-integer") => Field::Real,
            Some("complex") => Field::Complex,
            Some("pattern") if layout == Layout::Coordinate => Field::Pattern,
            word => {
                return Err(wrong(
                    word,
                    "real, integer, complex or (coordinate only) pattern",
                ));
            }
        };
        let symmetry = match words.next() {
            Some("general") | None => Symmetry::General,
            Some("symmetric") => Symmetry::Symmetric,
            Some("skew-symmetric") => Symmetry::Skew,
            Some("hermitian") => Symmetry::Hermitian,
            word => {
                return Err(wrong(
                    word,
                    "general, symmetric, skew-symmetric or hermitian",
                ));
            }
        };
        Ok(Self {
            object,
            layout,
            field,
            symmetry,
        })
    }
}

impl<'a> Header<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Fault> {
        let Some((banner_line, words)) = find_banner(text) else {
            let is_blank = text.trim().is_empty();
            return Err(if is_blank {
                Cause::Empty.into()
            } else {
                Cause::MissingBanner.at(1)
            });
        };
        let banner = Banner::parse(&words).map_err(|cause| cause.at(banner_line))?;
        let size_line = content_lines(text).next().ok_or(Cause::Empty)?;
        let mut header =
            Self::with_sizes(banner, size_line).map_err(|cause| cause.at(size_line.number))?;
        // MATLAB's `mmwrite` stores the zero diagonal too.
        if (banner.layout, banner.symmetry) == (Layout::Array, Symmetry::Skew)
            && content_lines(text).count() == 1 + header.stored + header.rows
        {
            header.stored += header.rows;
        }
        Ok(header)
    }

    pub fn is_complex(&self) -> bool {
        self.banner.field == Field::Complex
    }

    pub fn is_vector(&self) -> bool {
        self.rows == 1 || self.cols == 1
    }

    fn with_sizes(banner: Banner, size_line: Line<'a>) -> Result<Self, Cause> {
        let (rows, cols, listed) = parse_sizes(banner, size_line.text)?;
        if rows == 0 || cols == 0 {
            return Err(Cause::Empty);
        }
        if banner.symmetry != Symmetry::General && rows != cols {
            return Err(Cause::NotSquare { rows, cols });
        }
        let entries = listed.map_or(rows as f64 * cols as f64, |count| count as f64);
        memory::check_fits(
            entries * BYTES_PER_ENTRY + rows.max(cols) as f64 * memory::BYTES_PER_DIMENSION,
        )?;
        let stored = listed.unwrap_or_else(|| match banner.symmetry {
            Symmetry::General => rows * cols,
            Symmetry::Symmetric | Symmetry::Hermitian => rows * (rows + 1) / 2,
            Symmetry::Skew => rows * (rows - 1) / 2,
        });
        Ok(Self {
            banner,
            rows,
            cols,
            stored,
            size_line,
        })
    }
}

/// Rows, columns and, in the coordinate layout, the number of entries.
fn parse_sizes(banner: Banner, line: &str) -> Result<(usize, usize, Option<usize>), Cause> {
    let (count, expected) = match (banner.object, banner.layout) {
        (Object::Matrix, Layout::Coordinate) => (3, "the size line `rows columns entries`"),
        (Object::Matrix, Layout::Array) => (2, "the size line `rows columns`"),
        (Object::Vector, Layout::Coordinate) => (2, "the size line `length entries`"),
        (Object::Vector, Layout::Array) => (1, "the size line `length`"),
    };
    if line.split_whitespace().count() != count {
        return Err(Cause::Fields {
            expected,
            found: excerpt(line),
        });
    }
    let mut sizes = line
        .split_whitespace()
        .map(parse_count)
        .collect::<Result<Vec<_>, _>>()?;
    if banner.object == Object::Vector {
        sizes.insert(1, 1);
    }
    Ok((sizes[0], sizes[1], sizes.get(2).copied()))
}
