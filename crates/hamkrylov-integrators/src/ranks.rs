//! Keeps ranks in step when only one of them fails.

use crate::Error;
use hamkrylov_core::Reduction;
use hamkrylov_core::internal::sum;

/// The longest message that is passed on, in bytes.
const MESSAGE_BYTES: usize = 1024;

/// Turns a failure on any rank into a failure on all. Every rank must call it.
pub fn agree<T, E: std::fmt::Display + From<Error>>(
    reduction: &dyn Reduction,
    outcome: Result<T, E>,
    is_bad_input: impl Fn(&E) -> bool,
) -> Result<T, E> {
    let bad_input = outcome.as_ref().is_err_and(is_bad_input);
    let [failures, bad_inputs] = sum(reduction, [outcome.is_err(), bad_input].map(f64::from));
    if failures == 0.0 {
        return outcome;
    }
    let own = outcome.as_ref().err().map(E::to_string).unwrap_or_default();
    let mut bytes = [0.0; MESSAGE_BYTES];
    for (slot, byte) in bytes.iter_mut().zip(own.bytes()) {
        *slot = f64::from(byte);
    }
    // The sum of equal messages is a multiple of the message.
    let bytes = sum(reduction, bytes).map(|byte| byte / failures);
    outcome?;
    let message = match bytes.iter().all(|byte| byte.fract() == 0.0) {
        true => text(&bytes),
        false => format!("{failures} ranks failed"),
    };
    Err(Error::OtherRank {
        message,
        bad_input: bad_inputs > 0.0,
    }
    .into())
}

/// The text whose bytes travelled as numbers.
pub(crate) fn text(bytes: &[f64]) -> String {
    let bytes: Vec<u8> = bytes
        .iter()
        .map(|&byte| byte as u8)
        .take_while(|&byte| byte != 0)
        .collect();
    String::from_utf8_lossy(&bytes).into_owned()
}
