//! Places that users type, and the way from one to a beacon.

use std::str::FromStr;

use dump406_message::Position;
use geographiclib_rs::{Geodesic, InverseGeodesic};
use serde::Serialize;

use crate::units::round;

const USAGE: &str = "write latitude then longitude, as 43.5594,1.48 or as 43°33'34\"N 1°28'48\"E";
/// What may stand between the numbers of an angle: the marks for degrees, minutes and seconds, and
/// what keyboards and word processors put in their place.
const UNIT_MARKS: &str = "°º˚'\"′″’”´:";
const MINUS_SIGN: char = '\u{2212}';
/// How many minutes, and how many seconds, there are to a degree.
const PARTS_PER_DEGREE: [f64; 2] = [60.0, 3600.0];

/// Signed degrees on WGS 84.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Place {
    pub latitude: f64,
    pub longitude: f64,
}

/// The geodesic from one place to another: the shortest way over the ellipsoid.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Course {
    pub distance_m: f64,
    /// From true north, at the start.
    pub bearing_deg: f64,
}

impl From<Position> for Place {
    fn from(position: Position) -> Self {
        Self {
            latitude: position.latitude,
            longitude: position.longitude,
        }
    }
}

impl Place {
    /// To the metre, and to a tenth of a degree.
    pub fn course_to(&self, place: impl Into<Self>) -> Course {
        let place = place.into();
        let (distance_m, bearing_deg, _, _): (f64, f64, f64, f64) = Geodesic::wgs84().inverse(
            self.latitude,
            self.longitude,
            place.latitude,
            place.longitude,
        );
        Course {
            distance_m: distance_m.round(),
            bearing_deg: round(bearing_deg.rem_euclid(360.0), 1) % 360.0,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Token {
    Number(f64),
    Hemisphere(char),
    Comma,
}

impl Token {
    fn number(&self) -> Option<f64> {
        match *self {
            Self::Number(number) => Some(number),
            _ => None,
        }
    }

    fn is_hemisphere(&self) -> bool {
        matches!(self, Self::Hemisphere(_))
    }
}

fn tokenise(text: &str) -> Option<Vec<Token>> {
    let text = text.replace(MINUS_SIGN, "-");
    let mut tokens = Vec::new();
    let mut rest = text.as_str();
    while let Some(first) = rest.chars().next() {
        let mut length = first.len_utf8();
        match first {
            '0'..='9' | '.' | '-' | '+' => {
                length = rest[1..]
                    .find(|c: char| !c.is_ascii_digit() && c != '.')
                    .map_or(rest.len(), |at| at + 1);
                tokens.push(Token::Number(rest[..length].parse().ok()?));
            }
            // In 43d33m34s the last letter is seconds, not south.
            'd' | 'm' => {}
            's' if text.contains('m') && matches!(tokens.last(), Some(Token::Number(_))) => {}
            'N' | 'S' | 'E' | 'W' | 'n' | 's' | 'e' | 'w' => {
                tokens.push(Token::Hemisphere(first.to_ascii_uppercase()))
            }
            ',' | ';' | '/' => tokens.push(Token::Comma),
            _ if first.is_whitespace() || UNIT_MARKS.contains(first) => {}
            _ => return None,
        }
        rest = &rest[length..];
    }
    Some(tokens)
}

/// Divides the tokens between the two angles: at a comma, by the hemisphere letters, or in half.
fn split_angles(tokens: &[Token]) -> Option<(&[Token], &[Token])> {
    if let Some(comma) = tokens.iter().position(|&token| token == Token::Comma) {
        return Some((&tokens[..comma], &tokens[comma + 1..]));
    }
    let second_starts = match tokens.iter().position(Token::is_hemisphere) {
        // Each letter comes before its angle.
        Some(0) => tokens.iter().rposition(Token::is_hemisphere)?,
        Some(letter) => letter + 1,
        None if tokens.len().is_multiple_of(2) => tokens.len() / 2,
        None => return None,
    };
    Some(tokens.split_at(second_starts))
}

/// Signed degrees, and the hemisphere letter if there is one.
fn parse_angle(tokens: &[Token]) -> Option<(f64, Option<char>)> {
    let (letter, numbers) = match tokens {
        [Token::Hemisphere(letter), numbers @ ..] | [numbers @ .., Token::Hemisphere(letter)] => {
            (Some(*letter), numbers)
        }
        numbers => (None, numbers),
    };
    let numbers: Vec<f64> = numbers.iter().map(Token::number).collect::<Option<_>>()?;
    let (&degrees, parts) = numbers.split_first()?;
    let (_, leading) = numbers.split_last()?;

    let parts_are_in_range = parts.iter().all(|part| (0.0..60.0).contains(part));
    let only_last_has_fraction = leading.iter().all(|number| number.fract() == 0.0);
    let has_two_signs = letter.is_some() && degrees.is_sign_negative();
    let has_too_many_parts = parts.len() > PARTS_PER_DEGREE.len();
    if has_too_many_parts || !parts_are_in_range || !only_last_has_fraction || has_two_signs {
        return None;
    }

    let fraction: f64 = parts
        .iter()
        .zip(PARTS_PER_DEGREE)
        .map(|(part, per_degree)| part / per_degree)
        .sum();
    let magnitude = degrees.abs() + fraction;
    let signed = match letter {
        Some('S' | 'W') => -magnitude,
        _ => magnitude.copysign(degrees),
    };
    Some((signed, letter))
}

/// Latitude comes first, unless both letters say otherwise. The ranges are not checked.
fn parse_place(text: &str) -> Option<Place> {
    let tokens = tokenise(text)?;
    let (first, second) = split_angles(&tokens)?;
    match (parse_angle(first)?, parse_angle(second)?) {
        ((latitude, None | Some('N' | 'S')), (longitude, None | Some('E' | 'W')))
        | ((longitude, Some('E' | 'W')), (latitude, Some('N' | 'S'))) => Some(Place {
            latitude,
            longitude,
        }),
        _ => None,
    }
}

impl FromStr for Place {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let place = parse_place(text).ok_or(USAGE)?;
        if place.latitude.abs() > 90.0 || place.longitude.abs() > 180.0 {
            return Err(format!(
                "latitude goes up to 90° and longitude to 180°; {USAGE}"
            ));
        }
        Ok(place)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn every_notation_is_the_same_place() {
        for text in [
            "-0.5125,-1.48",
            "-0.5125 -1.48",
            "0°30'45\"S 1°28'48\"W",
            "0°30′45″S, 1°28′48″W",
            "S00 30.75 W001 28.8",
            "−0:30:45,−1:28:48",
            "0d30m45sS 1d28m48sW",
            "1.48w 0.5125s",
        ] {
            let place: Place = text.parse().unwrap();
            assert!((place.latitude + 0.5125).abs() < 1e-9, "{text}: {place:?}");
            assert!((place.longitude + 1.48).abs() < 1e-9, "{text}: {place:?}");
        }
    }

    #[test]
    fn what_is_ambiguous_or_off_the_earth_is_refused() {
        for text in [
            "",
            "43.5",
            "43,5 1,4",
            "43,5,1,4",
            "91,0",
            "0,181",
            "43 61 N 1 E",
            "43N 1N",
            "-43S 1E",
            "1 2 3",
            "Oslo",
        ] {
            assert!(text.parse::<Place>().is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn any_text_is_refused_or_on_the_earth(text in "[-0-9.,NSEWdms°' é]{0,16}") {
            if let Ok(place) = text.parse::<Place>() {
                prop_assert!(place.latitude.abs() <= 90.0);
                prop_assert!(place.longitude.abs() <= 180.0);
            }
        }
    }
}
