//! A scene's samples as bytes: IQ, or the audio that an FM receiver would make of it.

use std::io::{self, Write};

use dump406_dsp::Complex32;
use dump406_dsp::format::Format;

use super::Scene;
use crate::source::Layout;

pub fn write(scene: &Scene, format: Format, layout: Layout, out: &mut impl Write) -> io::Result<()> {
    let (mut values, mut bytes, mut last) = (Vec::new(), Vec::new(), Complex32::ONE);
    scene.render(|block| {
        values.clear();
        bytes.clear();
        for &sample in block {
            match layout {
                Layout::Iq => values.extend([sample.re, sample.im]),
                // A discriminator, whose full scale is half the sample rate.
                Layout::Audio(_) => values.push((sample * last.conj()).arg() / std::f32::consts::PI),
            }
            last = sample;
        }
        format.encode(&values, &mut bytes);
        out.write_all(&bytes)
    })?;
    out.flush()
}
