//! How an AIS message is identified and shown.

use dump406_message::ais::{Device, Message};
use dump406_message::{FieldRow, Kind, Position};

use crate::payload::{Payload, Row, listed};
use crate::{Reception, Signal};

/// The ID of a sender that is not tied to a 406 MHz beacon.
fn own_id(message: &Message) -> String {
    format!("ais-{}", message.mmsi)
}

/// Such as "message 14 from an EPIRB, channel A".
fn heading(message: &Message) -> String {
    let mut heading = format!("message {}", message.message_type);
    if let Some(device) = message.beacon_type {
        let article = if device == Device::Epirb { "an" } else { "a" };
        heading += &format!(" from {article} {}", device.word());
    }
    if let Some(channel) = message.channel {
        heading += &format!(", channel {channel}");
    }
    heading
}

impl Payload for Message {
    fn signal(&self) -> Signal {
        Signal::Ais
    }

    fn kind(&self, _: &Reception) -> Kind {
        Message::kind(self)
    }

    fn id(&self, _: &Reception) -> String {
        self.hex_id.clone().unwrap_or_else(|| own_id(self))
    }

    fn summary(&self) -> String {
        let parts = listed([
            Some(self.mmsi.clone()),
            self.beacon_type.map(|device| device.word().into()),
            self.name.clone(),
            self.text.clone(),
            self.country.map(String::from),
        ]);
        format!("AIS {parts}")
    }

    fn rows(&self, _: &Reception) -> Vec<Row> {
        vec![
            Row::text("AIS", Some(heading(self))),
            Row::strong("MMSI", Some(&self.mmsi)),
            Row::strong("Hex ID", self.hex_id.as_ref()),
            Row::text("Country", self.country),
            Row::text("Name", self.name.as_ref()),
            Row::text("Text", self.text.as_ref()),
            Row::position(self.navigation_status.is_some()),
            Row::details([
                self.navigation_status
                    .map(|status| format!("status {status}")),
                self.speed_kn.map(|knots| format!("{knots} knots")),
                self.course_deg.map(|degrees| format!("course {degrees}°")),
                (self.fix_is_old == Some(true)).then(|| "the fix is old".into()),
            ]),
        ]
    }

    fn alias(&self) -> Option<String> {
        self.hex_id.as_ref().map(|_| own_id(self))
    }

    /// The position, the name and the hex ID each come in a message of their own.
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
