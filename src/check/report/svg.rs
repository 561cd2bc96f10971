//! A plot as inline SVG.

use std::ops::Range;

use plotters::prelude::*;

use crate::check::Plot;
use crate::units::round;

const SIZE_PX: (u32, u32) = (520, 250);
const CURVE_COLOURS: [RGBColor; 2] = [RGBColor(0, 90, 181), RGBColor(0, 140, 110)];
const LIMIT_COLOUR: RGBColor = RGBColor(200, 50, 30);
const FONT: (&str, u32) = ("sans-serif", 16);
const DOT_RADIUS_PX: i32 = 2;
const TICK_DECIMALS: i32 = 3;

/// The room at each end of x and of y, as a share of the data's span.
const CURVE_MARGINS: (f64, f64) = (0.0, 0.05);
/// A constellation is square, and the plot is wide.
const DOT_MARGINS: (f64, f64) = (0.8, 0.15);
/// An axis is never empty.
const MIN_SPAN: f64 = 1e-9;

pub fn draw(plot: &Plot) -> anyhow::Result<String> {
    let mut svg = String::new();
    draw_into(plot, &mut svg)?;
    Ok(svg)
}

fn draw_into(plot: &Plot, svg: &mut String) -> anyhow::Result<()> {
    let (x_range, y_range) = axis_ranges(plot);
    let area = SVGBackend::with_string(svg, SIZE_PX).into_drawing_area();
    let mut chart = ChartBuilder::on(&area)
        .margin(8)
        .margin_right(20)
        .x_label_area_size(40)
        .y_label_area_size(56)
        .build_cartesian_2d(x_range, y_range)?;
    let tick_label = |value: &f64| round(*value, TICK_DECIMALS).to_string();
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(FONT)
        .x_labels(8)
        .y_labels(7)
        .x_label_formatter(&tick_label)
        .y_label_formatter(&tick_label)
        .x_desc(plot.axes[0])
        .y_desc(plot.axes[1])
        .draw()?;

    let limits = plot.limits.iter().map(|limit| (limit, &LIMIT_COLOUR));
    let curves = plot.curves.iter().zip(CURVE_COLOURS.iter().cycle());
    for (trace, colour) in limits.chain(curves) {
        let points = trace.iter().copied().filter(|(_, y)| y.is_finite());
        chart.draw_series(LineSeries::new(points, colour))?;
    }
    let circle = |&centre| Circle::new(centre, DOT_RADIUS_PX, CURVE_COLOURS[0].filled());
    chart.draw_series(plot.dots.iter().map(circle))?;
    area.present()?;
    Ok(())
}

fn axis_ranges(plot: &Plot) -> (Range<f64>, Range<f64>) {
    let traces = plot.curves.iter().chain(&plot.limits);
    let points = traces.flatten().chain(&plot.dots);
    let (x_margin, y_margin) = if plot.dots.is_empty() {
        CURVE_MARGINS
    } else {
        DOT_MARGINS
    };
    (
        axis_range(points.clone().map(|&(x, _)| x), x_margin),
        axis_range(points.map(|&(_, y)| y), y_margin),
    )
}

/// A range that holds zero and every value.
fn axis_range(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let mut low = 0.0;
    let mut high = MIN_SPAN;
    for value in values.filter(|value| value.is_finite()) {
        low = value.min(low);
        high = value.max(high);
    }
    let room = margin * (high - low);
    low - room..high + room
}
