//! Reading a [`Beacon`] back from its JSON.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer};

use crate::details::Key;
use crate::{
    Beacon, BeaconType, Check, Detail, Finding, Generation, Identity, Position, ProtocolKind,
    country,
};

/// A beacon's keys, with owned or typed values in place of its `&'static str`s.
#[derive(Deserialize)]
struct StoredBeacon {
    signal: Generation,
    self_test: Option<bool>,
    test_protocol: bool,
    cancellation: bool,
    message: Option<String>,
    bch1: Option<Check>,
    bch2: Option<Check>,
    bch: Option<Check>,
    hex_id: String,
    hex_id_15: Option<String>,
    country_code: u16,
    protocol: ProtocolKind,
    beacon_type: Option<BeaconType>,
    identity: Identity,
    position: Option<Position>,
    details: BTreeMap<String, Detail>,
    findings: Vec<Finding>,
}

/// Unknown keys are ignored, among the details too. The bit table comes back empty.
impl<'de> Deserialize<'de> for Beacon {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = StoredBeacon::deserialize(deserializer)?;
        let details = stored
            .details
            .into_iter()
            .filter_map(|(name, value)| Some((Key::from_name(&name)?.name(), value)))
            .collect();
        Ok(Self {
            generation: stored.signal,
            self_test: stored.self_test,
            test_protocol: stored.test_protocol,
            cancellation: stored.cancellation,
            message: stored.message,
            bch1: stored.bch1,
            bch2: stored.bch2,
            bch: stored.bch,
            hex_id: stored.hex_id,
            hex_id_15: stored.hex_id_15,
            country_code: stored.country_code,
            country: country::name(stored.country_code),
            protocol: stored.protocol.name(),
            protocol_kind: stored.protocol,
            beacon_type: stored.beacon_type,
            identity: stored.identity,
            position: stored.position,
            details,
            findings: stored.findings,
            fields: Vec::new(),
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde::Serialize;

    use super::*;
    use crate::bch::{BCH_SGB, BCH1, BCH2};
    use crate::bits::{Bits, field};
    use crate::testing::seeded;
    use crate::{FindingCode, Kind, ais, decode, dsc};

    /// The shape of the receiver's records.
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Record {
        kind: Kind,
        #[serde(flatten)]
        content: Content,
    }

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Content {
        Beacon(Box<Beacon>),
        Ais(ais::Message),
        Dsc(dsc::Call),
    }

    /// Also checks that an extra key is ignored, and that no other `signal` is accepted.
    fn assert_round_trip(kind: Kind, content: Content) {
        let record = Record { kind, content };
        let json = serde_json::to_string(&record).unwrap();
        let extended = json.replacen('{', r#"{"station":"roof","#, 1);
        let read_back: Record = serde_json::from_str(&extended).unwrap();
        assert_eq!(read_back, record);
        assert_eq!(serde_json::to_string(&read_back).unwrap(), json);
        let other = json.replace(r#""signal":""#, r#""signal":"not "#);
        assert!(serde_json::from_str::<Record>(&other).is_err());
    }

    fn assert_beacon_round_trip(hex: &str) {
        if let Ok(mut beacon) = decode(hex) {
            beacon.fields.clear();
            assert_round_trip(beacon.kind(), Content::Beacon(beacon.into()));
        }
    }

    #[test]
    fn a_finding_stored_without_a_code_stays_without_one() {
        let json = r#"{"first_bit":25,"last_bit":25,"text":"Format flag: wrong"}"#;
        let finding: Finding = serde_json::from_str(json).unwrap();
        assert_eq!(finding.code, FindingCode::Unspecified);
        assert_eq!(serde_json::to_string(&finding).unwrap(), json);
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn beacons_survive_json(values in prop::collection::vec(any::<bool>(), 250)) {
            let mut first = Bits::starting_at(1, values.iter().copied());
            let mut second = first;
            BCH1.write_parity(&mut first);
            BCH2.write_parity(&mut first);
            BCH_SGB.write_parity(&mut second);
            for (first_bit, last_bit) in [(26, 85), (25, 112), (25, 144), (1, 144)] {
                assert_beacon_round_trip(&first.hex(field(first_bit, last_bit, "")));
            }
            assert_beacon_round_trip(&second.hex(BCH_SGB.word()));
        }

        #[test]
        fn ais_messages_survive_json(
            message_type in 1..28_u8,
            mut bytes in prop::collection::vec(any::<u8>(), 53),
            device in 970_000_000..975_000_000_u32,
        ) {
            bytes[0] = message_type << 2;
            for bytes in [bytes, ais::position_report(device, true, Some((59.05, -10.03)))] {
                let mut message = ais::Message::decode(&bytes, Some('A')).unwrap();
                message.fields.clear();
                assert_round_trip(message.kind(), Content::Ais(message));
            }
        }

        #[test]
        fn dsc_calls_survive_json(
            category in prop::sample::select(vec![100, 108, 111, 112]),
            telecommand in prop::sample::select(vec![100, 110, 112, 113, 121, 126]),
            nature in 100..114_u8,
            ship in prop::sample::select(vec![[25, 71, 23, 45, 60], [33, 80, 40, 7, 90]]),
            end in prop::sample::select(dsc::symbols::ENDS.to_vec()),
        ) {
            let sender = [25, 71, 23, 45, 60];
            let distress = [nature, 14, 23, 10, 83, 12, 20, 19, 100, end];
            let alert = [&[112][..], &sender, &distress].concat();
            let other = [&[116, category][..], &sender, &[telecommand], &ship, &distress].concat();
            for symbols in [alert, other] {
                let mut call = dsc::Call::decode(&symbols).unwrap();
                call.fields.clear();
                assert_round_trip(call.kind(), Content::Dsc(call));
            }
        }
    }
}
