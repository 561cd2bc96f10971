//! A receiver for Cospas-Sarsat 406 MHz distress beacons.
//!
//! The stable library is [`message`], which decodes and encodes what beacons send. The rest of the crate
//! is the `dump406` program.

mod cli;
mod geo;
mod inspect;
mod list;
pub mod message;
mod output;
mod receiver;
mod record;
mod source;
mod station;
mod stop;
#[cfg(test)]
mod testing;
mod text;
mod units;

#[doc(hidden)]
pub use cli::main;
