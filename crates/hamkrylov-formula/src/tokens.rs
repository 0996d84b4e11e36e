//! The words of a formula.

/// A fault: its place in the text, in bytes, and its cause with a remedy.
pub(crate) type Fault = (usize, String);

const SIGNS: [&str; 17] = [
    "**", "<=", ">=", "==", "!=", "+", "-", "*", "/", "^", "(", ")", ",", "<", ">", "{", "}",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Token<'a> {
    Real(f64),
    Imaginary(f64),
    Name(&'a str),
    Sign(&'static str),
    End,
}

/// Each token and its place. The last is the end.
pub(crate) fn tokens(text: &str) -> Result<Vec<(usize, Token<'_>)>, Fault> {
    let (mut found, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let at = text.len() - rest.len();
        let word = |text: &str| {
            text.find(|c: char| !(c.is_alphanumeric() || c == '_') || "²³".contains(c))
                .unwrap_or(text.len())
        };
        let (token, len) = if let Some(sign) = SIGNS.iter().find(|sign| rest.starts_with(**sign)) {
            (
                Token::Sign(if *sign == "**" { "^" } else { sign }),
                sign.len(),
            )
        } else if first.is_alphabetic() || first == '_' {
            (Token::Name(&rest[..word(rest)]), word(rest))
        } else if let Some((value, len)) = number(rest) {
            match &rest[len..len + word(&rest[len..])] {
                "i" | "j" => (Token::Imaginary(value), len + 1),
                _ => (Token::Real(value), len),
            }
        } else {
            return Err((at, stray(first, &rest[first.len_utf8()..], found.last())));
        };
        // Braces may enclose a name.
        if !matches!(token, Token::Sign("{" | "}")) {
            found.push((at, token));
        }
        rest = rest[len..].trim_start();
    }
    found.push((text.len(), Token::End));
    Ok(found)
}

/// The number that `text` begins with, and its length.
fn number(text: &str) -> Option<(f64, usize)> {
    let digits = |from: usize| {
        from + text[from..]
            .find(|c: char| !c.is_ascii_digit())
            .unwrap_or(text.len() - from)
    };
    let mantissa = if text[digits(0)..].starts_with('.') {
        digits(digits(0) + 1)
    } else {
        digits(0)
    };
    let mark = ["e-", "e+", "e", "E-", "E+", "E"]
        .into_iter()
        .find(|mark| text[mantissa..].starts_with(mark));
    let ends = mark
        .map(|mark| digits(mantissa + mark.len()))
        .into_iter()
        .chain([mantissa]);
    ends.into_iter()
        .find_map(|end| Some((text[..end].parse().ok()?, end)))
}

fn stray(sign: char, after: &str, before: Option<&(usize, Token<'_>)>) -> String {
    let remedy = match (sign, before) {
        ('.', _) if after.starts_with(['^', '*', '/']) => {
            "every operation acts point by point, so leave out the dot".into()
        }
        ('.', Some((_, Token::Name(name)))) => {
            format!("functions and constants need no prefix, so leave out `{name}.`")
        }
        ('[' | ']', _) => "use round brackets".into(),
        ('=', _) => "give only the right-hand side, or compare with `==`".into(),
        ('&', _) => "for `and`, multiply two comparisons".into(),
        ('|', _) => "write `abs(…)`, or for `or` take the `max` of two comparisons".into(),
        ('²' | '³', _) => "write a power with `^`".into(),
        ('−' | '–' | '×' | '·' | '÷', _) => "the signs are + - * / and ^".into(),
        _ => "the signs are + - * / ^ < <= > >= == != and round brackets".into(),
    };
    format!("`{}` has no meaning here; {remedy}", sign.escape_debug())
}
