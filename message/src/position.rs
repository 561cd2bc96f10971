//! A place on the earth.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A minute of latitude is a nautical mile.
const METRES_PER_DEGREE: f64 = 60.0 * 1852.0;

pub const MAX_LATITUDE_DEG: f64 = 90.0;
pub const MAX_LONGITUDE_DEG: f64 = 180.0;
/// A coarser position, such as a user-location protocol's, is in whole minutes of arc.
const MAX_SECONDS_RESOLUTION_M: f64 = 1000.0;
/// A finer position is shown to tenths of a second of arc. One second is 31 m.
const MAX_TENTHS_RESOLUTION_M: f64 = 30.0;
/// OpenStreetMap's zoom levels for a position in whole minutes, and for a finer one.
const COARSE_ZOOM: u8 = 9;
const FINE_ZOOM: u8 = 14;

pub fn is_on_earth(latitude: f64, longitude: f64) -> bool {
    latitude.abs() <= MAX_LATITUDE_DEG && longitude.abs() <= MAX_LONGITUDE_DEG
}

/// Rounds to seven decimals, which is a centimetre. Adding zero turns "0° south" into plain 0.
pub fn round_degrees(degrees: f64) -> f64 {
    (degrees * 1e7).round() / 1e7 + 0.0
}

/// An encoded position, on WGS 84.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Position {
    /// Degrees north; south is negative.
    pub latitude: f64,
    /// Degrees east; west is negative.
    pub longitude: f64,
    /// The step between two latitudes that the message can express. The fix was rounded to it.
    pub resolution_m: f64,
}

impl Position {
    /// `None` for a place that is not on the earth.
    pub(crate) fn new(latitude: f64, longitude: f64, step_degrees: f64) -> Option<Self> {
        is_on_earth(latitude, longitude).then(|| Self {
            latitude: round_degrees(latitude),
            longitude: round_degrees(longitude),
            resolution_m: (step_degrees * METRES_PER_DEGREE * 10.0).round() / 10.0,
        })
    }

    /// A link to the place on OpenStreetMap, at a zoom that suits the resolution.
    pub fn map_url(&self) -> String {
        let is_coarse = self.resolution_m > MAX_SECONDS_RESOLUTION_M;
        let zoom = if is_coarse { COARSE_ZOOM } else { FINE_ZOOM };
        let Self {
            latitude,
            longitude,
            ..
        } = self;
        format!("https://www.openstreetmap.org/?mlat={latitude:.5}&mlon={longitude:.5}&zoom={zoom}")
    }
}

/// Degrees, minutes and seconds, with no more digits than the resolution supports.
impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let angle = |degrees: f64, hemispheres: [char; 2]| {
            let total_tenths = (degrees.abs() * 36_000.0).round() as u32;
            let whole_degrees = total_tenths / 36_000;
            let minutes = total_tenths / 600 % 60;
            let seconds = total_tenths / 10 % 60;
            let tenths = total_tenths % 10;
            let seconds = match self.resolution_m {
                ..MAX_TENTHS_RESOLUTION_M => format!("{seconds:02}.{tenths}\""),
                MAX_TENTHS_RESOLUTION_M..MAX_SECONDS_RESOLUTION_M => format!("{seconds:02}\""),
                _ => String::new(),
            };
            let hemisphere = hemispheres[usize::from(degrees < 0.0)];
            format!("{whole_degrees}°{minutes:02}'{seconds}{hemisphere}")
        };
        let latitude = angle(self.latitude, ['N', 'S']);
        let longitude = angle(self.longitude, ['E', 'W']);
        write!(f, "{latitude} {longitude}")
    }
}
