//! Second-generation messages from fields.

use super::layout::*;
use super::rotating;
use crate::baudot::Alphabet;
use crate::bch::BCH_SGB;
use crate::template::{Pad, Writer, parse_mmsi};
use crate::{BeaconType, EncodeError, Identity, Template};

pub fn encode(template: &Template) -> Result<String, EncodeError> {
    let mut writer = Writer::default();
    writer.number(TAC, template.identity.tac)?;
    writer.number(SERIAL_NUMBER, template.identity.serial_number)?;
    writer.number(COUNTRY, Some(template.country_code.into()))?;
    writer.bits.set(HOMING, 1);
    let degrees = template
        .position
        .map_or([None; 2], |(north, east)| [Some(north), Some(east)]);
    for (angle, degrees) in ANGLES.iter().zip(degrees) {
        writer.bits.set(
            angle.flag,
            degrees.is_some_and(|degrees| degrees < 0.0).into(),
        );
        writer.bits.set(
            angle.value,
            degrees.map_or(angle.default, |d| {
                (d.abs() * STEPS_PER_DEGREE).round() as u64
            }),
        );
    }
    let vessel_id_type = write_vessel_id(&mut writer, &template.identity)?;
    writer.bits.set(VESSEL_ID_TYPE, vessel_id_type);
    let beacon_type = match template.beacon_type {
        Some(BeaconType::Elt) => 0b000,
        None if vessel_id_type >= 0b011 => 0b000,
        Some(BeaconType::Plb) => 0b010,
        Some(BeaconType::EltDt) => 0b011,
        Some(BeaconType::System) => 0b111,
        _ => 0b001,
    };
    writer.bits.set(BEACON_TYPE, beacon_type);
    writer.bits.set(SPARE_BITS, SPARE_BITS.all_ones());
    rotating::write_unknowns(&mut writer.bits);
    BCH_SGB.write_parity(&mut writer.bits);
    Ok(writer.bits.hex(BCH_SGB.word()))
}

fn write_vessel_id(writer: &mut Writer, identity: &Identity) -> Result<u64, EncodeError> {
    let operator = identity.operator.as_deref();
    if let Some(mmsi) = &identity.mmsi {
        writer.number(MMSI, Some(parse_mmsi(mmsi)?))?;
        writer.bits.set(AIS_ID, NO_AIS_ID);
        Ok(0b001)
    } else if identity.call_sign.is_some() {
        writer
            .text(
                CALL_SIGN,
                Alphabet::Full,
                identity.call_sign.as_deref(),
                Pad::Right,
            )
            .map(|()| 0b010)
    } else if identity.registration.is_some() {
        writer
            .text(
                REGISTRATION,
                Alphabet::Full,
                identity.registration.as_deref(),
                Pad::Left,
            )
            .map(|()| 0b011)
    } else if let Some(address) = &identity.aircraft_address {
        writer.aircraft_address(ADDRESS, address)?;
        writer
            .text(
                ADDRESS_OPERATOR,
                Alphabet::Letters,
                operator.or(Some("ZGA")),
                Pad::Right,
            )
            .map(|()| 0b100)
    } else if operator.is_some() {
        writer.bits.set(OPERATOR_SERIAL, 1);
        writer.bits.set(spare_after(OPERATOR_SERIAL), u64::MAX);
        writer
            .text(OPERATOR, Alphabet::Letters, operator, Pad::Right)
            .map(|()| 0b101)
    } else {
        Ok(0b000)
    }
}
