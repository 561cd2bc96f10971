//! A receiver for Cospas-Sarsat 406 MHz distress beacons.
//!
//! The stable library is [`message`], which decodes and encodes what beacons send. The rest of the crate
//! is the `dump406` program.

pub mod message;
#[cfg(test)]
mod testing;
