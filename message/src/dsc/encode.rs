//! Calls for the synthesiser.

use super::symbols::ENDS;
use super::{ACKNOWLEDGEMENT, ALL_SHIPS, DISTRESS, INDIVIDUAL, NO_INFORMATION, TEST};

const SAFETY: u8 = 108;
const RADIOTELEPHONE: u8 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Test,
    Alert,
    Acknowledgement,
    Relay,
    Cancellation,
}

/// A call by a ship or about it.
#[derive(Debug)]
pub struct Template {
    pub purpose: Purpose,
    pub ship: u32,
    /// Who acknowledges or relays, or is called for a test.
    pub other: u32,
    pub nature: u8,
    /// A latitude and a longitude.
    pub position: Option<(f64, f64)>,
    /// Hours and minutes.
    pub time: Option<[u8; 2]>,
}

/// Ten digits.
fn pairs(number: u64) -> [u8; 5] {
    [4, 3, 2, 1, 0].map(|power| (number / 100_u64.pow(power) % 100) as u8)
}

impl Template {
    /// The symbols from the format to the end.
    pub fn symbols(&self) -> Vec<u8> {
        let [ship, other] = [self.ship, self.other].map(|mmsi| pairs(10 * u64::from(mmsi)));
        let place = self
            .position
            .map_or(9_999_999_999, |(latitude, longitude)| {
                let minutes =
                    [latitude, longitude].map(|degrees| (degrees.abs() * 60.0).round() as u64);
                let [north, east] = minutes.map(|minutes| minutes / 60 * 100 + minutes % 60);
                (2 * u64::from(latitude < 0.0) + u64::from(longitude < 0.0)) * 1_000_000_000
                    + north * 100_000
                    + east
            });
        let distress = [
            &[self.nature][..],
            &pairs(place),
            &self.time.unwrap_or([88; 2]),
            &[RADIOTELEPHONE, ENDS[2]],
        ]
        .concat();
        let to_all = |sender: [u8; 5], command: u8| {
            [
                &[ALL_SHIPS, DISTRESS][..],
                &sender,
                &[command],
                &ship,
                &distress,
            ]
            .concat()
        };
        match self.purpose {
            Purpose::Test => [
                &[INDIVIDUAL][..],
                &other,
                &[SAFETY],
                &ship,
                &[TEST],
                &[NO_INFORMATION; 7],
                &[ENDS[0]],
            ]
            .concat(),
            Purpose::Alert => [&[DISTRESS][..], &ship, &distress].concat(),
            Purpose::Acknowledgement => to_all(other, ACKNOWLEDGEMENT),
            Purpose::Relay => to_all(other, DISTRESS),
            Purpose::Cancellation => to_all(ship, ACKNOWLEDGEMENT),
        }
    }
}
