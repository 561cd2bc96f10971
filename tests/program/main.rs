//! The program as a user runs it. These tests need nothing but Rust.

mod check;
mod companions;
mod decode;
mod field;
mod input;
mod live;
mod receive;
mod second_generation;
mod station;
#[path = "../support/mod.rs"]
mod support;
mod synth;
