//! Places that users type, and the way from one to a beacon.

use std::str::FromStr;

use geographiclib_rs::{Geodesic, InverseGeodesic};
use serde::Serialize;

use crate::units::round;
use dump406_message::Position;

const HOW: &str = "write latitude then longitude, as 43.5594,1.48 or as 43°33'34\"N 1°28'48\"E";

/// Signed degrees on WGS 84.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Place {
    pub latitude: f64,
    pub longitude: f64,
}

/// The shortest way over the ellipsoid.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Course {
    pub distance_m: f64,
    /// From true north, at the start.
    pub bearing_deg: f64,
}

impl From<Position> for Place {
    fn from(
        Position {
            latitude,
            longitude,
            ..
        }: Position,
    ) -> Self {
        Self {
            latitude,
            longitude,
        }
    }
}

impl Place {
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

fn tokens(text: &str) -> Option<Vec<Token>> {
    let text = text.replace('\u{2212}', "-");
    let (mut tokens, mut rest) = (Vec::new(), text.as_str());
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
            _ if first.is_whitespace() || "°º˚'\"′″’”´:".contains(first) => {}
            _ => return None,
        }
        rest = &rest[length..];
    }
    Some(tokens)
}

/// Degrees, and the hemisphere letter if there is one.
fn angle(tokens: &[Token]) -> Option<(f64, Option<char>)> {
    let (letter, numbers) = match tokens {
        [Token::Hemisphere(letter), numbers @ ..] | [numbers @ .., Token::Hemisphere(letter)] => {
            (Some(*letter), numbers)
        }
        numbers => (None, numbers),
    };
    let number = |token: &Token| {
        if let Token::Number(number) = token {
            Some(*number)
        } else {
            None
        }
    };
    let numbers: Vec<f64> = numbers.iter().map(number).collect::<Option<_>>()?;
    let (degrees, smaller) = numbers.split_first()?;
    let is_sound = smaller.len() <= 2
        && smaller.iter().all(|part| (0.0..60.0).contains(part))
        && numbers.iter().rev().skip(1).all(|part| part.fract() == 0.0)
        && (letter.is_none() || degrees.is_sign_positive());
    let size = degrees.abs()
        + smaller
            .iter()
            .zip([60.0, 3600.0])
            .map(|(part, per_degree)| part / per_degree)
            .sum::<f64>();
    is_sound.then_some((
        if matches!(letter, Some('S' | 'W')) {
            -size
        } else {
            size.copysign(*degrees)
        },
        letter,
    ))
}

impl FromStr for Place {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let tokens = tokens(text).ok_or(HOW)?;
        let is_letter = |token: &Token| matches!(token, Token::Hemisphere(_));
        let (first, second) = match (
            tokens.iter().position(|&token| token == Token::Comma),
            tokens.iter().position(is_letter),
        ) {
            (Some(comma), _) => (&tokens[..comma], &tokens[comma + 1..]),
            (None, Some(0)) => tokens.split_at(tokens.iter().rposition(is_letter).unwrap_or(0)),
            (None, Some(letter)) => tokens.split_at(letter + 1),
            (None, None) if tokens.len().is_multiple_of(2) => tokens.split_at(tokens.len() / 2),
            (None, None) => return Err(HOW.into()),
        };
        let (latitude, longitude) = match (angle(first).ok_or(HOW)?, angle(second).ok_or(HOW)?) {
            ((north, None | Some('N' | 'S')), (east, None | Some('E' | 'W')))
            | ((east, Some('E' | 'W')), (north, Some('N' | 'S'))) => (north, east),
            _ => return Err(HOW.into()),
        };
        if latitude.abs() > 90.0 || longitude.abs() > 180.0 {
            return Err(format!(
                "latitude goes up to 90° and longitude to 180°; {HOW}"
            ));
        }
        Ok(Self {
            latitude,
            longitude,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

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
            assert!(
                (place.latitude + 0.5125).abs() < 1e-9 && (place.longitude + 1.48).abs() < 1e-9,
                "{text}: {place:?}"
            );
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
            prop_assert!(text.parse::<Place>().ok().is_none_or(|p| p.latitude.abs() <= 90.0 && p.longitude.abs() <= 180.0));
        }
    }
}
