//! The data of a plot. `report` draws it.

use dump406_dsp::measure::Trace;

/// A curve or several, with the limits to draw beside them.
#[derive(Clone, Debug, Default)]
pub struct Plot {
    pub title: &'static str,
    /// The labels of x and y.
    pub axes: [&'static str; 2],
    pub curves: Vec<Trace>,
    pub limits: Vec<Trace>,
    pub dots: Trace,
}

/// Counts a trace's time from `origin_s`, in another unit.
pub fn rescale_time(trace: &Trace, origin_s: f64, units_per_s: f64) -> Trace {
    trace
        .iter()
        .map(|&(time_s, value)| ((time_s - origin_s) * units_per_s, value))
        .collect()
}

pub fn horizontal_line(y: f64, from_x: f64, to_x: f64) -> Trace {
    vec![(from_x, y), (to_x, y)]
}
