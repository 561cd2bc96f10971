//! The flags that say what a test recording's beacons send.

use anyhow::{Context, Result, bail};
use dump406_dsp::synth::Waveform;
use dump406_message::{fgb, hex, sgb};
use dump406_receiver::host::SGB_CARRIER_HZ;
use tracing::{info, warn};

use super::companions::{self, Request};
use super::transmission::{Burst, Defaults, Transmission};
use super::{fields, impairments};

/// For 406 MHz bursts, and for noise alone.
const BEACON_DEFAULTS: Defaults = Defaults {
    centre_hz: 406_050_000.0,
    audio_rate_hz: 24e3,
    cn0_dbhz: 50.0,
};
const BEACON_INTERVAL_S: f64 = 1.25;
const FGB_CHANNEL_HZ: f64 = 406_037_000.0;
/// The length of a second-generation message, with its BCH code.
const SGB_BITS: usize = 250;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Sync {
    /// As in a self-test, which ground stations ignore
    SelfTest,
    /// As in a real alert
    Normal,
}

#[derive(clap::Args)]
#[group(id = "messages")]
pub struct Flags {
    /// Messages in hex, sent exactly as written: bits 25 on (22 or 30 digits), whole frames (28 or
    /// 36), or second-generation ones (51 or 63)
    #[arg(value_name = "HEX")]
    hex: Vec<String>,
    /// The frame sync or spreading code, or for another signal whether it is a test [default:
    /// self-test, unless a whole frame brings its own]
    #[arg(long)]
    sync: Option<Sync>,
    #[command(flatten)]
    fields: fields::Flags,
    #[command(flatten)]
    companions: companions::Flags,
}

impl Flags {
    fn is_self_test(&self) -> bool {
        self.sync != Some(Sync::Normal)
    }

    pub fn defaults(&self) -> Defaults {
        match self.companions.chosen() {
            Some(companion) => companion.defaults(),
            None => BEACON_DEFAULTS,
        }
    }

    /// What is sent, in a recording about `centre_hz`.
    pub fn build(&self, impairments: &impairments::Flags, centre_hz: f64) -> Result<Transmission> {
        let request = Request {
            fields: &self.fields,
            is_test: self.is_self_test(),
            centre_hz,
        };
        match self.companions.build(&request)? {
            Some(transmission) => Ok(transmission),
            None => self.beacon_bursts(impairments),
        }
    }

    fn beacon_bursts(&self, impairments: &impairments::Flags) -> Result<Transmission> {
        let built = self.fields.encode()?;
        if let Some(text) = &built {
            info!("built the message {text}");
        }
        let mut bursts = Vec::new();
        let mut has_normal_sync = false;
        for text in self.hex.iter().chain(&built) {
            let mut bits = self
                .frame(text)
                .with_context(|| format!("cannot send \"{text}\""))?;
            let is_sgb = bits.len() == SGB_BITS;
            has_normal_sync |= if is_sgb {
                !self.is_self_test()
            } else {
                bits.starts_with(&fgb::sync_bits(false))
            };
            impairments.flip_bits(&mut bits)?;
            bursts.push(if is_sgb {
                let chips = dump406_dsp::sgb::spread(&bits, self.is_self_test());
                Burst {
                    waveform: Waveform::Sgb(impairments.sgb_transmitter(), chips.into()),
                    channel_hz: SGB_CARRIER_HZ,
                }
            } else {
                Burst {
                    waveform: Waveform::Fgb(impairments.transmitter()?, bits),
                    channel_hz: FGB_CHANNEL_HZ,
                }
            });
        }
        if has_normal_sync {
            warn!(
                "this recording has normal sync, like a real alert: never play it into an antenna"
            );
        }
        Ok(Transmission {
            bursts,
            interval_s: BEACON_INTERVAL_S,
        })
    }

    /// The bits on the air. The number of hex digits tells what `text` is.
    fn frame(&self, text: &str) -> Result<Vec<bool>> {
        let bits = hex::parse(text)?;
        let sync = fgb::sync_bits(self.is_self_test());
        Ok(match bits.len() / 4 {
            22 | 30 => [sync, bits].concat(),
            28 | 36 if self.sync.is_some() => [&sync, &bits[sync.len()..]].concat(),
            28 | 36 => bits,
            15 | 23 => {
                bail!("that is a hex ID; give a whole message, or build one with --protocol")
            }
            _ => sgb::Frame::on_air(&bits),
        })
    }
}
