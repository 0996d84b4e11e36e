//! A rectangle of pixels.

#[derive(Debug, Clone, Copy)]
pub(crate) struct Rect {
    pub left: usize,
    pub top: usize,
    pub width: usize,
    pub height: usize,
}

impl Rect {
    /// The pixel at these fractions of the way from the lower left corner.
    pub fn at(&self, across: f64, up: f64) -> (f64, f64) {
        (
            self.left as f64 + across * (self.width - 1) as f64,
            self.top as f64 + (1.0 - up) * (self.height - 1) as f64,
        )
    }
}
