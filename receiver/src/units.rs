//! Numbers as records and errors show them.

/// Megahertz, with no trailing zeros.
pub fn mhz(hz: f64) -> String {
    format!("{} MHz", hz.round() / 1e6)
}

/// Seconds for a short time, else hours, minutes and seconds.
pub fn duration(seconds: f64) -> String {
    let whole = seconds as u64;
    match whole {
        0..120 => format!("{seconds:.1} s"),
        _ => format!("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60),
    }
}

/// Rounds to some decimals, so that output claims no more than was measured.
pub fn round(value: f64, decimals: i32) -> f64 {
    // Adding zero turns a negative zero into a plain one.
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals) + 0.0
}
