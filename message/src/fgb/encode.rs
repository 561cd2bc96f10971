//! First-generation messages from fields.

use super::grid;
use super::layout::{
    COUNTRY, FORMAT, PROTOCOL_FLAG, TAIL, UNPROTECTED, elt_dt, location, national, rls, standard,
    user,
};
use super::location::Family;
use crate::baudot::Alphabet;
use crate::bch::{BCH1, BCH2};
use crate::bits::field;
use crate::writer::{Pad, Writer, parse_mmsi};
use crate::{BeaconType, EncodeError, Protocol, Template};

type Written<T = ()> = Result<T, EncodeError>;

pub fn encode(template: &Template) -> Written<String> {
    use Protocol::{AviationUser, CallSignUser, MaritimeUser, SerialUser, TestUser};
    let mut writer = Writer::default();
    writer.number(COUNTRY, Some(template.country_code.into()))?;
    let is_user = [
        MaritimeUser,
        CallSignUser,
        AviationUser,
        SerialUser,
        TestUser,
    ]
    .contains(&template.protocol);
    let is_long = !is_user || template.position.is_some();
    writer.set(FORMAT, is_long.into());
    writer.set(PROTOCOL_FLAG, is_user.into());
    if is_user {
        write_user(&mut writer, template)?
    } else {
        write_location(&mut writer, template)?
    }
    BCH1.write_parity(&mut writer.bits);
    BCH2.write_parity(&mut writer.bits);
    let end = if is_long { TAIL } else { UNPROTECTED };
    Ok(writer.bits.hex(field(FORMAT.first, end.last, "Message")))
}

/// The MMSI without the country code, which must be its first three digits (T.001 A1.2.3).
fn last_six_digits(template: &Template) -> Written<Option<u32>> {
    let Some(text) = &template.identity.mmsi else {
        return Ok(None);
    };
    let mmsi = parse_mmsi(text)?;
    if mmsi / 1_000_000 != u32::from(template.country_code) {
        return Err(EncodeError(format!(
            "the MMSI {text} must start with the country code, {}",
            template.country_code
        )));
    }
    Ok(Some(mmsi % 1_000_000))
}

/// Picks the code for an ELT, an EPIRB or a PLB.
fn by_type<T>(template: &Template, elt: T, epirb: T, plb: T) -> T {
    match template.beacon_type {
        Some(BeaconType::Elt) => elt,
        Some(BeaconType::Plb) => plb,
        _ => epirb,
    }
}

fn write_user(writer: &mut Writer, template: &Template) -> Written {
    let identity = &template.identity;
    let code = match template.protocol {
        Protocol::MaritimeUser => {
            let digits = last_six_digits(template)?.map(|digits| format!("{digits:06}"));
            let ship = digits.as_deref().or(identity.call_sign.as_deref());
            writer.text(user::SHIP, Alphabet::Full, ship, Pad::Left)?;
            write_beacon_number(writer, template)?;
            user::MARITIME
        }
        Protocol::CallSignUser => {
            write_call_sign(writer, template)?;
            write_beacon_number(writer, template)?;
            user::CALL_SIGN
        }
        Protocol::AviationUser => {
            let registration = identity.registration.as_deref();
            writer.text(user::REGISTRATION, Alphabet::Full, registration, Pad::Left)?;
            writer.number(user::ELT_NUMBER, identity.beacon_number.or(Some(0)))?;
            user::AVIATION
        }
        Protocol::SerialUser => {
            write_serial_user(writer, template)?;
            user::SERIAL
        }
        _ => user::TEST,
    };

    writer.set(user::CODE, code);
    writer.set(user::HOMING, user::HOMING_121_5_MHZ);
    if template.position.is_some() {
        writer.set(user::SOURCE, 1);
        grid::USER.write(&mut writer.bits, None, template.position);
    } else {
        writer.set(user::ACTIVATION, 1);
    }
    Ok(())
}

/// Four characters, then up to three digits (T.001 A2.3).
fn write_call_sign(writer: &mut Writer, template: &Template) -> Written {
    let call_sign = template.identity.call_sign.as_deref();
    let (head, tail) = call_sign
        .map(|text| text.split_at_checked(4).unwrap_or((text, "")))
        .unzip();
    writer.text(user::CALL_SIGN_HEAD, Alphabet::Full, head, Pad::Right)?;
    writer.text(user::CALL_SIGN_TAIL, Alphabet::Digits, tail, Pad::Right)
}

/// One character, 0 to 9 and then A to Z. A larger number is left blank, and fails the read-back.
fn write_beacon_number(writer: &mut Writer, template: &Template) -> Written {
    let number = template.identity.beacon_number.unwrap_or(0);
    let text = char::from_digit(number, 36).unwrap_or(' ').to_string();
    writer.text(user::BEACON_NUMBER, Alphabet::Full, Some(&text), Pad::Left)
}

fn write_serial_user(writer: &mut Writer, template: &Template) -> Written {
    let identity = &template.identity;
    let serial_type = if let Some(address) = &identity.aircraft_address {
        writer.aircraft_address(user::ADDRESS, address)?;
        writer.number(user::ADDRESS_ELT_NUMBER, identity.beacon_number.or(Some(0)))?;
        user::ELT_WITH_ADDRESS
    } else if let Some(operator) = &identity.operator {
        writer.text(user::OPERATOR, Alphabet::Full, Some(operator), Pad::Right)?;
        writer.number(user::OPERATOR_SERIAL, identity.serial_number)?;
        user::ELT_WITH_OPERATOR
    } else {
        writer.number(user::SERIAL_NUMBER, identity.serial_number)?;
        by_type(
            template,
            user::ELT_WITH_SERIAL,
            user::FLOAT_FREE_EPIRB,
            user::PLB,
        )
    };
    writer.set(user::SERIAL_TYPE, serial_type);
    writer.set(user::HAS_TAC, identity.tac.is_some().into());
    writer.number(user::TAC, identity.tac.or(Some(0)))
}

