//! Calls for the synthesiser.

use super::tables::*;

/// The ten digits of an unknown position.
const NO_POSITION: u64 = 9_999_999_999;
/// The hours and minutes of an unknown time.
const NO_TIME: [u8; 2] = [88, 88];

/// The calls that can be built.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// A test call to one station.
    Test,
    /// A distress alert.
    Alert,
    /// Another station's acknowledgement of the alert.
    Acknowledgement,
    /// Another station's relay of the alert.
    Relay,
    /// The ship's cancellation of its alert.
    Cancellation,
}

/// A call by a ship or about it.
#[derive(Debug)]
pub struct Template {
    /// Which call it is.
    pub purpose: Purpose,
    /// The ship's MMSI.
    pub ship: u32,
    /// Who acknowledges or relays, or is called for a test.
    pub other: u32,
    /// The symbol for the nature of distress.
    pub nature: u8,
    /// A latitude and a longitude.
    pub position: Option<(f64, f64)>,
    /// Hours and minutes.
    pub time: Option<[u8; 2]>,
}

impl Template {
    /// The symbols from the format to the end.
    pub fn symbols(&self) -> Vec<u8> {
        let ship = identity(self.ship);
        let other = identity(self.other);
        let position = self.position.map_or(NO_POSITION, position_digits);
        let distress = [
            &[self.nature][..],
            &digit_pairs(position),
            &self.time.unwrap_or(NO_TIME),
            &[RADIOTELEPHONE, END_OF_SEQUENCE],
        ]
        .concat();
        let to_all_ships = |sender: [u8; 5], telecommand: u8| {
            let header = [&[ALL_SHIPS, DISTRESS][..], &sender, &[telecommand]].concat();
            [&header[..], &ship, &distress].concat()
        };
        match self.purpose {
            Purpose::Test => {
                let header = [&[INDIVIDUAL][..], &other, &[SAFETY], &ship, &[TEST]].concat();
                [&header[..], &[NO_INFORMATION; 7], &[ACKNOWLEDGE_RQ]].concat()
            }
            Purpose::Alert => [&[DISTRESS][..], &ship, &distress].concat(),
            Purpose::Acknowledgement => to_all_ships(other, DISTRESS_ACKNOWLEDGEMENT),
            Purpose::Relay => to_all_ships(other, DISTRESS_RELAY),
            Purpose::Cancellation => to_all_ships(ship, DISTRESS_ACKNOWLEDGEMENT),
        }
    }
}

/// Ten digits, two to a symbol.
fn digit_pairs(number: u64) -> [u8; 5] {
    [4, 3, 2, 1, 0].map(|power| (number / 100_u64.pow(power) % 100) as u8)
}

/// An MMSI and a trailing zero.
fn identity(mmsi: u32) -> [u8; 5] {
    digit_pairs(10 * u64::from(mmsi))
}

/// The quadrant, then `ddmm` of latitude and `dddmm` of longitude.
fn position_digits((latitude, longitude): (f64, f64)) -> u64 {
    let degrees_and_minutes = |degrees: f64| {
        let minutes = (degrees.abs() * 60.0).round() as u64;
        minutes / 60 * 100 + minutes % 60
    };
    let quadrant = 2 * u64::from(latitude < 0.0) + u64::from(longitude < 0.0);
    quadrant * 1_000_000_000
        + degrees_and_minutes(latitude) * 100_000
        + degrees_and_minutes(longitude)
}
