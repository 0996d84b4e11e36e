//! Picks one of a file's variables.

use crate::Cause;

/// A message lists no more.
const LISTED: usize = 40;

/// The place of the one that was asked for, or of the only one.
pub(super) fn pick(asked: Option<&str>, names: &[String]) -> Result<usize, Cause> {
    let found = match asked {
        Some(asked) => names
            .iter()
            .position(|name| name == asked.trim_start_matches('/')),
        None => (names.len() == 1).then_some(0),
    };
    found.ok_or_else(|| refusal(asked, names))
}

pub(super) fn refusal(asked: Option<&str>, names: &[String]) -> Cause {
    let listed = names
        .iter()
        .take(LISTED)
        .cloned()
        .chain((names.len() > LISTED).then(|| "...".into()));
    if names.is_empty() {
        Cause::Empty
    } else {
        Cause::Variable {
            asked: asked.map(String::from),
            names: listed.collect(),
        }
    }
}
