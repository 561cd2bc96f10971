//! First-generation messages from fields.

use super::grid;
use super::layout::{
    COUNTRY, FORMAT, PROTOCOL_FLAG, TAIL, UNPROTECTED, elt_dt, location, national, rls, standard,
    user,
};
use super::location::Family;
use crate::baudot::Alphabet;
use crate::bch::{BCH1, BCH2};
use crate::bits::Field;
use crate::template::{Pad, Writer, parse_mmsi};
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
    writer.bits.set(FORMAT, is_long.into());
    writer.bits.set(PROTOCOL_FLAG, is_user.into());
    if is_user {
        write_user(&mut writer, template)?
    } else {
        write_location(&mut writer, template)?
    }
    BCH1.write_parity(&mut writer.bits);
    BCH2.write_parity(&mut writer.bits);
    Ok(writer.bits.hex(Field {
        last: if is_long { TAIL.last } else { UNPROTECTED.last },
        ..FORMAT
    }))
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
            writer.text(
                user::SHIP,
                Alphabet::Full,
                digits.as_deref().or(identity.call_sign.as_deref()),
                Pad::Left,
            )?;
            user::MARITIME
        }
        Protocol::CallSignUser => {
            let parts = identity
                .call_sign
                .as_deref()
                .map(|text| text.split_at_checked(4).unwrap_or((text, "")));
            writer.text(
                user::CALL_SIGN_HEAD,
                Alphabet::Full,
                parts.map(|parts| parts.0),
                Pad::Right,
            )?;
            writer.text(
                user::CALL_SIGN_TAIL,
                Alphabet::Digits,
                parts.map(|parts| parts.1),
                Pad::Right,
            )?;
            user::CALL_SIGN
        }
        Protocol::AviationUser => {
            writer.text(
                user::REGISTRATION,
                Alphabet::Full,
                identity.registration.as_deref(),
                Pad::Left,
            )?;
            writer.number(user::ELT_NUMBER, identity.beacon_number.or(Some(0)))?;
            user::AVIATION
        }
        Protocol::SerialUser => {
            write_serial_user(writer, template)?;
            user::SERIAL
        }
        _ => user::TEST,
    };
    if [user::MARITIME, user::CALL_SIGN].contains(&code) {
        let number = char::from_digit(identity.beacon_number.unwrap_or(0), 36)
            .unwrap_or(' ')
            .to_string();
        writer.text(
            user::BEACON_NUMBER,
            Alphabet::Full,
            Some(&number),
            Pad::Left,
        )?;
    }
    writer.bits.set(user::CODE, code);
    writer.bits.set(user::HOMING, 0b01);
    if template.position.is_some() {
        writer.bits.set(user::SOURCE, 1);
        grid::USER.write(&mut writer.bits, None, template.position);
    } else {
        writer.bits.set(user::ACTIVATION, 1);
    }
    Ok(())
}

fn write_serial_user(writer: &mut Writer, template: &Template) -> Written {
    let identity = &template.identity;
    let serial_type = if let Some(address) = &identity.aircraft_address {
        writer.aircraft_address(user::ADDRESS, address)?;
        writer.number(user::ADDRESS_ELT_NUMBER, identity.beacon_number.or(Some(0)))?;
        0b011
    } else if identity.operator.is_some() {
        writer.text(
            user::OPERATOR,
            Alphabet::Full,
            identity.operator.as_deref(),
            Pad::Right,
        )?;
        writer.number(user::OPERATOR_SERIAL, identity.serial_number)?;
        0b001
    } else {
        writer.number(user::SERIAL_NUMBER, identity.serial_number)?;
        by_type(template, 0b000, 0b010, 0b110)
    };
    writer.bits.set(user::SERIAL_TYPE, serial_type);
    writer
        .bits
        .set(user::HAS_TAC, identity.tac.is_some().into());
    writer.number(user::TAC, identity.tac.or(Some(0)))
}

fn write_location(writer: &mut Writer, template: &Template) -> Written {
    use location::*;
    let code = match template.protocol {
        Protocol::StandardLocation => write_standard(writer, template)?,
        Protocol::StandardTestLocation => STANDARD_TEST,
        Protocol::ShipSecurity => writer
            .number(standard::MMSI, last_six_digits(template)?)
            .map(|()| SHIP_SECURITY)?,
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
        Protocol::RlsLocation => write_return_link(writer, template).map(|()| RLS)?,
        _ => write_distress_tracking(writer, template).map(|()| ELT_DT)?,
    };
    writer.bits.set(CODE, code);
    if let Some(family) = Family::of(&writer.bits) {
        if [Family::Standard, Family::National].contains(&family) {
            // The national protocols' fixed bits and "offsets present" are the same four bits.
            writer.bits.set(standard::FIXED, standard::FIXED_VALUE);
            writer.bits.set(SOURCE, 1);
            writer.bits.set(HOMING, (code != SHIP_SECURITY).into());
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
    } else if identity.operator.is_some() {
        writer.text(
            standard::OPERATOR,
            Alphabet::Letters,
            identity.operator.as_deref(),
            Pad::Right,
        )?;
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
        let epirb = identity.beacon_number.unwrap_or(0).min(1);
        writer
            .bits
            .set(rls::TYPE, by_type(template, epirb, epirb, 0b10).into());
        writer.bits.set(rls::MMSI_MARK, rls::MMSI_MARK.all_ones());
        writer.number(rls::MMSI, last_six_digits(template)?)?;
    } else {
        // The certificate's thousands give the beacon type. Without any, it is the test protocol.
        let series = rls::TAC_SERIES
            .iter()
            .position(|&series| Some(series / 1000) == identity.tac.map(|tac| tac / 1000));
        writer.bits.set(rls::TYPE, series.unwrap_or(0b11) as u64);
        if let Some(tac) = identity.tac.filter(|tac| tac % 1000 > 949) {
            return Err(EncodeError(format!(
                "an RLS certificate's last three digits go up to 949, and {tac}'s do not"
            )));
        }
        writer.number(rls::TAC, identity.tac.map(|tac| tac % 1000))?;
        writer.number(rls::SERIAL_NUMBER, identity.serial_number)?;
    }
    for field in [rls::SOURCE, rls::HOMING, rls::ACCEPTS_TYPE_1, rls::PROVIDER] {
        writer.bits.set(field, 1);
    }
    Ok(())
}

fn write_distress_tracking(writer: &mut Writer, template: &Template) -> Written {
    let identity = &template.identity;
    if let Some(address) = &identity.aircraft_address {
        writer.aircraft_address(elt_dt::ADDRESS, address)?;
    } else if identity.operator.is_some() {
        writer.bits.set(elt_dt::IDENTITY_TYPE, 0b01);
        writer.text(
            elt_dt::OPERATOR,
            Alphabet::Letters,
            identity.operator.as_deref(),
            Pad::Right,
        )?;
        writer.number(elt_dt::OPERATOR_SERIAL, identity.serial_number)?;
    } else if identity.tac.is_some() {
        writer.bits.set(elt_dt::IDENTITY_TYPE, 0b10);
        writer.number(elt_dt::TAC, identity.tac)?;
        writer.number(elt_dt::SERIAL_NUMBER, identity.serial_number)?;
    }
    writer
        .bits
        .set(elt_dt::ALTITUDE, elt_dt::ALTITUDE.all_ones());
    writer.bits.set(
        elt_dt::FRESHNESS,
        if template.position.is_some() {
            0b11
        } else {
            0b01
        },
    );
    Ok(())
}
