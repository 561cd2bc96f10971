//! Prints the beacons in an RTL-SDR's raw samples, from standard input.
//!
//! `rtl_sdr -f 406.3M -s 1024k - | cargo run --release --example receive -- 1024000 406300000`

use std::error::Error;
use std::io::{BufRead, stdin};

use dump406_receiver::{RawFormat, Receiver, Record};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [rate_hz, centre_hz] = &arguments[..] else {
        return Err("give the sample rate and the centre frequency, in hertz".into());
    };
    let builder = Receiver::builder(rate_hz.parse()?).centre_hz(centre_hz.parse()?);
    let mut receiver = builder.format(RawFormat::Cu8).build()?;
    let mut input = stdin().lock();
    while let block @ [_, ..] = input.fill_buf()? {
        receiver.push_bytes(block).iter().for_each(print);
        let length = block.len();
        input.consume(length);
    }
    receiver.finish().iter().for_each(print);
    Ok(())
}

fn print(record: &Record) {
    let position = record
        .position()
        .map_or("no position".into(), |position| position.to_string());
    println!(
        "{:.1} s: {} from {}, {position}",
        record.reception.offset_s,
        record.kind.name(),
        record.id()
    );
}
