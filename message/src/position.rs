//! A place on the earth.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A minute of latitude is a nautical mile.
const METRES_PER_DEGREE: f64 = 60.0 * 1852.0;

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
        // Seven decimals are a centimetre. Adding zero turns "0° south" into plain 0.
        let tidy = |degrees: f64| (degrees * 1e7).round() / 1e7 + 0.0;
        (latitude.abs() <= 90.0 && longitude.abs() <= 180.0).then(|| Self {
            latitude: tidy(latitude),
            longitude: tidy(longitude),
            resolution_m: (step_degrees * METRES_PER_DEGREE * 10.0).round() / 10.0,
        })
    }

    /// A link to the place on OpenStreetMap, at a zoom that suits the resolution.
    pub fn map_url(&self) -> String {
        let zoom = if self.resolution_m > 1000.0 { 9 } else { 14 };
        let (latitude, longitude) = (self.latitude, self.longitude);
        format!("https://www.openstreetmap.org/?mlat={latitude:.5}&mlon={longitude:.5}&zoom={zoom}")
    }
}

/// Degrees, minutes and seconds, with no more digits than the resolution supports.
impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let angle = |degrees: f64, hemispheres: [char; 2]| {
            let tenths = (degrees.abs() * 36_000.0).round() as u32;
            let seconds = match self.resolution_m {
                ..30.0 => format!("{:02}.{}\"", tenths / 10 % 60, tenths % 10),
                30.0..1000.0 => format!("{:02}\"", tenths / 10 % 60),
                _ => String::new(),
            };
            format!(
                "{}°{:02}'{seconds}{}",
                tenths / 36_000,
                tenths / 600 % 60,
                hemispheres[usize::from(degrees < 0.0)]
            )
        };
        write!(
            f,
            "{} {}",
            angle(self.latitude, ['N', 'S']),
            angle(self.longitude, ['E', 'W'])
        )
    }
}
