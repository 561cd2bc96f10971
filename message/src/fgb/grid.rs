//! How first-generation messages write a position (T.001 A3.2 and A3.3).
//!
//! A pair of angles is either a position, with hemisphere flags, or an offset, with signs. An
//! offset applies to the magnitude: 100° west plus 30' is 100°30' west (A3.3.1).

use crate::bits::{Bits, Field, field};
use crate::reader::Reader;
use crate::{FindingCode, Position};

// Angles are counted in seconds of arc.
const DEGREE: i64 = 3600;
const QUARTER_DEGREE: i64 = 900;
const MINUTE: i64 = 60;

/// A count of equal steps.
#[derive(Clone, Copy)]
struct Part {
    field: Field,
    step_arcsec: i64,
    max_count: u64,
}

const fn part(
    first: usize,
    last: usize,
    name: &'static str,
    step_arcsec: i64,
    max_count: u64,
) -> Part {
    Part {
        field: field(first, last, name),
        step_arcsec,
        max_count,
    }
}

/// A flag bit, then its parts from the largest step down.
#[derive(Clone, Copy)]
struct Angle {
    flag: Field,
    parts: &'static [Part],
}

/// A latitude and a longitude, or offsets to them.
#[derive(Clone, Copy)]
pub struct Grid {
    angles: [Angle; 2],
    is_offset: bool,
}

const fn position(latitude: &'static [Part], longitude: &'static [Part]) -> Grid {
    let angles = [
        angle("Latitude flag", latitude),
        angle("Longitude flag", longitude),
    ];
    Grid {
        angles,
        is_offset: false,
    }
}

const fn offsets(latitude: &'static [Part], longitude: &'static [Part]) -> Grid {
    let angles = [
        angle("Latitude offset sign", latitude),
        angle("Longitude offset sign", longitude),
    ];
    Grid {
        angles,
        is_offset: true,
    }
}

const fn angle(flag_name: &'static str, parts: &'static [Part]) -> Angle {
    let bit = parts[0].field.first - 1;
    Angle {
        flag: field(bit, bit, flag_name),
        parts,
    }
}

/// A3.3.4.3.
pub const USER: Grid = position(
    &[
        part(109, 115, "Latitude degrees", DEGREE, 90),
        part(116, 119, "Latitude minutes", 4 * MINUTE, 14),
    ],
    &[
        part(121, 128, "Longitude degrees", DEGREE, 180),
        part(129, 132, "Longitude minutes", 4 * MINUTE, 14),
    ],
);
/// A3.3.5.3.
pub const STANDARD: Grid = position(
    &[part(66, 74, "Latitude", 15 * MINUTE, 360)],
    &[part(76, 85, "Longitude", 15 * MINUTE, 720)],
);
/// A3.3.5.4.
pub const STANDARD_OFFSETS: Grid = offsets(
    &[
        part(114, 118, "Latitude offset minutes", MINUTE, 30),
        part(119, 122, "Latitude offset seconds", 4, 14),
    ],
    &[
        part(124, 128, "Longitude offset minutes", MINUTE, 30),
        part(129, 132, "Longitude offset seconds", 4, 14),
    ],
);
/// A3.3.6.2.
pub const NATIONAL: Grid = position(
    &[
        part(60, 66, "Latitude degrees", DEGREE, 90),
        part(67, 71, "Latitude minutes", 2 * MINUTE, 29),
    ],
    &[
        part(73, 80, "Longitude degrees", DEGREE, 180),
        part(81, 85, "Longitude minutes", 2 * MINUTE, 29),
    ],
);
/// A3.3.6.3.
pub const NATIONAL_OFFSETS: Grid = offsets(
    &[
        part(114, 115, "Latitude offset minutes", MINUTE, 3),
        part(116, 119, "Latitude offset seconds", 4, 14),
    ],
    &[
        part(121, 122, "Longitude offset minutes", MINUTE, 3),
        part(123, 126, "Longitude offset seconds", 4, 14),
    ],
);
/// The return-link and ELT(DT) protocols: A3.3.7.1 and A3.3.8.2.
pub const HALF_DEGREE: Grid = position(
    &[part(68, 75, "Latitude", 30 * MINUTE, 180)],
    &[part(77, 85, "Longitude", 30 * MINUTE, 360)],
);
/// A3.3.7.2 and A3.3.8.3.
pub const HALF_DEGREE_OFFSETS: Grid = offsets(
    &[
        part(116, 119, "Latitude offset minutes", MINUTE, 15),
        part(120, 123, "Latitude offset seconds", 4, 14),
    ],
    &[
        part(125, 128, "Longitude offset minutes", MINUTE, 15),
        part(129, 132, "Longitude offset seconds", 4, 14),
    ],
);

