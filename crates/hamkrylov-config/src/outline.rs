//! Where the fields of a config stand in its text, whether or not that text can be read.

/// Brackets may lie so deep within each other. The deepest field needs four.
pub(crate) const MAX_DEPTH: usize = 16;

/// One field.
#[derive(Debug)]
pub(crate) struct Entry<'a> {
    pub name: &'a str,
    /// The line and the column of its name, counted from 1.
    pub start: (usize, usize),
    /// The first line with a comma between two digits, outside any list, or with a backslash in a string.
    pub decimal_comma: Option<usize>,
    pub backslash: Option<usize>,
    /// Whether its value is in square brackets.
    pub is_list: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Outline<'a> {
    pub entries: Vec<Entry<'a>>,
    /// Where the brackets first pass [`MAX_DEPTH`]. Nothing after that is looked at.
    pub too_deep: Option<(usize, usize)>,
}

impl<'a> Outline<'a> {
    pub fn of(text: &'a str) -> Self {
        let (mut outline, mut open, mut rest, mut place) =
            (Self::default(), Vec::new(), text, (1, 1));
        let mut previous = ' ';
        while let Some(first) = rest.chars().next() {
            let token;
            (token, rest) = rest.split_at(token_length(rest, first));
            match (first, outline.entries.last_mut()) {
                ('(' | '[' | '{', _) if open.len() == MAX_DEPTH => {
                    return Self {
                        too_deep: Some(place),
                        ..outline
                    };
                }
                ('[', Some(entry)) if open.len() == 1 => {
                    entry.is_list = true;
                    open.push(first);
                }
                ('(' | '[' | '{', _) => open.push(first),
                (')' | ']' | '}', _) => _ = open.pop(),
                ('"', Some(entry)) if token.contains('\\') => {
                    _ = entry.backslash.get_or_insert(place.0)
                }
                (',', Some(entry))
                    if open.last() != Some(&'[')
                        && previous.is_ascii_digit()
                        && rest.starts_with(|c: char| c.is_ascii_digit()) =>
                {
                    entry.decimal_comma.get_or_insert(place.0);
                }
                _ if first.is_alphabetic()
                    && open.len() == 1
                    && rest.trim_start().starts_with([':', '=']) =>
                {
                    outline.entries.push(Entry {
                        name: token,
                        start: place,
                        decimal_comma: None,
                        backslash: None,
                        is_list: false,
                    });
                }
                _ => {}
            }
            for c in token.chars() {
                (previous, place) = (
                    c,
                    if c == '\n' {
                        (place.0 + 1, 1)
                    } else {
                        (place.0, place.1 + 1)
                    },
                );
            }
        }
        outline
    }

    pub fn named(&self, name: &str) -> Option<&Entry<'a>> {
        self.entries.iter().find(|entry| entry.name == name)
    }

    /// The field in which a place lies.
    pub fn at(&self, place: (usize, usize)) -> Option<&Entry<'a>> {
        self.entries.iter().rfind(|entry| entry.start < place)
    }
}

/// The bytes of a comment, a string, a word, or one character.
fn token_length(text: &str, first: char) -> usize {
    let until = |from: usize, end: &str| {
        text[from..]
            .find(end)
            .map_or(text.len(), |at| from + at + end.len())
    };
    let hashes = text
        .strip_prefix('r')
        .map(|rest| rest.len() - rest.trim_start_matches('#').len());
    match (first, hashes) {
        _ if text.starts_with("//") => until(2, "\n"),
        _ if text.starts_with("/*") => until(2, "*/"),
        (_, Some(hashes)) if text[1 + hashes..].starts_with('"') => {
            until(2 + hashes, &format!("\"{}", "#".repeat(hashes)))
        }
        ('"', _) => {
            let mut is_escaped = false;
            let ends = |c| {
                let was_escaped = is_escaped;
                is_escaped = c == '\\' && !was_escaped;
                c == '"' && !was_escaped
            };
            text[1..].find(ends).map_or(text.len(), |at| at + 2)
        }
        _ if first.is_alphabetic() => text
            .find(|c: char| !(c.is_alphanumeric() || c == '_'))
            .unwrap_or(text.len()),
        _ => first.len_utf8(),
    }
}
