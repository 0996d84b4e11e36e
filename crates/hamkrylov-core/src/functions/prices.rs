//! About what the work on one vector costs, on one core.

use super::call::Call;

/// The entries in a row that an operator of unknown make is taken to cost.
const UNKNOWN_ROW: f64 = 12.0;

/// Nanoseconds for each term: to make it, and to add it to one sum.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prices {
    pub product: f64,
    pub sum: f64,
}

pub(super) fn row_length(call: &Call<'_>) -> f64 {
    let surveyed = || {
        call.details
            .survey()
            .map_or(UNKNOWN_ROW, |survey| survey.row_length)
    };
    call.details
        .spectrum()
        .map_or_else(surveyed, |spectrum| spectrum.row_length)
}

pub(super) fn prices(call: &Call<'_>) -> Prices {
    let dim = call.global_dim as f64;
    Prices {
        product: 100.0 + dim * (0.3 + 0.25 * row_length(call)),
        sum: 30.0 + 0.2 * dim,
    }
}