impl Angle {
    fn flag(&self, bits: &Bits) -> bool {
        bits.get(self.flag) == 1
    }

    /// The nearest magnitude that it can hold.
    fn round_arcsec(&self, degrees: f64) -> i64 {
        let steps = degrees.abs() * DEGREE as f64 / self.step_arcsec() as f64;
        steps.round() as i64 * self.step_arcsec()
    }

    fn step_arcsec(&self) -> i64 {
        self.parts[self.parts.len() - 1].step_arcsec
    }

    /// `None` if a part is out of range.
    fn magnitude_arcsec(&self, bits: &Bits) -> Option<i64> {
        let arcsec = |part: &Part| {
            let count = bits.get(part.field);
            (count <= part.max_count).then_some(count as i64 * part.step_arcsec)
        };
        self.parts.iter().map(arcsec).sum()
    }

    fn write(&self, bits: &mut Bits, flag: bool, mut arcsec: i64) {
        bits.set(self.flag, flag.into());
        for part in self.parts {
            bits.set(part.field, (arcsec / part.step_arcsec) as u64);
            arcsec %= part.step_arcsec;
        }
    }
}

impl Grid {
    /// All the grid's bits.
    pub fn span(&self) -> Field {
        let [latitude, longitude] = self.angles;
        let name = if self.is_offset {
            "Position offsets"
        } else {
            "Position"
        };
        let last_part = longitude.parts[longitude.parts.len() - 1];
        field(latitude.flag.first, last_part.field.last, name)
    }

    pub fn step_arcsec(&self) -> i64 {
        self.angles[0].step_arcsec()
    }

    /// The share of all bit patterns in which every part is in range.
    pub fn share_in_range(&self) -> f32 {
        let parts = self.angles.iter().flat_map(|angle| angle.parts);
        parts
            .map(|part| (part.max_count + 1) as f32 / (part.field.all_ones() + 1) as f32)
            .product()
    }

    /// Writes "no position": ones in a position's degrees and an offset's sign and seconds, else
    /// zeros (A3.2).
    pub fn write_default(&self, bits: &mut Bits) {
        bits.set(self.span(), 0);
        for angle in self.angles {
            let ones = angle.parts[usize::from(self.is_offset)].field;
            bits.set(ones, ones.all_ones());
            bits.set(angle.flag, self.is_offset.into());
        }
    }

    pub fn is_default(&self, bits: &Bits) -> bool {
        let mut default = *bits;
        self.write_default(&mut default);
        default == *bits
    }

    /// The magnitudes of both angles, unless one is out of range, as the defaults are.
    pub fn magnitudes_arcsec(&self, bits: &Bits) -> Option<[i64; 2]> {
        Some([
            self.angles[0].magnitude_arcsec(bits)?,
            self.angles[1].magnitude_arcsec(bits)?,
        ])
    }

