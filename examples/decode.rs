//! Builds a message from fields, or takes one as an argument, and prints what the library makes of
//! it.
//!
//! Run it with `cargo run --example decode [HEX]`.

use dump406::message::{self, Protocol, Template};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let hex = match std::env::args().nth(1) {
        Some(hex) => hex,
        None => {
            let mut template = Template::new(Protocol::StandardLocation, 257);
            template.identity.mmsi = Some("257123456".into());
            template.position = Some((59.05, 10.03));
            template.encode()?
        }
    };
    let beacon = message::decode(&hex)?;
    println!(
        "{} is a {} beacon of {}",
        beacon.hex_id,
        beacon.protocol,
        beacon.country.unwrap_or("no country")
    );
    if let Some(position) = beacon.position {
        println!("at {position}, in steps of {} m", position.resolution_m);
    }
    for row in &beacon.fields {
        println!(
            "{:>3}-{:<3} {}: {}",
            row.first_bit, row.last_bit, row.field, row.meaning
        );
    }
    Ok(())
}
