//! The flags that make a test recording less than perfect.

use anyhow::{Context, Result, anyhow};
use dump406_dsp::fgb::Transmitter;
use dump406_dsp::sgb::{self, Pulse};
use dump406_dsp::synth::{Channel, Fading, Radio};

use super::fields::one_of;
use crate::cli::within;
use crate::units::parse_hz;

const PULSES: [(&str, Pulse); 3] = [
    ("half-sine", Pulse::HalfSine),
    ("root-raised-cosine", Pulse::RootRaisedCosine),
    ("rectangular", Pulse::Rectangular),
];

const PATHS: [(&str, Fading); 4] = [
    ("rician", Fading::Rician),
    ("rayleigh", Fading::Rayleigh),
    ("two-rays", Fading::TwoRays),
    ("waves", Fading::Waves),
];

#[derive(clap::Args)]
#[group(id = "impairments")]
#[command(next_help_heading = "Impairments")]
pub struct Flags {
    /// Invert these bits, by the standard's numbering
    #[arg(long, value_name = "BITS", value_delimiter = ',')]
    flip: Vec<usize>,
    /// The length of the unmodulated carrier
    #[arg(long, default_value_t = 160.0, value_parser = within(0.0, 1000.0), value_name = "MS")]
    preamble_ms: f64,
    /// Bits a second
    #[arg(long, default_value_t = 400.0, value_parser = within(200.0, 800.0), value_name = "BPS")]
    bit_rate: f64,
    /// The phase deviation: one size for both, or the positive and then the negative
    #[arg(
        long,
        default_value = "1.1",
        value_parser = within(0.0, 3.0),
        value_name = "RAD",
        value_delimiter = ','
    )]
    deviation: Vec<f64>,
    /// The edges' length: one for both, or the rise and then the fall
    #[arg(
        long,
        default_value = "150",
        value_parser = within(0.0, 800.0),
        value_name = "US",
        value_delimiter = ','
    )]
    edge_us: Vec<f64>,
    /// How much longer the positive half of a bit lasts, as a share of its length
    #[arg(long, default_value_t = 0.0, value_parser = within(-0.2, 0.2), value_name = "SHARE")]
    asymmetry: f64,
    /// From 10 % to 90 % power
    #[arg(long, default_value_t = 1.0, value_parser = within(0.0, 100.0), value_name = "MS")]
    power_rise_ms: f64,
    /// The shape of a second-generation chip
    #[arg(long, default_value = "half-sine", value_parser = one_of(&PULSES))]
    pulse: Pulse,
    /// Chips a second
    #[arg(long, default_value_t = 38_400.0, value_parser = within(30e3, 50e3), value_name = "HZ")]
    chip_rate: f64,
    /// How far Q comes after I
    #[arg(long, default_value_t = 0.5, value_parser = within(0.0, 1.0), value_name = "CHIPS")]
    q_delay: f64,
    /// Q's amplitude over I's
    #[arg(long, default_value_t = 1.0, value_parser = within(0.0, 10.0), value_name = "RATIO")]
    q_gain: f64,
    /// The carrier's drift
    #[arg(long, default_value_t = 0.0, value_parser = within(-1e4, 1e4), value_name = "HZ/S")]
    drift: f64,
    /// How far off the carrier starts. It settles with a time constant of 50 ms
    #[arg(long, default_value_t = 0.0, value_parser = within(-1e4, 1e4), value_name = "HZ")]
    key_up: f64,
    /// How fast the power falls during a burst
    #[arg(long, default_value_t = 0.0, value_parser = within(0.0, 200.0), value_name = "DB/S")]
    droop: f64,
    /// Oscillator phase noise, as a line width
    #[arg(long, default_value_t = 0.0, value_parser = within(0.0, 1e3), value_name = "HZ")]
    phase_noise: f64,
    /// Fading, as the echoes' largest Doppler shift or the waves a second. At 406 MHz, 10 Hz is 27
    /// km/h
    #[arg(long, default_value_t = 0.0, value_parser = within(0.0, 1e3), value_name = "HZ")]
    fading: f64,
    /// The shape of that fading
    #[arg(long, default_value = "rician", value_parser = one_of(&PATHS), requires = "fading")]
    path: Fading,
    /// How many times a second the signal vanishes, at random
    #[arg(long, default_value_t = 0.0, value_parser = within(0.0, 1e3), value_name = "N")]
    dropouts: f64,
    /// For how long it then does
    #[arg(
        long,
        default_value_t = 3.0,
        value_parser = within(0.0, 1e3),
        value_name = "MS",
        requires = "dropouts"
    )]
    dropout_ms: f64,
    /// Add steady carriers at these offsets
    #[arg(
        long,
        value_parser = parse_hz,
        value_name = "HZ",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub spur: Vec<f64>,
    /// Their strength
    #[arg(long, default_value_t = 45.0, value_parser = within(0.0, 140.0), value_name = "DB-HZ")]
    pub spur_cn0: f64,
    /// Clicks a second, each 40 dB above the noise
    #[arg(long, default_value_t = 0.0, value_parser = within(0.0, 1e5), value_name = "N")]
    impulses: f64,
    /// The noise's level, which sets the signals' too. Raise it to clip [default: -26, or less so
    /// as not to clip]
    #[arg(long, value_parser = within(-120.0, 20.0), value_name = "DB")]
    pub noise_dbfs: Option<f64>,
    /// Leave the noise out
    #[arg(long)]
    pub no_noise: bool,
    /// Add the radio's mirror image at this level
    #[arg(long, value_parser = within(-120.0, 0.0), value_name = "DB")]
    image_db: Option<f64>,
    /// Add a spike at 0 Hz, as a share of full scale
    #[arg(long, default_value_t = 0.0, value_parser = within(-1.0, 1.0), value_name = "SHARE")]
    dc_offset: f64,
    /// Write Q before I
    #[arg(long)]
    swap_iq: bool,
}

