//! Reads the text of a config, and words what is wrong with it.

use crate::Error;
use crate::other_family::USE_FIELDS;
use crate::outline::{MAX_DEPTH, Outline};
use crate::scope::ron_options;
use crate::table::Fields;

pub(crate) const BACKSLASH: &str =
    r#"a backslash in double quotes starts an escape, so write a path as "C:/data" or r"C:\data""#;

/// These fields take one value for all components, where a user may well try a list.
const COMMON_TO_COMPONENTS: [&str; 4] = ["alpha", "beta", "dispersion", "potential"];

pub(crate) fn read(text: &str) -> Result<Fields, Error> {
    let outline = Outline::of(text);
    let failure = |place: (usize, usize), cause: String| {
        let entry = outline.at(place);
        let (line, cause) = match entry.map(|entry| (entry.decimal_comma, entry.backslash)) {
            Some((Some(line), _)) => (
                line,
                "a comma ends the value, so write decimals with a point, as in 0.5".into(),
            ),
            Some((_, Some(line))) => (line, format!("{cause}; {BACKSLASH}")),
            _ if entry.is_some_and(|entry| {
                entry.is_list && COMMON_TO_COMPONENTS.contains(&entry.name)
            }) =>
            {
                (
                    place.0,
                    format!("this takes one value for all components, and no list; {USE_FIELDS}"),
                )
            }
            _ => (place.0, cause),
        };
        let field = entry.map(|entry| entry.name.to_owned());
        let message = field
            .as_ref()
            .map_or(cause.clone(), |field| format!("{field}: {cause}"));
        Error::Config {
            path: None,
            line: Some(line),
            field,
            unreadable: None,
            message,
        }
    };
    if let Some(place) = outline.too_deep {
        return Err(failure(
            place,
            format!("brackets are nested over {MAX_DEPTH} deep"),
        ));
    }
    ron_options().from_str(text).map_err(|error| {
        failure(
            (error.span.end.line, error.span.end.col),
            with_remedy(&error.code),
        )
    })
}

fn with_remedy(error: &ron::Error) -> String {
    use ron::Error::*;
    let remedy = match error {
        ExpectedBoolean => "write true or false, without quotes",
        ExpectedString | ExpectedStringEnd => "put the text between two double quotes",
        ExpectedArray | ExpectedArrayEnd => "write a list as [a, b]",
        ExpectedMap | ExpectedMapEnd => "write names and values as {\"name\": value}",
        ExpectedMapColon => "write `name: value`",
        ExpectedComma => "end the value with a comma, and put a formula in double quotes",
        ExpectedFloat | ExpectedInteger => "write a number such as 0.5",
        ExpectedIdentifier
        | ExpectedStructLike
        | ExpectedNamedStructLike(_)
        | ExpectedStructLikeEnd
        | ExpectedDifferentStructName { .. }
        | Eof => "write fields as (name: value, name: value), and comments after //",
        _ => return error.to_string(),
    };
    format!("{error}; {remedy}")
}
