//! Pages as PNG, SVG and GIF files.

mod animation;
mod draw;
mod raster;

use std::fmt::Write as _;
use std::io;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use hamkrylov_formats::output::{MARK, has_extension, replace};
use plotters::prelude::SVGBackend;

pub(crate) use self::animation::Animation;
use crate::Error;
use crate::page::{Content, Page};
use crate::palette::{self, Rgb};
use crate::rect::Rect;

/// Plotters has whole coordinates only. Several units to the pixel keep curves smooth.
const UNITS_PER_PIXEL: f64 = 4.0;
/// Plotters states the size of a font as this multiple of its em.
const FONT_SIZE_PER_EM: f64 = 1.24;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Format {
    Png,
    Svg,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self, Error> {
        if has_extension(path, "png") {
            Ok(Self::Png)
        } else if has_extension(path, "svg") {
            Ok(Self::Svg)
        } else {
            Err(Error::UnknownFormat {
                path: path.to_owned(),
                expected: ".png or .svg",
            })
        }
    }

    pub fn save(self, page: &Page, path: &Path) -> Result<(), Error> {
        let bytes = match self {
            Self::Png => png(page),
            Self::Svg => svg(page),
        };
        write_file(path, bytes)
    }
}

fn write_file(path: &Path, bytes: io::Result<Vec<u8>>) -> Result<(), Error> {
    bytes
        .and_then(|bytes| replace(path, |out| out.write_all(&bytes)))
        .map_err(|reason| Error::Write {
            path: path.to_owned(),
            reason,
        })
}

fn heat_maps(page: &Page) -> impl Iterator<Item = (Rect, &[u8])> {
    page.charts.iter().filter_map(|chart| match &chart.content {
        Content::HeatMap(levels) => Some((chart.frame, &levels[..])),
        Content::Curves(_) => None,
    })
}

fn png(page: &Page) -> io::Result<Vec<u8>> {
    encode_png(
        page.width,
        page.height,
        raster::pixels(page)?.as_flattened(),
        None,
    )
}

/// With a palette, `data` holds one index a pixel. Without, it holds red, green and blue.
fn encode_png(
    width: usize,
    height: usize,
    data: &[u8],
    palette: Option<&[Rgb]>,
) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    match palette {
        Some(colours) => {
            encoder.set_color(png::ColorType::Indexed);
            encoder.set_palette(colours.as_flattened());
        }
        None => encoder.set_color(png::ColorType::Rgb),
    }
    encoder.add_text_chunk("Comment".into(), MARK.into())?;
    let mut writer = encoder.write_header()?;
    writer.write_image_data(data)?;
    writer.finish()?;
    Ok(bytes)
}

/// Text and lines stay vectors. Heat maps lie beneath them as embedded PNG images.
fn svg(page: &Page) -> io::Result<Vec<u8>> {
    let Page { width, height, .. } = *page;
    // The coordinates of a page are those of pixel centres.
    let bounds = |Rect {
                      left,
                      top,
                      width,
                      height,
                  }| {
        [
            left as f64 - 0.5,
            top as f64 - 0.5,
            width as f64,
            height as f64,
        ]
        .map(|n| n * UNITS_PER_PIXEL)
    };
    let [x, y, w, h] = bounds(Rect {
        left: 0,
        top: 0,
        width,
        height,
    });
    let mut svg = format!(
        "<svg width=\"{width}\" height=\"{height}\" viewBox=\"{x} {y} {w} {h}\" \
         xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
         stroke-linejoin=\"round\" stroke-linecap=\"round\">\n<!-- {MARK} -->\n\
         <rect x=\"{x}\" y=\"{y}\" width=\"{w}\" height=\"{h}\" fill=\"#FFFFFF\"/>\n"
    );
    let mut shapes = String::new();
    draw::page(
        SVGBackend::with_string(&mut shapes, (w as u32, h as u32)),
        page,
    )?;

    let colours = palette::field_colours();
    for (frame, levels) in heat_maps(page) {
        let image = encode_png(frame.width, frame.height, levels, Some(&colours))?;
        let [x, y, w, h] = bounds(frame);
        writeln!(
            svg,
            "<image x=\"{x}\" y=\"{y}\" width=\"{w}\" height=\"{h}\" \
             xlink:href=\"data:image/png;base64,{}\"/>",
            BASE64_STANDARD.encode(image)
        )
        .map_err(io::Error::other)?;
    }
    // The opening tag above replaces the one that plotters wrote.
    svg.extend(shapes.split_once('>').map(|(_, rest)| rest.trim_start()));
    Ok(svg.into_bytes())
}
