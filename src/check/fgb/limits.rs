//! What C/S T.001 limits in one burst, and to what. Each quantity names its clause.

use std::ops::RangeInclusive;

use dump406_message::{Beacon, BeaconType, ProtocolKind};

use crate::check::mask::Mask;
use crate::check::measurement::{Quantity, quantity};

pub const FREQUENCY: Quantity = quantity(
    "carrier_frequency_hz",
    "Carrier frequency",
    "Hz",
    "T.001 2.3.1",
);

pub const STABILITY: Quantity = quantity(
    "short_term_stability_ppb",
    "Short-term stability",
    "ppb",
    "T.001 2.3.1",
);
pub const MAX_INSTABILITY_PPB: f64 = 2.0;

pub const PREAMBLE: Quantity = quantity("preamble_ms", "Preamble", "ms", "T.001 2.2.3");
/// 160 ms ± 1 %.
pub const PREAMBLE_MS: RangeInclusive<f64> = 158.4..=161.6;

pub const BURST: Quantity = quantity("burst_ms", "Burst length", "ms", "T.001 2.2.2");
const SHORT_BURST_MS: f64 = 440.0;
const LONG_BURST_MS: f64 = 520.0;
const BURST_TOLERANCE: f64 = 0.01;

pub const BIT_RATE: Quantity = quantity("bit_rate_bps", "Bit rate", "bit/s", "T.001 2.2.4");
const NOMINAL_BIT_RATE_BPS: f64 = 400.0;

pub const SYNC: Quantity = quantity("wrong_sync_bits", "Wrong sync bits", "", "T.001 2.2.4");
pub const SENSE: Quantity = quantity("modulation_sense", "Modulation sense", "", "T.001 2.3.5");

pub const POSITIVE_PHASE: Quantity =
    quantity("phase_positive_rad", "Positive phase", "rad", "T.001 2.3.6");
pub const POSITIVE_PHASE_RAD: RangeInclusive<f64> = 1.0..=1.2;

pub const NEGATIVE_PHASE: Quantity =
    quantity("phase_negative_rad", "Negative phase", "rad", "T.001 2.3.6");
pub const NEGATIVE_PHASE_RAD: RangeInclusive<f64> = -1.2..=-1.0;

pub const RISE: Quantity = quantity("rise_us", "Rise time", "µs", "T.001 2.3.6");
pub const FALL: Quantity = quantity("fall_us", "Fall time", "µs", "T.001 2.3.6");

pub const SYMMETRY: Quantity = quantity("symmetry", "Symmetry", "", "T.001 2.3.6");
pub const MAX_ASYMMETRY: f64 = 0.05;

pub const POWER_RISE: Quantity = quantity("power_rise_ms", "Power rise time", "ms", "T.001 2.3.2");
pub const POWER: Quantity = quantity("power_dbm", "Power", "dBm", "T.001 2.3.2");
/// Takes the place of [`POWER`] on a bench that is not calibrated.
pub const RELATIVE_POWER: Quantity =
    quantity("power_dbfs", "Power, relative", "dBFS", "T.001 2.3.2");

pub const MASK: Mask = Mask {
    quantity: quantity(
        "spurious_mask_db",
        "Worst excess over the mask",
        "dB",
        "T.001 2.3.4",
    ),
    limit_dbc: mask_dbc,
    // Just beyond the last step.
    min_reach_hz: 25e3,
};

/// Figure 2.4.
fn mask_dbc(offset_hz: f64) -> Option<f64> {
    match offset_hz {
        24e3.. => Some(-40.0),
        12e3.. => Some(-35.0),
        7e3.. => Some(-30.0),
        3e3.. => Some(-20.0),
        _ => None,
    }
}

pub fn burst_ms(is_short: bool) -> RangeInclusive<f64> {
    let nominal_ms = if is_short {
        SHORT_BURST_MS
    } else {
        LONG_BURST_MS
    };
    around(nominal_ms, BURST_TOLERANCE)
}

/// `tolerance` is a share of the nominal value.
fn around(nominal: f64, tolerance: f64) -> RangeInclusive<f64> {
    nominal * (1.0 - tolerance)..=nominal * (1.0 + tolerance)
}

/// The limits that depend on the type of beacon.
pub struct TypeLimits {
    /// As a share of the nominal rate.
    bit_rate_tolerance: f64,
    /// The modulation's rise and fall times.
    pub edge_us: RangeInclusive<f64>,
    pub max_power_rise_ms: f64,
    pub power_dbm: RangeInclusive<f64>,
}

impl TypeLimits {
    const USUAL: Self = Self {
        bit_rate_tolerance: 0.01,
        edge_us: 50.0..=250.0,
        max_power_rise_ms: 5.0,
        power_dbm: 35.0..=39.0,
    };
    const RETURN_LINK: Self = Self {
        bit_rate_tolerance: 0.001,
        ..Self::USUAL
    };
    const ELT_DT: Self = Self {
        bit_rate_tolerance: 0.001,
        edge_us: 50.0..=150.0,
        max_power_rise_ms: 2.0,
        power_dbm: 36.0..=39.0,
    };

    /// An unreadable burst is held to the usual limits, which are the loosest.
    pub fn of(beacon: Option<&Beacon>) -> Self {
        match beacon {
            Some(beacon) if beacon.beacon_type == Some(BeaconType::EltDt) => Self::ELT_DT,
            Some(beacon) if beacon.protocol_kind == ProtocolKind::RlsLocation => Self::RETURN_LINK,
            _ => Self::USUAL,
        }
    }

    pub fn bit_rate_bps(&self) -> RangeInclusive<f64> {
        around(NOMINAL_BIT_RATE_BPS, self.bit_rate_tolerance)
    }
}
