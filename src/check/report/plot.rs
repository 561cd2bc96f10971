//! A plot as inline SVG.

use plotters::prelude::*;

use crate::check::Plot;

const SIZE: (u32, u32) = (520, 250);
const CURVES: [RGBColor; 2] = [RGBColor(0, 90, 181), RGBColor(0, 140, 110)];
const LIMIT: RGBColor = RGBColor(200, 50, 30);
const FONT: (&str, u32) = ("sans-serif", 16);

pub fn svg(plot: &Plot) -> anyhow::Result<String> {
    let points = || {
        plot.curves
            .iter()
            .chain(&plot.limits)
            .flatten()
            .chain(&plot.dots)
    };
    let span = |part: fn(&(f64, f64)) -> f64, margin: f64| {
        let (low, high) = points()
            .map(part)
            .filter(|value| value.is_finite())
            .fold((0.0, 1e-9), |(low, high), value| {
                (value.min(low), value.max(high))
            });
        low - margin * (high - low)..high + margin * (high - low)
    };
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
    let mut chart = ChartBuilder::on(&area)
        .margin(8)
        .margin_right(20)
        .x_label_area_size(40)
        .y_label_area_size(56)
        .build_cartesian_2d(
            span(|p| p.0, if plot.dots.is_empty() { 0.0 } else { 0.8 }),
            span(|p| p.1, if plot.dots.is_empty() { 0.05 } else { 0.15 }),
        )?;
    let number = |value: &f64| crate::units::round(*value, 3).to_string();
    (chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(FONT)
        .x_labels(8)
        .y_labels(7))
    .x_label_formatter(&number)
    .y_label_formatter(&number)
    .x_desc(plot.axes[0])
    .y_desc(plot.axes[1])
    .draw()?;
    let limits = plot.limits.iter().map(|limit| (limit, &LIMIT));
    for (points, colour) in limits.chain(plot.curves.iter().zip(CURVES.iter().cycle())) {
        chart.draw_series(LineSeries::new(
            points.iter().copied().filter(|point| point.1.is_finite()),
            colour,
        ))?;
    }
    chart.draw_series(
        plot.dots
            .iter()
            .map(|&dot| Circle::new(dot, 2, CURVES[0].filled())),
    )?;
    area.present()?;
    drop((chart, area));
    Ok(svg)
}
