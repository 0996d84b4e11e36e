//! Why an equation for fields cannot be built.

/// A fault in a [`FieldEquation`](crate::FieldEquation).
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{part}: {message}")]
#[non_exhaustive]
pub struct FieldError {
    /// The part that is at fault, by its name in a config, such as `rates` or `energy`.
    pub part: &'static str,
    /// The cause, and a remedy.
    pub message: String,
}

impl FieldError {
    pub(super) fn new(part: &'static str, message: impl ToString) -> Self {
        Self {
            part,
            message: message.to_string(),
        }
    }
}
