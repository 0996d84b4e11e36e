//! Cuts a line into cells.

use crate::number::is_complex;

/// Empty spreadsheet rows, lone brackets, rules and Excel's `sep=;` hint.
pub(super) fn is_filler(line: &str) -> bool {
    line.chars()
        .all(|c| matches!(c, ',' | ';' | '[' | ']') || c.is_whitespace())
        || line.len() > 2
            && line.chars().all(|c| matches!(c, '-' | '=' | '_' | ' '))
            && (line.contains("---") || line.contains("===") || line.contains("___"))
        || hint(line).is_some()
}

/// The separator that a line `sep=;` names.
pub(super) fn hint(line: &str) -> Option<&str> {
    line.trim_matches('"')
        .strip_prefix("sep=")
        .filter(|rest| rest.len() <= 1)
}

fn trimmed(line: &str) -> &str {
    line.trim_start_matches('[')
        .trim_end_matches([']', ',', ';'])
}

/// The semicolon or the comma that stands between its cells, if any does.
pub(super) fn separator(line: &str) -> Option<char> {
    let line = trimmed(line);
    [';', ',']
        .into_iter()
        .find(|&mark| line.contains(mark) && split(line, |c| c == mark).nth(1).is_some())
}

/// The cells of a line, without quotes or padding. There is always at least one.
pub(super) fn cells(line: &str) -> Vec<&str> {
    cells_between(line, separator(line))
}

/// The same, between these separators or else between spaces.
pub(super) fn cells_between(line: &str, separator: Option<char>) -> Vec<&str> {
    let line = trimmed(line);
    let pieces = separator.map_or_else(|| words(line), |mark| split(line, |c| c == mark).collect());
    if pieces.is_empty() {
        vec![""]
    } else {
        pieces.into_iter().map(unquote).collect()
    }
}

/// MATLAB and Julia show a complex number as `1.5 - 2i`. In `1.5 -2i` there are two numbers.
fn words(line: &str) -> Vec<&str> {
    let (mut words, offset) = (Vec::<&str>::new(), |word: &str| {
        word.as_ptr().addr() - line.as_ptr().addr()
    });
    for word in split(line, char::is_whitespace).filter(|word| !word.is_empty()) {
        match words[..] {
            [.., real, "+" | "-"] if is_complex(word) => {
                words.truncate(words.len() - 2);
                words.push(&line[offset(real)..offset(word) + word.len()]);
            }
            _ => words.push(word),
        }
    }
    words
}

/// Outside quotes and brackets.
fn split(line: &str, is_separator: impl Fn(char) -> bool) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut is_bracketed) = (false, false);
    line.split(move |c| {
        is_quoted ^= c == '"';
        is_bracketed = c == '(' && !is_quoted || is_bracketed && c != ')';
        !is_quoted && !is_bracketed && is_separator(c)
    })
}

fn unquote(cell: &str) -> &str {
    let cell = cell.trim();
    let inside = |quote| cell.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).map_or(cell, str::trim)
}
