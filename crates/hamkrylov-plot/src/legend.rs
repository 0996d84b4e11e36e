//! One legend for a whole page. It has rows of its own, so it cannot hide data.

use crate::curve::Pen;
use crate::font::{self, LABEL_SIZE};
use crate::page::{LegendEntry, MARGIN, Page};
use crate::palette::curve_colour;
use crate::series::Series;

/// The length of the sample of line before each label, and the gap after it.
pub(crate) const SAMPLE_WIDTH: f64 = 44.0;
pub(crate) const SAMPLE_GAP: f64 = 10.0;
const ENTRY_GAP: f64 = 32.0;
const ROW_HEIGHT: usize = 32;

impl LegendEntry {
    fn width(&self) -> f64 {
        SAMPLE_WIDTH + SAMPLE_GAP + self.label_width + ENTRY_GAP
    }
}

/// Hands out colours by label, in order of appearance.
#[derive(Default)]
pub(crate) struct Pens {
    labels: Vec<String>,
    used: Vec<(String, Pen)>,
}

impl Pens {
    pub fn pen(&mut self, series: &Series) -> Pen {
        let known = self.labels.iter().position(|label| *label == series.label);
        let index = known.unwrap_or_else(|| {
            self.labels.push(series.label.clone());
            self.labels.len() - 1
        });
        let pen = Pen {
            colour: curve_colour(index),
            is_dashed: series.is_dashed,
            has_markers: series.has_markers,
        };
        // Dashes tell two curves of one label apart, but markers alone earn no second entry.
        let is_listed = |(label, listed): &(String, Pen)| {
            *label == series.label && listed.is_dashed == pen.is_dashed
        };
        if !series.label.is_empty() && !self.used.iter().any(is_listed) {
            self.used.push((series.label.clone(), pen));
        }
        pen
    }

    /// Ends the page with centred rows that explain the pens handed out.
    pub fn finish(self, page: &mut Page) {
        let room = (page.width - 2 * MARGIN) as f64;
        let mut rows: Vec<Vec<LegendEntry>> = Vec::new();
        let row_width =
            |row: &[LegendEntry]| row.iter().map(LegendEntry::width).sum::<f64>() - ENTRY_GAP;
        for (label, pen) in self.used {
            let label_width = font::width(&label, LABEL_SIZE).min(room - SAMPLE_WIDTH - SAMPLE_GAP);
            let entry = LegendEntry {
                label,
                pen,
                position: (0.0, 0.0),
                label_width,
            };
            match rows.last_mut() {
                Some(row) if row_width(row) + entry.width() <= room => row.push(entry),
                _ => rows.push(vec![entry]),
            }
        }
        for row in rows {
            let middle = (page.add_row(ROW_HEIGHT) + ROW_HEIGHT / 2) as f64;
            let mut left = (page.width as f64 - row_width(&row)) / 2.0;
            for mut entry in row {
                entry.position = (left, middle);
                left += entry.width();
                page.legend.push(entry);
            }
        }
        page.add_row(MARGIN / 2);
    }
}
