//! Where a signal is, and how strong.

/// The ceiling for C/N0, which a noiseless recording would otherwise push to infinity.
pub(crate) const MAX_CN0_DBHZ: f32 = 120.0;

/// A signal's carrier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Carrier {
    /// Counted from the baseband's centre. For a beacon, it is that in the middle of the preamble.
    pub frequency_hz: f64,
    /// The signal's power, relative to full scale.
    pub power_dbfs: f32,
    /// That power over the noise density.
    pub cn0_dbhz: f32,
}

impl Carrier {
    /// The noise density is in power per hertz.
    pub fn new(frequency_hz: f64, power: f32, noise_density: f32) -> Self {
        let power_dbfs = 10.0 * power.max(f32::MIN_POSITIVE).log10();
        let noise_dbfs_hz = 10.0 * noise_density.max(0.0).log10();
        let cn0_dbhz = (power_dbfs - noise_dbfs_hz).min(MAX_CN0_DBHZ);
        Self {
            frequency_hz,
            power_dbfs,
            cn0_dbhz,
        }
    }
}