fn write_location(writer: &mut Writer, template: &Template) -> Written {
    use location::*;
    let code = match template.protocol {
        Protocol::StandardLocation => write_standard(writer, template)?,
        Protocol::StandardTestLocation => STANDARD_TEST,
        Protocol::ShipSecurity => {
            writer.number(standard::MMSI, last_six_digits(template)?)?;
            SHIP_SECURITY
        }
        Protocol::NationalLocation => {
            writer.number(national::SERIAL_NUMBER, template.identity.serial_number)?;
            by_type(template, NATIONAL_ELT, NATIONAL_EPIRB, NATIONAL_PLB)
        }
        Protocol::NationalTestLocation => {
            writer.number(
                national::SERIAL_NUMBER,
                template.identity.serial_number.or(Some(0)),
            )?;
            NATIONAL_TEST
        }
        Protocol::RlsLocation => {
            write_return_link(writer, template)?;
            RLS
        }
        _ => {
            write_distress_tracking(writer, template)?;
            ELT_DT
        }
    };
    writer.set(CODE, code);
    if let Some(family) = Family::of(&writer.bits) {
        if [Family::Standard, Family::National].contains(&family) {
            // The national protocols' fixed bits and "offsets present" are the same four bits.
            writer.set(standard::FIXED, standard::FIXED_VALUE);
            writer.set(SOURCE, 1);
            writer.set(HOMING, (code != SHIP_SECURITY).into());
        }
        let (coarse, offsets) = family.grids();
        coarse.write(&mut writer.bits, Some(offsets), template.position);
    }
    Ok(())
}

fn write_standard(writer: &mut Writer, template: &Template) -> Written<u64> {
    use location::*;
    let identity = &template.identity;
    if identity.mmsi.is_some() {
        writer.number(standard::MMSI, last_six_digits(template)?)?;
        writer.number(standard::BEACON_NUMBER, identity.beacon_number.or(Some(0)))?;
        Ok(STANDARD_MMSI)
    } else if let Some(address) = &identity.aircraft_address {
        writer.aircraft_address(standard::ADDRESS, address)?;
        Ok(STANDARD_ADDRESS)
    } else if let Some(operator) = &identity.operator {
        writer.operator(standard::OPERATOR, operator)?;
        writer.number(standard::OPERATOR_SERIAL, identity.serial_number)?;
        Ok(STANDARD_OPERATOR)
    } else {
        writer.number(standard::TAC, identity.tac)?;
        writer.number(standard::SERIAL_NUMBER, identity.serial_number)?;
        Ok(by_type(
            template,
            STANDARD_ELT,
            STANDARD_EPIRB,
            STANDARD_PLB,
        ))
    }
}

fn write_return_link(writer: &mut Writer, template: &Template) -> Written {
    let identity = &template.identity;
    if identity.mmsi.is_some() {
        // An EPIRB's type code is its number on the ship, 0 or 1.
        let epirb = u64::from(identity.beacon_number.unwrap_or(0).min(1));
        writer.set(rls::TYPE, by_type(template, epirb, epirb, rls::TYPE_PLB));
        writer.set(rls::MMSI_MARK, rls::MMSI_MARK.all_ones());
        writer.number(rls::MMSI, last_six_digits(template)?)?;
    } else {
        // The certificate's thousands give the beacon type. Without any, it is the test protocol.
        let series = identity.tac.map(|tac| tac / 1000 * 1000);
        let type_code = rls::TAC_SERIES
            .iter()
            .position(|&own| Some(own) == series)
            .map_or(rls::TYPE_TEST, |index| index as u64);
        writer.set(rls::TYPE, type_code);
        if let Some(tac) = identity.tac.filter(|tac| tac % 1000 > rls::MAX_TAC) {
            return Err(EncodeError(format!(
                "an RLS certificate's last three digits go up to {}, and {tac}'s do not",
                rls::MAX_TAC
            )));
        }
        writer.number(rls::TAC, identity.tac.map(|tac| tac % 1000))?;
        writer.number(rls::SERIAL_NUMBER, identity.serial_number)?;
    }
    // Its own GNSS receiver, a 121.5 MHz homer, automatic acknowledgement, and Galileo.
    for field in [rls::SOURCE, rls::HOMING, rls::ACCEPTS_TYPE_1, rls::PROVIDER] {
        writer.set(field, 1);
    }
    Ok(())
}

fn write_distress_tracking(writer: &mut Writer, template: &Template) -> Written {
    let identity = &template.identity;
    if let Some(address) = &identity.aircraft_address {
        writer.aircraft_address(elt_dt::ADDRESS, address)?;
    } else if let Some(operator) = &identity.operator {
        writer.set(elt_dt::IDENTITY_TYPE, elt_dt::BY_OPERATOR);
        writer.operator(elt_dt::OPERATOR, operator)?;
        writer.number(elt_dt::OPERATOR_SERIAL, identity.serial_number)?;
    } else if identity.tac.is_some() {
        writer.set(elt_dt::IDENTITY_TYPE, elt_dt::BY_TAC);
        writer.number(elt_dt::TAC, identity.tac)?;
        writer.number(elt_dt::SERIAL_NUMBER, identity.serial_number)?;
    }
    writer.set(elt_dt::ALTITUDE, elt_dt::ALTITUDE.all_ones());
    let freshness = match template.position {
        Some(_) => elt_dt::FIX_CURRENT,
        None => elt_dt::FIX_OLD_OR_ABSENT,
    };
    writer.set(elt_dt::FRESHNESS, freshness);
    Ok(())
}
