//! A sequence of pages as a looping GIF.

use std::collections::HashMap;
use std::io;
use std::path::Path;

use hamkrylov_formats::output::{MARK, has_extension};

use super::{raster, write_file};
use crate::Error;
use crate::page::Page;
use crate::palette::{self, Rgb};

/// How long a page is shown, in hundredths of a second.
const DELAY: u16 = 7;

pub(crate) struct Animation<'a> {
    path: &'a Path,
    /// One palette for all pages, so that nothing flickers.
    colours: Vec<Rgb>,
    nearest: HashMap<Rgb, u8>,
    frames: Vec<gif::Frame<'static>>,
}

impl<'a> Animation<'a> {
    pub fn new(path: &'a Path) -> Result<Self, Error> {
        if !has_extension(path, "gif") {
            return Err(Error::UnknownFormat {
                path: path.to_owned(),
                expected: ".gif",
            });
        }
        let shades =
            |ink| (0..=24).map(move |step| palette::blend([255; 3], ink, step as f32 / 24.0));
        let mut colours = palette::field_colours();
        colours.extend(shades([0; 3]).chain(shades(palette::curve_colour(0))));
        Ok(Self {
            path,
            colours,
            nearest: HashMap::new(),
            frames: Vec::new(),
        })
    }

    /// All pages must have the same size.
    pub fn push(&mut self, page: &Page) -> Result<(), Error> {
        let pixels = raster::pixels(page).map_err(|reason| Error::Write {
            path: self.path.to_owned(),
            reason,
        })?;
        let mut indices = Vec::with_capacity(pixels.len());
        for run in pixels.chunk_by(|a, b| a == b) {
            indices.extend(std::iter::repeat_n(self.index(run[0]), run.len()));
        }
        let mut frame =
            gif::Frame::from_indexed_pixels(page.width as u16, page.height as u16, indices, None);
        frame.delay = DELAY;
        frame.make_lzw_pre_encoded();
        self.frames.push(frame);
        Ok(())
    }

    pub fn save(self) -> Result<(), Error> {
        write_file(self.path, self.encode().map_err(io::Error::other))
    }

    fn index(&mut self, colour: Rgb) -> u8 {
        let distance = |other: Rgb| -> u32 {
            colour
                .iter()
                .zip(other)
                .map(|(a, b)| u32::from(a.abs_diff(b)).pow(2))
                .sum()
        };
        *self.nearest.entry(colour).or_insert_with(|| {
            let indexed = self.colours.iter().zip(0..=u8::MAX);
            indexed
                .min_by_key(|&(&other, _)| distance(other))
                .map_or(0, |(_, index)| index)
        })
    }

    fn encode(&self) -> Result<Vec<u8>, gif::EncodingError> {
        let (width, height) = self.frames.first().map_or((1, 1), |f| (f.width, f.height));
        let mut encoder =
            gif::Encoder::new(Vec::new(), width, height, self.colours.as_flattened())?;
        encoder.set_repeat(gif::Repeat::Infinite)?;
        encoder.write_raw_extension(gif::Extension::Comment.into(), &[MARK.as_bytes()])?;
        for frame in &self.frames {
            encoder.write_lzw_pre_encoded_frame(frame)?;
        }
        Ok(encoder.into_inner()?)
    }
}
