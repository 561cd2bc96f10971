//! What is known about a message before it is heard: the coding rules, and what is really on the
//! air.
//!
//! Each function gives odds against a word drawn at random, so they average one. The shares of the
//! traffic come from a count of 1,071 identities in one ground station's logs.
//!
//! No prior covers bits 107-112 of a short burst. No code guards them, so a prior would simply
//! overwrite the rare value, and the rare value is the emergency.

use super::grid::{self, Grid};
use super::layout::{self, COUNTRY, FORMAT, elt_dt, location, national, standard};
use super::location::{Family, is_cancellation};
use super::{is_user, user};
use crate::bits::{Bits, Field};
use crate::country;

/// The share of a prior that expects nothing, and so the odds of a word that breaks a rule. In the
/// logs 9 % did. It is set higher so that such a word is read about half a decibel worse than a
/// common one.
pub const UNEXPECTED: f32 = 0.4;
/// Bounds on what the functions return, for the list decoder.
pub const MAX_FIRST_FIELD_ODDS: f32 = 16.0;
pub const MAX_SECOND_FIELD_ODDS: f32 = (1 << 26) as f32;
/// The country codes that the ITU has assigned, out of those that ten bits can hold.
const ASSIGNED_COUNTRIES: f32 = 292.0 / 1024.0;

/// The kinds of message that the count tells apart.
#[derive(Clone, Copy)]
enum Class {
    ShortUser,
    StandardLocation,
    Test,
    UserLocation,
    /// National location and user, return link, ELT(DT) and orbitography.
    Other,
}

impl Class {
    /// `None` for a form that T.001 does not allow today.
    fn of(bits: &Bits) -> Option<Self> {
        let is_long = bits.get(FORMAT) == 1;
        if is_user(bits) {
            return match bits.get(layout::user::CODE) {
                layout::user::SECOND_GENERATION => None,
                layout::user::TEST => Some(Self::Test),
                code if !user::has_location_form(code) => Some(Self::Other),
                _ if is_long => Some(Self::UserLocation),
                _ => Some(Self::ShortUser),
            };
        }
        let family = Family::of(bits).filter(|_| is_long)?;
        Some(match bits.get(location::CODE) {
            location::STANDARD_TEST | location::NATIONAL_TEST => Self::Test,
            _ if family == Family::Standard => Self::StandardLocation,
            _ => Self::Other,
        })
    }

    /// Its share of the identities in the logs, over its share of the 64 values of the two flags
    /// and bits 37-40.
    fn odds(self) -> f32 {
        let (share, values) = match self {
            Self::ShortUser => (0.38, 8.0),
            Self::StandardLocation => (0.26, 7.0),
            Self::Test => (0.27, 6.0),
            Self::UserLocation => (0.05, 8.0),
            Self::Other => (0.04, 13.0),
        };
        // One station is not the world, and the newer protocols are spreading, so a third is shared
        // out evenly.
        (2.0 * share / values + 1.0 / 42.0) * 64.0 / 3.0
    }
}

fn odds(is_kept: bool, share_kept: f32) -> f32 {
    if is_kept { 1.0 / share_kept } else { 0.0 }
}

fn fixed(bits: &Bits, field: Field, value: u64) -> f32 {
    odds(bits.get(field) == value, 0.5_f32.powi(field.width() as i32))
}

fn position(bits: &Bits, grid: &Grid) -> f32 {
    odds(
        grid.magnitudes_arcsec(bits).is_some() || grid.is_default(bits),
        grid.share_in_range(),
    )
}

fn allowing_for_the_unexpected(odds: f32) -> f32 {
    UNEXPECTED + (1.0 - UNEXPECTED) * odds
}

pub fn first_field_odds(bits: &Bits) -> f32 {
    let country = odds(
        country::name(bits.get(COUNTRY) as u16).is_some(),
        ASSIGNED_COUNTRIES,
    );
    let class = Class::of(bits).map_or(0.0, Class::odds);
    let place = match Family::of(bits) {
        Some(family) if !is_cancellation(bits) => position(bits, family.grids().0),
        _ => 1.0,
    };
    allowing_for_the_unexpected(country * class * place)
}

pub fn second_field_odds(bits: &Bits) -> f32 {
    allowing_for_the_unexpected(match Family::of(bits) {
        _ if is_cancellation(bits) => {
            fixed(bits, elt_dt::CANCEL_SECOND, elt_dt::CANCEL_SECOND_VALUE)
        }
        Some(family) => fixed_bits(bits, family) * offsets(bits, family),
        None if is_user(bits) && user::has_location_form(bits.get(layout::user::CODE)) => {
            position(bits, &grid::USER)
        }
        None => 1.0,
    })
}

fn fixed_bits(bits: &Bits, family: Family) -> f32 {
    match family {
        Family::Standard => fixed(bits, standard::FIXED, standard::FIXED_VALUE),
        Family::National => fixed(bits, national::FIXED, national::FIXED_VALUE),
        Family::ReturnLink | Family::DistressTracking => 1.0,
    }
}

fn offsets(bits: &Bits, family: Family) -> f32 {
    /// Beacons approved since 2010 send the nearest grid point, so their offsets stay within half a
    /// step (A3.3.1).
    const NEAREST_SHARE: f32 = 0.8;
    let (coarse, offsets) = family.grids();
    if !family.has_offsets(bits) {
        return 1.0;
    }
    if coarse.is_default(bits) {
        return odds(
            offsets.is_default(bits),
            0.5_f32.powi(offsets.span().width() as i32),
        );
    }
    let reach_arcsec = coarse.step_arcsec() / 2 + offsets.step_arcsec();
    let is_near = offsets
        .magnitudes_arcsec(bits)
        .is_some_and(|shifts| shifts.iter().all(|&s| s <= reach_arcsec));
    let near_values = 2.0 * (reach_arcsec / offsets.step_arcsec() + 1) as f32;
    let near_share = near_values.powi(2) * 0.5_f32.powi(offsets.span().width() as i32);
    NEAREST_SHARE * odds(is_near, near_share) + (1.0 - NEAREST_SHARE) * position(bits, offsets)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bch::{BCH1, BCH2};
    use crate::fgb::layout::location;
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    /// Odds that did not average 1 would make the reported probabilities too high or too low.
    #[test]
    fn odds_average_one_over_random_words() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut mean = |mut bits: Bits, field: Field, odds: fn(&Bits) -> f32, most: f32| {
            let draws = (0..200_000).map(|_| {
                bits.set(field, rng.random());
                odds(&bits)
            });
            draws
                .inspect(|&odds| assert!(odds <= most))
                .map(f64::from)
                .sum::<f64>()
                / 200_000.0
        };
        let mut means = vec![mean(
            Bits::default(),
            BCH1.data,
            first_field_odds,
            MAX_FIRST_FIELD_ODDS,
        )];
        for code in [
            location::STANDARD_PLB,
            location::NATIONAL_PLB,
            location::RLS,
            location::ELT_DT,
        ] {
            let mut bits = Bits::default();
            bits.set(location::CODE, code);
            means.push(mean(
                bits,
                BCH2.data,
                second_field_odds,
                MAX_SECOND_FIELD_ODDS,
            ));
        }
        assert!(
            means.iter().all(|mean| (mean - 1.0).abs() < 0.1),
            "{means:?}"
        );
    }
}
