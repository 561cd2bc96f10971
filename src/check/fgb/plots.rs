//! The plots of a first-generation burst.

use std::ops::Range;

use dump406_dsp::fgb::PREAMBLE_S;
use dump406_dsp::measure::Trace;
use dump406_dsp::measure::fgb::Measured;

use super::limits::{NEGATIVE_PHASE_RAD, POSITIVE_PHASE_RAD};
use crate::check::envelope::power_plot;
use crate::check::plot::{Plot, horizontal_line, rescale_time};

/// What each plot shows of time: a long burst, the 24 bits of sync, and one edge, with margins.
const POWER_SPAN_MS: Range<f64> = -40.0..600.0;
const SYNC_SPAN_MS: Range<f64> = -5.0..65.0;
const EDGE_SPAN_US: Range<f64> = -600.0..600.0;

pub fn power(measured: &Measured) -> Plot {
    let start_s = match measured.envelope.rise {
        Some(rise) => rise.high_s.value,
        None => measured.data_start_s.value - PREAMBLE_S,
    };
    let mut trace = rescale_time(&measured.envelope.trace, start_s, 1e3);
    trace.retain(|(ms, _)| POWER_SPAN_MS.contains(ms));
    power_plot(trace)
}

pub fn phase(measured: &Measured) -> Plot {
    Plot {
        title: "Phase through the sync",
        axes: ["ms from the first bit", "rad"],
        curves: vec![rescale_time(&measured.phase_trace, 0.0, 1e3)],
        limits: phase_limits(SYNC_SPAN_MS),
        dots: vec![],
    }
}

pub fn edges(measured: &Measured) -> Plot {
    let in_us = |trace| rescale_time(trace, 0.0, 1e6);
    Plot {
        title: "Mean rising and falling edge",
        axes: ["µs", "rad"],
        curves: measured.edge_traces.iter().map(in_us).collect(),
        limits: phase_limits(EDGE_SPAN_US),
        dots: vec![],
    }
}

fn phase_limits(span: Range<f64>) -> Vec<Trace> {
    let levels_rad = [
        *POSITIVE_PHASE_RAD.start(),
        *POSITIVE_PHASE_RAD.end(),
        *NEGATIVE_PHASE_RAD.end(),
        *NEGATIVE_PHASE_RAD.start(),
    ];
    levels_rad
        .map(|level| horizontal_line(level, span.start, span.end))
        .into()
}
