//! DSC on VHF channel 70: from demodulated bursts to records, and how a call is shown.

use dump406_dsp::Complex32;
use dump406_dsp::dsc::{BIT_RATE_BPS, Burst, Receiver};
use dump406_message::dsc::{Call, Format, symbols};
use dump406_message::{FieldRow, Kind, Position};

use super::stereo::EachChannel;
use super::{Bands, Context, Descriptor, Listener};
use crate::detection::Detection;
use crate::payload::{Payload, Row, listed};
use crate::settings::Settings;
use crate::stream::{Layout, Stream};
use crate::tuning::Tuning;
use crate::{Content, Reception, Record, Signal};

const CHANNEL_HZ: f64 = 156.525e6;
/// By Carson's rule, a call needs this much either side of its channel.
const HALF_BANDWIDTH_HZ: f64 = 6e3;
/// A radio is tuned to cover this much, which allows for its own error.
const TUNING_MARGIN_HZ: f64 = 15e3;
/// With this share of its phasing right, it is a call and not noise, which gets half.
const MIN_PHASING_SHARE: f64 = 0.85;
/// An unreadable call is taken to be as long as a distress alert.
const ALERT_DURATION_S: f64 = 0.45;

pub(super) const DESCRIPTOR: Descriptor = Descriptor {
    signal: Signal::Dsc,
    name: "dsc",
    description: "Digital selective calls on VHF channel 70",
    noun: "DSC call",
    need: "DSC needs an input that covers 156.525 MHz",
    band_to_tune_hz: CHANNEL_HZ - TUNING_MARGIN_HZ..=CHANNEL_HZ + TUNING_MARGIN_HZ,
    is_burst: true,
    bands,
    iq_listener: listener,
    audio_listener: Some(|context| EachChannel::boxed(context, listener)),
};

/// The channel, if the stream holds it. A stream of unknown frequency is taken to be on it.
fn bands(stream: &Stream, settings: &Settings) -> Bands {
    let offset_hz = match stream.centre_hz {
        Some(centre_hz) => Some(CHANNEL_HZ - centre_hz),
        None => settings.names(Signal::Dsc).then_some(0.0),
    };
    let covered = offset_hz.filter(|hz| hz.abs() + HALF_BANDWIDTH_HZ <= stream.rate_hz / 2.0);
    let band = covered.map(|hz| hz - HALF_BANDWIDTH_HZ..=hz + HALF_BANDWIDTH_HZ);
    Ok(band.into_iter().collect())
}

struct DscListener {
    tuning: Tuning,
    receiver: Receiver,
}

fn listener(context: &Context) -> Box<dyn Listener<Complex32>> {
    let tuning = context.tuning.clone();
    let centre_hz = context.band_hz.start().midpoint(*context.band_hz.end());
    let channel = tuning.channel(centre_hz);
    let receiver = match tuning.stream.layout {
        Layout::Iq => Receiver::for_iq(tuning.rate_hz, channel, symbols::phasing()),
        Layout::Audio(_) => Receiver::for_audio(tuning.rate_hz, symbols::phasing()),
    };
    Box::new(DscListener { tuning, receiver })
}

fn is_surely_a_call(burst: &Burst) -> bool {
    let phasing = symbols::phasing();
    let bits = phasing.iter().zip(&burst.soft_bits);
    let right = bits.filter(|(bit, llr)| **bit == (**llr > 0.0)).count();
    right as f64 > MIN_PHASING_SHARE * phasing.len() as f64
}

fn decode(tuning: &Tuning, burst: &Burst) -> Option<Detection> {
    let reception = tuning.reception(burst.start_s, burst.carrier);
    let Some(sent) = symbols::read(&burst.soft_bits) else {
        let why = "it is a DSC call, and too weak or too damaged for its error check";
        return is_surely_a_call(burst)
            .then(|| Detection::unreadable(Signal::Dsc, reception, why, ALERT_DURATION_S));
    };
    let duration_s = symbols::on_air(&sent).len() as f64 / BIT_RATE_BPS;
    let Some(call) = Call::decode(&sent) else {
        let why = "it is a DSC call of an unknown form";
        return Some(Detection::unreadable(
            Signal::Dsc,
            reception,
            why,
            duration_s,
        ));
    };
    let record = Record::new(reception, Content::Dsc(call));
    Some(Detection::read(record, duration_s))
}

impl Listener<Complex32> for DscListener {
    fn push(&mut self, samples: &[Complex32], out: &mut Vec<Detection>) {
        self.receiver
            .push(samples, |burst| out.extend(decode(&self.tuning, &burst)));
    }

    fn finish(&mut self, out: &mut Vec<Detection>) {
        self.receiver
            .finish(|burst| out.extend(decode(&self.tuning, &burst)));
    }
}

impl Payload for Call {
    fn signal(&self) -> Signal {
        Signal::Dsc
    }

    fn kind(&self, _: &Reception) -> Kind {
        Call::kind(self)
    }

    fn id(&self, _: &Reception) -> String {
        match &self.distress_mmsi {
            Some(ship) => format!("dsc-{ship}"),
            None if self.is_distress => format!("dsc-via-{}", self.mmsi),
            None => format!("dsc-{}", self.mmsi),
        }
    }

    fn summary(&self) -> String {
        let parts = listed([
            Some(self.call.to_string()),
            self.nature.map(String::from),
            self.country.map(String::from),
        ]);
        format!("DSC {parts}")
    }

    fn rows(&self, _: &Reception) -> Vec<Row> {
        let to = match (&self.address, self.format) {
            (Some(address), Format::Individual) => address.clone(),
            (Some(address), format) => format!("{format} {address}"),
            (None, _) => "all ships".into(),
        };
        let ship = self
            .distress_mmsi
            .as_deref()
            .or(self.is_distress.then_some("unknown"));
        let category = self.category.filter(|_| !self.is_distress);
        let heading = format!("{} from {} to {to}", self.call, self.mmsi);
        vec![
            Row::text("DSC", Some(heading)),
            Row::strong("Ship", ship),
            Row::text("Country", self.country),
            Row::strong("Nature", self.nature),
            Row::position(self.is_distress),
            Row::details([
                category.map(|category| format!("category: {category}")),
                self.position_time
                    .as_ref()
                    .map(|time| format!("position at {time} UTC")),
                self.communication.map(|how| format!("goes on by {how}")),
                self.working_channel
                    .map(|channel| format!("channel {channel}")),
            ]),
        ]
    }

    /// A relay or an acknowledgement may say less than the alert did.
    fn is_terse(&self) -> bool {
        true
    }

    fn message(&self) -> Option<&str> {
        Some(&self.message)
    }

    fn position(&self) -> Option<Position> {
        self.position
    }

    fn nmea(&self) -> &[String] {
        &self.nmea
    }

    fn fields(&self) -> &[FieldRow] {
        &self.fields
    }
}
