//! The flags that say what a test recording's beacons send.

use anyhow::{Context, Result, bail};
use tracing::{info, warn};

use super::{companions, fields, impairments};
use dump406_dsp::synth::Waveform;
use dump406_message::{fgb, hex, sgb};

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
    /// Messages in hex, sent exactly as written: bits 25 on (22 or 30 digits), whole frames (28 or 36), or second-generation ones (51 or 63)
    #[arg(value_name = "HEX")]
    hex: Vec<String>,
    /// The frame sync or spreading code, or for another signal whether it is a test [default: self-test, unless a whole frame brings its own]
    #[arg(long)]
    sync: Option<Sync>,
    #[command(flatten)]
    fields: fields::Flags,
    #[command(flatten)]
    pub companions: companions::Flags,
}

impl Flags {
    fn is_self_test(&self) -> bool {
        self.sync != Some(Sync::Normal)
    }

    pub fn build(&self, impairments: &impairments::Flags) -> Result<Vec<Waveform>> {
        let mut waveforms = self.companions.build(&self.fields, self.is_self_test())?;
        let mut has_normal_sync = false;
        let built = self
            .fields
            .encode()?
            .inspect(|text| info!("built the message {text}"));
        for text in self.hex.iter().chain(&built) {
            let mut bits = self
                .frame(text)
                .with_context(|| format!("cannot send \"{text}\""))?;
            let (is_sgb, self_test) = (bits.len() == SGB_BITS, self.is_self_test());
            has_normal_sync |= if is_sgb {
                !self_test
            } else {
                bits.starts_with(&fgb::sync_bits(false))
            };
            for &number in &impairments.flip {
                let count = bits.len();
                let bit = bits.get_mut(number.wrapping_sub(1));
                *bit.with_context(|| {
                    format!("--flip {number}: the bits are numbered 1 to {count}")
                })? ^= true;
            }
            waveforms.push(if is_sgb {
                Waveform::Sgb(
                    impairments.sgb_transmitter(),
                    dump406_dsp::sgb::spread(&bits, self_test).into(),
                )
            } else {
                Waveform::Fgb(impairments.transmitter()?, bits)
            });
        }
        if has_normal_sync {
            warn!(
                "this recording has normal sync, like a real alert: never play it into an antenna"
            );
        }
        Ok(waveforms)
    }

    fn frame(&self, text: &str) -> Result<Vec<bool>> {
        let (bits, sync) = (hex::parse(text)?, fgb::sync_bits(self.is_self_test()));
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
