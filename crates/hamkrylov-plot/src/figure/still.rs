//! The layout of a still picture: the field, and curves over time below it.

use super::field::Field;
use super::planes::{Plane, add_colour_bar, colour_scale, snapshot_size};
use crate::axis::{Axis, Scale};
use crate::legend::Pens;
use crate::page::{self, CHART_TITLE_HEIGHT, MARGIN, Page, X_AXIS_HEIGHT};
use crate::rect::Rect;
use crate::{Error, Panel};

const SPACE_TIME_WIDTH: usize = 1200;
const SPACE_TIME_HEIGHT: usize = 500;
const PANEL_HEIGHT: usize = 300;
const SNAPSHOTS: usize = 6;

pub(super) fn page(title: &str, field: &mut Field, panels: &[Panel]) -> Result<Page, Error> {
    let mut page = Page::new(title, 0);
    let widths = panels
        .iter()
        .map(|panel| page::y_axis_width(&panel.y_axis(), PANEL_HEIGHT));
    let axis_width = widths.max().unwrap_or(0);
    let maps = match field.axes.len() {
        1 => add_space_time(&mut page, field, axis_width)?,
        _ => add_snapshots(&mut page, field, axis_width)?,
    };

    let mut pens = Pens::default();
    for panel in panels {
        let top = page.add_row(MARGIN / 2 + PANEL_HEIGHT + X_AXIS_HEIGHT) + MARGIN / 2;
        let frame = Rect {
            top,
            height: PANEL_HEIGHT,
            ..maps
        };
        let axes = [panel.x_axis(), panel.y_axis()];
        page.charts
            .push(panel.chart(frame, axes, maps.left - MARGIN, &mut pens));
    }
    pens.finish(&mut page);
    Ok(page)
}

/// Time runs across, so that it lines up with the curves. Returns the frame of the map.
fn add_space_time(
    page: &mut Page,
    field: &mut Field,
    least_axis_width: usize,
) -> Result<Rect, Error> {
    let time = Axis::spanning("time t", Scale::Linear, field.times.iter().copied());
    let planes = [Plane::space_time(
        field,
        &time,
        SPACE_TIME_WIDTH,
        SPACE_TIME_HEIGHT,
    )?];
    let colours = colour_scale(field, &planes);
    let space = field.space_axis(0);
    let axis_width = page::y_axis_width(&space, SPACE_TIME_HEIGHT).max(least_axis_width);

    let corner = (
        MARGIN + axis_width,
        page.add_row(SPACE_TIME_HEIGHT + X_AXIS_HEIGHT),
    );
    let mut chart = planes[0].chart(corner, String::new(), [time, space], &colours);
    chart.y_axis_width = axis_width;
    let frame = chart.frame;
    page.charts.push(chart);
    add_colour_bar(page, frame, colours);
    Ok(frame)
}

/// Returns the rectangle around the frames of all snapshots.
fn add_snapshots(
    page: &mut Page,
    field: &mut Field,
    least_axis_width: usize,
) -> Result<Rect, Error> {
    let mut frames = match field.times.len() {
        few @ ..=SNAPSHOTS => (0..few).collect(),
        _ => field.evenly_timed(SNAPSHOTS),
    };
    frames.dedup();
    let (columns, side) = match frames.len() {
        1 => (1, 720),
        2 | 4 => (2, 480),
        _ => (3, 360),
    };
    let (width, height) = snapshot_size(field, side);
    let planes = frames
        .iter()
        .map(|&frame| Plane::snapshot(field, frame, width, height))
        .collect::<Result<Vec<_>, _>>()?;
    let colours = colour_scale(field, &planes);

    let axes = [field.space_axis(0), field.space_axis(1)];
    let axis_width = page::y_axis_width(&axes[1], height);
    let left = MARGIN + axis_width.max(least_axis_width);
    let pitch = width + MARGIN + axis_width;
    let first_top = page.height + CHART_TITLE_HEIGHT;
    let mut top = first_top;
    for (index, (plane, &frame)) in planes.iter().zip(&frames).enumerate() {
        let column = index % columns;
        if column == 0 {
            top = page.add_row(CHART_TITLE_HEIGHT + height + X_AXIS_HEIGHT) + CHART_TITLE_HEIGHT;
        }
        let corner = (left + column * pitch, top);
        page.charts
            .push(plane.chart(corner, field.caption(frame), axes.clone(), &colours));
    }
    let maps = Rect {
        left,
        top: first_top,
        width: (columns - 1) * pitch + width,
        height: top + height - first_top,
    };
    add_colour_bar(page, maps, colours);
    Ok(maps)
}
