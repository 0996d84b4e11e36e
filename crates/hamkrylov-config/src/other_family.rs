//! Points to `equation: "fields"` where a wave or a Schrödinger equation cannot say what is asked of it.

use crate::error::Cause;
use crate::scope::Scope;

/// Ends a message about such a limit.
pub(crate) const USE_FIELDS: &str = r#"for a term that this family does not have, write the equation out with `equation: "fields"`"#;

/// The names of the fields, without the number of a component, and those of operators on fields.
const FIELD_NAMES: [&str; 4] = ["q", "p", "u", "rho"];
const OPERATORS: [&str; 7] = ["dx", "dy", "dz", "lap", "integral", "fourier", "shift"];

/// Adds that advice to the reason why `text` was refused, if it is complex, or names a field or an
/// operator that is not among its `variables`.
pub(crate) fn with_advice(
    cause: impl Into<Cause>,
    text: &str,
    variables: &[&str],
    scope: &Scope,
) -> Cause {
    let mut cause = cause.into();
    let is_foreign = |name: &str| {
        let is_known = variables.contains(&name) || scope.parameters.contains_key(name);
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        !is_known && (FIELD_NAMES.contains(&stem) || OPERATORS.contains(&name))
    };
    let mut names = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    let is_complex = scope
        .parse(text, variables)
        .is_ok_and(|formula| !formula.is_real());
    if is_complex || names.any(is_foreign) {
        cause.message = format!("{}; {USE_FIELDS}", cause.message);
    }
    cause
}
