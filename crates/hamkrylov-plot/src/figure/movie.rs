//! The layout of an animation. A first pass over the frames fixes one scale for all of them.

use super::field::Field;
use super::planes::{Plane, add_colour_bar, snapshot_size};
use crate::axis::{Axis, Scale, extent};
use crate::legend::Pens;
use crate::page::{self, CHART_TITLE_HEIGHT, MARGIN, Page, X_AXIS_HEIGHT};
use crate::rect::Rect;
use crate::render::Animation;
use crate::{Error, Panel, Series};

const MOST_PICTURES: usize = 100;
const PROFILE_WIDTH: usize = 760;
const PROFILE_HEIGHT: usize = 380;
const SNAPSHOT_SIDE: usize = 480;

pub(super) fn record(
    title: &str,
    field: &mut Field,
    animation: &mut Animation,
) -> Result<(), Error> {
    let frames = field.evenly_timed(MOST_PICTURES);
    let mut extremes = Vec::new();
    for &frame in &frames {
        extremes.extend(
            extent(field.read(frame)?.iter().copied())
                .into_iter()
                .flatten(),
        );
    }
    let scale = Axis::spanning(&field.label(), Scale::Linear, extremes);
    for frame in frames {
        let page = match field.axes.len() {
            1 => profile(title, field, frame, scale.clone().padded())?,
            _ => snapshot(title, field, frame, scale.clone())?,
        };
        animation.push(&page)?;
    }
    Ok(())
}

fn profile(title: &str, field: &mut Field, frame: usize, y: Axis) -> Result<Page, Error> {
    let (width, height) = (PROFILE_WIDTH, PROFILE_HEIGHT);
    let positions = field.axes[0].iter().copied();
    let points = positions.zip(field.read(frame)?.iter().copied()).collect();
    let panel = Panel::new(field.caption(frame), "", "").series(Series::new("", points));

    let axis_width = page::y_axis_width(&y, height);
    let mut page = Page::new(title, axis_width + width + 3 * MARGIN);
    let top = page.add_row(CHART_TITLE_HEIGHT + height + X_AXIS_HEIGHT) + CHART_TITLE_HEIGHT;
    let frame = Rect {
        left: MARGIN + axis_width,
        top,
        width,
        height,
    };
    page.charts.push(panel.chart(
        frame,
        [field.space_axis(0), y],
        axis_width,
        &mut Pens::default(),
    ));
    Ok(page)
}

fn snapshot(title: &str, field: &mut Field, frame: usize, colours: Axis) -> Result<Page, Error> {
    let (width, height) = snapshot_size(field, SNAPSHOT_SIDE);
    let plane = Plane::snapshot(field, frame, width, height)?;
    let axes = [field.space_axis(0), field.space_axis(1)];

    let mut page = Page::new(title, 0);
    let top = page.add_row(CHART_TITLE_HEIGHT + height + X_AXIS_HEIGHT) + CHART_TITLE_HEIGHT;
    let left = MARGIN + page::y_axis_width(&axes[1], height);
    page.charts
        .push(plane.chart((left, top), field.caption(frame), axes, &colours));
    add_colour_bar(
        &mut page,
        Rect {
            left,
            top,
            width,
            height,
        },
        colours,
    );
    Ok(page)
}
