//! The one place where the bytes of a file become text.

use crate::Cause;

const BYTE_ORDER_MARK: char = '\u{feff}';
/// Ctrl-Z, which some DOS and Windows tools append.
const END_OF_FILE_MARK: char = '\u{1a}';

/// The text of some bytes, with no byte-order mark, and `\n` for every line end.
pub(crate) fn to_text(bytes: Vec<u8>) -> Result<String, Cause> {
    Some(decode(bytes))
        .filter(|text| !text.contains('\0'))
        .map(normalise)
        .ok_or(Cause::NotText)
}

fn decode(bytes: Vec<u8>) -> String {
    match utf16_byte_order(&bytes) {
        Some(to_unit) => {
            let units = bytes.as_chunks().0.iter().map(|&pair| to_unit(pair));
            char::decode_utf16(units)
                .map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER))
                .collect()
        }
        None => String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()),
    }
}

/// How to join two bytes, if the text is UTF-16.
fn utf16_byte_order(bytes: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    // Without a mark, ASCII characters give the order away by the side of their zero byte.
    let pairs = bytes[..bytes.len().min(4096)].as_chunks::<2>().0;
    let zeros_at = |side: usize| pairs.iter().filter(|pair| pair[side] == 0).count();
    let dominates = |side| zeros_at(side) > (pairs.len() / 4).max(4 * zeros_at(1 - side));
    match bytes {
        [0xff, 0xfe, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] => Some(u16::from_be_bytes),
        _ if dominates(1) => Some(u16::from_le_bytes),
        _ if dominates(0) => Some(u16::from_be_bytes),
        _ => None,
    }
}

fn normalise(mut text: String) -> String {
    text.truncate(text.trim_end_matches(END_OF_FILE_MARK).len());
    let marks = text.len() - text.trim_start_matches(BYTE_ORDER_MARK).len();
    text.drain(..marks);
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    text
}

/// A line with content, trimmed and without its comment.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Line<'a> {
    /// Counted from 1.
    pub number: usize,
    pub text: &'a str,
    /// As it stands in the file.
    pub whole: &'a str,
}

/// The lines of `text` that are neither blank nor comments.
pub(crate) fn content_lines(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    text.lines().zip(1..).filter_map(|(line, number)| {
        let text = without_comment(line).trim();
        (!text.is_empty()).then_some(Line {
            number,
            text,
            whole: line,
        })
    })
}

/// Cuts at a `%` or `#` that starts a word. Inside a word, as in `5%` or `1.#INF`, it stays, so
/// that the value is refused rather than misread.
fn without_comment(line: &str) -> &str {
    let bytes = line.as_bytes();
    let starts_comment = |&at: &usize| {
        matches!(bytes[at], b'%' | b'#')
            && line[..at]
                .chars()
                .next_back()
                .is_none_or(char::is_whitespace)
            && !is_spreadsheet_error(&line[at..])
    };
    &line[..(0..bytes.len()).find(starts_comment).unwrap_or(line.len())]
}

/// A failed formula looks like a comment, but skipping it would shift every later value.
///
/// In every language it is a cell of capitals, which ends in `!` or `?` unless it means "not available".
pub(crate) fn is_spreadsheet_error(text: &str) -> bool {
    const NOT_AVAILABLE: [&str; 7] = [
        "NV",
        "YOK",
        "PUUTTUU",
        "SAKNAS",
        "HIÁNYZIK",
        "NEDOSTUPNÝ",
        "NENÍ_K_DISPOZICI",
    ];
    let Some(rest) = text.strip_prefix('#') else {
        return false;
    };
    let (word, after) = rest.split_at(
        rest.find(|c: char| c.is_whitespace() || ",;\"".contains(c))
            .unwrap_or(rest.len()),
    );
    // Excel shows a number that is too wide for its column so.
    if word.len() > 1 && word.chars().all(|c| c == '#') && after.starts_with([',', ';', '\t']) {
        return true;
    }
    let is_remark = after.starts_with(' ') && after.trim_start().starts_with(char::is_alphabetic);
    let is_marked = word.ends_with(['!', '?'])
        || word.contains('/') && word.chars().count() <= 6
        || NOT_AVAILABLE.contains(&word);
    is_marked
        && !is_remark
        && word.contains(char::is_alphabetic)
        && !word.contains(char::is_lowercase)
}
