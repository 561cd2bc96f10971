//! What the coding rules say about a message before it is heard.
//!
//! Each function gives odds against a word drawn at random: the inverse of the share of words that keep
//! the rules. A word that breaks them stays possible, so a strong burst is always read as sent.

use super::grid::{self, Grid};
use super::layout::{self, COUNTRY, FORMAT, UNPROTECTED, elt_dt, national, standard};
use super::location::{Family, is_cancellation};
use super::{is_user, user};
use crate::message::bits::{Bits, Field};
use crate::message::country;

/// The odds of a word that breaks a rule.
pub const BROKEN: f32 = 0.01;
/// Bounds on what the functions return, for the list decoder.
pub const MOST_FIRST_FIELD_ODDS: f32 = 16.0;
pub const MOST_SECOND_FIELD_ODDS: f32 = (1 << 26) as f32;

fn odds(is_kept: bool, share_kept: f32) -> f32 {
    if is_kept { 1.0 / share_kept } else { 0.0 }
}

fn fixed(bits: &Bits, field: Field, value: u64) -> f32 {
    odds(bits.get(field) == value, 0.5_f32.powi(field.width() as i32))
}

fn position(bits: &Bits, grid: &Grid) -> f32 {
    odds(grid.magnitudes_arcsec(bits).is_some() || grid.is_default(bits), grid.share_in_range())
}

pub fn first_field_odds(bits: &Bits) -> f32 {
    let country = odds(country::name(bits.get(COUNTRY) as u16).is_some(), 292.0 / 1024.0);
    // Of the four pairs of flags, three are in use, each with 7/8 of its protocol codes.
    let protocol_share = 0.75 * 0.875;
    let rest = match Family::of(bits) {
        _ if is_cancellation(bits) => 1.0 / protocol_share,
        Some(family) => odds(bits.get(FORMAT) == 1, protocol_share) * position(bits, family.grids().0),
        None => odds(is_user(bits) && bits.get(layout::user::CODE) != layout::user::SECOND_GENERATION, protocol_share),
    };
    (country * rest).max(BROKEN)
}

pub fn second_field_odds(bits: &Bits) -> f32 {
    match Family::of(bits) {
        _ if is_cancellation(bits) => fixed(bits, elt_dt::CANCEL_SECOND, elt_dt::CANCEL_SECOND_VALUE),
        Some(family) => fixed_bits(bits, family) * offsets(bits, family),
        None if is_user(bits) && user::has_location_form(bits.get(layout::user::CODE)) => position(bits, &grid::USER),
        None => 1.0,
    }
    .max(BROKEN)
}

/// Bits 107-112 where the burst ends with them. Most short messages keep the defaults of A2.9.
pub fn unprotected_odds(bits: &Bits) -> f32 {
    match Family::of(bits) {
        Some(family) => fixed_bits(bits, family).max(BROKEN),
        None if bits.get(FORMAT) == 0 && [0b00_0000, 0b01_0000].contains(&bits.get(UNPROTECTED)) => 0.9 * 32.0,
        None if bits.get(FORMAT) == 0 => 0.1,
        None => 1.0,
    }
}

fn fixed_bits(bits: &Bits, family: Family) -> f32 {
    match family {
        Family::Standard => fixed(bits, standard::FIXED, standard::FIXED_VALUE),
        Family::National => fixed(bits, national::FIXED, national::FIXED_VALUE),
        Family::ReturnLink | Family::DistressTracking => 1.0,
    }
}

fn offsets(bits: &Bits, family: Family) -> f32 {
    /// Beacons approved since 2010 send the nearest grid point, so their offsets stay within half a step (A3.3.1).
    const NEAREST_SHARE: f32 = 0.8;
    let (coarse, offsets) = family.grids();
    if !family.has_offsets(bits) {
        return 1.0;
    }
    if coarse.is_default(bits) {
        return odds(offsets.is_default(bits), 0.5_f32.powi(offsets.span().width() as i32));
    }
    let reach_arcsec = coarse.step_arcsec() / 2 + offsets.step_arcsec();
    let is_near = offsets.magnitudes_arcsec(bits).is_some_and(|shifts| shifts.iter().all(|&s| s <= reach_arcsec));
    let near_values = 2.0 * (reach_arcsec / offsets.step_arcsec() + 1) as f32;
    let near_share = near_values.powi(2) * 0.5_f32.powi(offsets.span().width() as i32);
    NEAREST_SHARE * odds(is_near, near_share) + (1.0 - NEAREST_SHARE) * position(bits, offsets)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::message::bch::{BCH1, BCH2};
    use crate::message::fgb::layout::location;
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
            draws.inspect(|&odds| assert!(odds <= most)).map(f64::from).sum::<f64>() / 200_000.0
        };
        let mut means = vec![mean(Bits::default(), BCH1.data, first_field_odds, MOST_FIRST_FIELD_ODDS)];
        for code in [location::STANDARD_PLB, location::NATIONAL_PLB, location::RLS, location::ELT_DT] {
            let mut bits = Bits::default();
            bits.set(location::CODE, code);
            means.push(mean(bits, BCH2.data, second_field_odds, MOST_SECOND_FIELD_ODDS));
        }
        assert!(means.iter().all(|mean| (mean - 1.0).abs() < 0.1), "{means:?}");
    }
}
