//! Second-generation messages from fields.

use super::layout::*;
use super::rotating;
use crate::baudot::Alphabet;
use crate::bch::BCH_SGB;
use crate::reader::NO_OPERATOR;
use crate::writer::{Pad, Writer, parse_mmsi};
use crate::{BeaconType, EncodeError, Identity, Template};

pub fn encode(template: &Template) -> Result<String, EncodeError> {
    let mut writer = Writer::default();
    writer.number(TAC, template.identity.tac)?;
    writer.number(SERIAL_NUMBER, template.identity.serial_number)?;
    writer.number(COUNTRY, Some(template.country_code.into()))?;
    writer.set(HOMING, 1);
    write_position(&mut writer, template.position);
    let id_type = write_vessel_id(&mut writer, &template.identity)?;
    writer.set(VESSEL_ID_TYPE, id_type);
    let is_aircraft = matches!(
        id_type,
        vessel_id::REGISTRATION | vessel_id::ADDRESS | vessel_id::OPERATOR
    );
    let type_code = match template.beacon_type {
        Some(BeaconType::Elt) => beacon_type::ELT,
        Some(BeaconType::Plb) => beacon_type::PLB,
        Some(BeaconType::EltDt) => beacon_type::ELT_DT,
        Some(BeaconType::System) => beacon_type::SYSTEM,
        None if is_aircraft => beacon_type::ELT,
        _ => beacon_type::EPIRB,
    };
    writer.set(BEACON_TYPE, type_code);
    writer.set(SPARE_BITS, SPARE_BITS.all_ones());
    rotating::write_unknowns(&mut writer.bits);
    BCH_SGB.write_parity(&mut writer.bits);
    Ok(writer.bits.hex(BCH_SGB.word()))
}

fn write_position(writer: &mut Writer, position: Option<(f64, f64)>) {
    let Some((latitude, longitude)) = position else {
        for angle in ANGLES {
            writer.set(angle.value, angle.default);
        }
        return;
    };
    for (angle, degrees) in ANGLES.iter().zip([latitude, longitude]) {
        let steps = (degrees.abs() * STEPS_PER_DEGREE).round() as u64;
        writer.set(angle.flag, (degrees < 0.0).into());
        writer.set(angle.value, steps);
    }
}

/// Returns the type of the vessel ID that it wrote.
fn write_vessel_id(writer: &mut Writer, identity: &Identity) -> Result<u64, EncodeError> {
    let operator = identity.operator.as_deref();
    if let Some(mmsi) = &identity.mmsi {
        writer.number(MMSI, Some(parse_mmsi(mmsi)?))?;
        writer.set(AIS_ID, NO_AIS_ID);
        Ok(vessel_id::MMSI)
    } else if let Some(call_sign) = &identity.call_sign {
        writer.text(CALL_SIGN, Alphabet::Full, Some(call_sign), Pad::Right)?;
        Ok(vessel_id::CALL_SIGN)
    } else if let Some(registration) = &identity.registration {
        writer.text(REGISTRATION, Alphabet::Full, Some(registration), Pad::Left)?;
        Ok(vessel_id::REGISTRATION)
    } else if let Some(address) = &identity.aircraft_address {
        writer.aircraft_address(ADDRESS, address)?;
        writer.operator(ADDRESS_OPERATOR, operator.unwrap_or(NO_OPERATOR))?;
        Ok(vessel_id::ADDRESS)
    } else if let Some(operator) = operator {
        writer.operator(OPERATOR, operator)?;
        writer.set(OPERATOR_SERIAL, 1);
        writer.set(spare_after(OPERATOR_SERIAL), u64::MAX);
        Ok(vessel_id::OPERATOR)
    } else {
        Ok(vessel_id::NONE)
    }
}
