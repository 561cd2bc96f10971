//! The power envelope of a burst of either generation.

use dump406_dsp::measure::{Envelope, Estimate, Trace};

use super::plot::Plot;

/// The time between the two ramps' 90 % power points.
pub fn burst_length_s(envelope: &Envelope) -> Option<Estimate> {
    let start_s = envelope.rise?.high_s;
    let end_s = envelope.fall?.high_s;
    Some(Estimate {
        value: end_s.value - start_s.value,
        // Smoothing moves both points inwards, so their errors are not independent.
        uncertainty: end_s.uncertainty + start_s.uncertainty,
    })
}

/// The trace's time is in milliseconds.
pub fn power_plot(trace: Trace) -> Plot {
    Plot {
        title: "Power",
        axes: ["ms", "share of full power"],
        curves: vec![trace],
        ..Plot::default()
    }
}