impl Flags {
    /// Inverts the bits that `--flip` names.
    pub fn flip_bits(&self, bits: &mut [bool]) -> Result<()> {
        let count = bits.len();
        for &number in &self.flip {
            let bit = bits
                .get_mut(number.wrapping_sub(1))
                .with_context(|| format!("--flip {number}: the bits are numbered 1 to {count}"))?;
            *bit = !*bit;
        }
        Ok(())
    }

    pub fn transmitter(&self) -> Result<Transmitter> {
        let pair = |values: &[f64], flag: &str| match *values {
            [both] => Ok((both, both)),
            [first, second] => Ok((first, second)),
            _ => Err(anyhow!("{flag} takes one value or two")),
        };
        let (positive_rad, negative_rad) = pair(&self.deviation, "--deviation")?;
        let (rise_us, fall_us) = pair(&self.edge_us, "--edge-us")?;
        Ok(Transmitter {
            preamble_s: self.preamble_ms / 1e3,
            bit_rate_bps: self.bit_rate,
            positive_rad,
            negative_rad,
            rise_s: rise_us / 1e6,
            fall_s: fall_us / 1e6,
            asymmetry: self.asymmetry,
            power_rise_s: self.power_rise_ms / 1e3,
        })
    }

    pub fn sgb_transmitter(&self) -> sgb::Transmitter {
        sgb::Transmitter {
            pulse: self.pulse,
            chip_rate_hz: self.chip_rate,
            q_delay_chips: self.q_delay,
            q_gain: self.q_gain,
        }
    }

    pub fn channel(&self) -> Channel {
        Channel {
            drift_hz_s: self.drift,
            key_up_hz: self.key_up,
            droop_db_s: self.droop,
            phase_noise_hz: self.phase_noise,
            fading: self.path,
            fading_hz: self.fading,
            dropouts_per_s: self.dropouts,
            dropout_s: self.dropout_ms / 1e3,
        }
    }

    pub fn radio(&self) -> Radio {
        Radio {
            impulses_per_s: self.impulses,
            image: self
                .image_db
                .map_or(0.0, |db| 10_f64.powf(db / 20.0) as f32),
            dc_offset: self.dc_offset as f32,
            swap_iq: self.swap_iq,
        }
    }
}