    /// Adds the grid's rows, and a finding for each value out of range.
    pub fn explain(&self, reader: &mut Reader) {
        let is_default = self.is_default(&reader.bits);
        let flags = if self.is_offset {
            [["minus", "plus"]; 2]
        } else {
            [["north", "south"], ["east", "west"]]
        };
        for (angle, flags) in self.angles.iter().zip(flags) {
            reader.choice(angle.flag, &if is_default { ["default"; 2] } else { flags });
            for part in angle.parts {
                let count = reader.bits.get(part.field);
                let value = format_angle(count as i64 * part.step_arcsec, part.step_arcsec);
                if is_default {
                    reader.row(part.field, "default");
                } else if count > part.max_count {
                    reader.row(part.field, format!("{value}, out of range"));
                    reader.finding(
                        FindingCode::OutOfRange,
                        part.field,
                        format!("{value} is out of range"),
                    );
                } else {
                    reader.row(part.field, value);
                }
            }
        }
    }

    /// Explains this grid and sets the beacon's position from it, refined by offsets where they
    /// hold one.
    pub fn read(&self, reader: &mut Reader, offsets: Option<&Grid>) {
        self.explain(reader);
        if let Some(offsets) = offsets {
            offsets.explain(reader);
            if self.is_default(&reader.bits) && !offsets.is_default(&reader.bits) {
                reader.finding(
                    FindingCode::PartialPosition,
                    offsets.span(),
                    "should be the default, since there is no position",
                );
            }
        }
        let Some(mut arcsec) = self.magnitudes_arcsec(&reader.bits) else {
            return;
        };
        let mut step_arcsec = self.step_arcsec();
        if let Some(offsets) = offsets
            && let Some(shifts) = offsets.magnitudes_arcsec(&reader.bits)
        {
            for (axis, angle) in offsets.angles.iter().enumerate() {
                let is_plus = angle.flag(&reader.bits);
                arcsec[axis] += if is_plus { shifts[axis] } else { -shifts[axis] };
            }
            step_arcsec = offsets.step_arcsec();
        }
        let [latitude, longitude] = [0, 1].map(|axis| {
            let is_south_or_west = self.angles[axis].flag(&reader.bits);
            let sign = if is_south_or_west { -1 } else { 1 };
            to_degrees(sign * arcsec[axis])
        });
        reader.beacon.position = Position::new(latitude, longitude, to_degrees(step_arcsec));
        if reader.beacon.position.is_none() {
            reader.finding(
                FindingCode::OutOfRange,
                self.span(),
                "lies beyond 90° of latitude or 180° of longitude",
            );
        }
    }

    /// Writes the nearest grid point and the offsets from it (A3.3.1), or the defaults.
    pub fn write(&self, bits: &mut Bits, offsets: Option<&Grid>, position_deg: Option<(f64, f64)>) {
        let Some((latitude, longitude)) = position_deg else {
            self.write_default(bits);
            if let Some(offsets) = offsets {
                offsets.write_default(bits);
            }
            return;
        };
        for (axis, degrees) in [latitude, longitude].into_iter().enumerate() {
            let coarse = self.angles[axis].round_arcsec(degrees);
            self.angles[axis].write(bits, degrees < 0.0, coarse);
            if let Some(offsets) = offsets {
                let shift = offsets.angles[axis].round_arcsec(degrees) - coarse;
                offsets.angles[axis].write(bits, shift >= 0, shift.abs());
            }
        }
    }
}

fn to_degrees(arcsec: i64) -> f64 {
    arcsec as f64 / DEGREE as f64
}

/// An angle, in the units that suit its step.
fn format_angle(arcsec: i64, step_arcsec: i64) -> String {
    match step_arcsec {
        DEGREE => format!("{}°", arcsec / DEGREE),
        QUARTER_DEGREE..DEGREE => format!("{}°{:02}'", arcsec / DEGREE, arcsec / MINUTE % 60),
        MINUTE..QUARTER_DEGREE => format!("{}'", arcsec / MINUTE),
        _ => format!("{arcsec}\""),
    }
}
