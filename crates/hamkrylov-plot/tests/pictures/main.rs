//! Tests that read back what was drawn.

mod figures;
mod panels;

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

type Rgb = [u8; 3];

const BLUE: Rgb = [0x00, 0x72, 0xb2];
const VERMILION: Rgb = [0xd5, 0x5e, 0x00];

struct Picture {
    width: usize,
    pixels: Vec<Rgb>,
}

impl Picture {
    fn open(path: &Path) -> Self {
        let decoder = png::Decoder::new(BufReader::new(File::open(path).unwrap()));
        let mut reader = decoder.read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut bytes).unwrap().width as usize;
        Self {
            width,
            pixels: bytes.as_chunks().0.to_vec(),
        }
    }

    /// The `(x, y)` of every pixel of this colour.
    fn find(&self, colour: Rgb) -> Vec<(usize, usize)> {
        let indices = (0..self.pixels.len()).filter(|&index| self.pixels[index] == colour);
        indices
            .map(|index| (index % self.width, index / self.width))
            .collect()
    }
}

/// The content of every `<text>` element.
fn texts(svg: &str) -> Vec<&str> {
    let elements = svg.split("</text>").filter(|piece| piece.contains("<text"));
    elements
        .map(|piece| piece.rsplit_once('>').unwrap().1.trim())
        .collect()
}

#[track_caller]
fn assert_says(svg: &str, expected: &[&str]) {
    let texts = texts(svg);
    for text in expected {
        assert!(texts.contains(text), "no `{text}` in {texts:?}");
    }
}
