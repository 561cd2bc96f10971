//! What the records of both generations of 406 MHz beacon say for themselves.

use dump406_message::{Beacon, FieldRow, Generation, Kind, Position};

use crate::payload::Payload;
use crate::{Reception, Signal};

impl Payload for Beacon {
    fn signal(&self) -> Signal {
        match self.generation {
            Generation::First => Signal::Fgb,
            Generation::Second => Signal::Sgb,
        }
    }

    fn kind(&self, _: &Reception) -> Kind {
        Beacon::kind(self)
    }

    fn id(&self, _: &Reception) -> String {
        self.hex_id.clone()
    }

    fn summary(&self) -> String {
        let beacon_type = self
            .beacon_type
            .map_or("Beacon".into(), |known| known.to_string());
        format!("{beacon_type}, {}", self.country.unwrap_or("no country"))
    }

    /// AIS gives only the first 15 digits of a second-generation ID.
    fn alias(&self) -> Option<String> {
        self.hex_id_15.clone().filter(|short| *short != self.hex_id)
    }

    fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    fn position(&self) -> Option<Position> {
        self.position
    }

    fn fields(&self) -> &[FieldRow] {
        &self.fields
    }
}
