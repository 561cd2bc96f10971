//! A receiver for Cospas-Sarsat 406 MHz distress beacons.
//!
//! This crate is the `dump406` program. Its libraries are crates of their own, with few
//! dependencies: `dump406-message`, which is re-exported here as [`message`], and
//! `dump406-receiver`, which turns samples into records.

mod check;
mod cli;
mod geo;
mod list;
mod output;
mod pipeline;
mod source;
mod station;
#[cfg(test)]
mod testing;
mod text;
mod units;

#[doc(hidden)]
pub use cli::main;
#[doc(inline)]
pub use dump406_message as message;
