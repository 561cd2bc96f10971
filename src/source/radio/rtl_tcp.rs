//! An rtl_tcp client. The server sends `RTL0`, its tuner type and its gain count, then cu8 samples.
//! A command is one byte and a big-endian u32.

use std::io::{ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::{Delivery, MAX_SILENCE, Opened, READ_TIMEOUT, Radio, Setup, gain, plan};
use crate::source::RawFormat;

const DEFAULT_PORT: u16 = 1234;
const BUFFER_BYTES: usize = 256 * 1024;
/// `RTL0`, the tuner type and the gain count.
const GREETING_BYTES: usize = 12;

// The commands.
const FREQUENCY: u8 = 1;
const RATE: u8 = 2;
const MANUAL_GAIN: u8 = 3;
const GAIN_TENTHS_DB: u8 = 4;
const PPM: u8 = 5;
const AGC: u8 = 8;
const BIAS_TEE: u8 = 14;

/// `HOST:PORT`, from an address that may lack the port.
pub fn with_port(address: &str) -> Option<String> {
    let (host, port) = match address.rsplit_once(':') {
        Some((host, port)) if !address.ends_with(']') => (host, port.parse().ok()?),
        _ => (address, DEFAULT_PORT),
    };
    (!host.is_empty()).then(|| format!("{host}:{port}"))
}

struct Client {
    socket: TcpStream,
    buffer: Vec<u8>,
    /// An I whose Q has not come yet.
    odd_byte: Option<u8>,
    bias_tee: bool,
}

pub fn open(address: &str, setup: &Setup) -> Result<Opened> {
    let (rate_hz, centre_hz) = plan::choose(setup, &plan::RTL_SDR)?;
    let centre = u32::try_from(centre_hz as u64)
        .context("rtl_tcp cannot tune that high; check --center and --band")?;
    let gain_db = gain::rtl_sdr_db(setup.gain.as_ref())?;
    let mut socket = connect(address)
        .context("cannot connect; start rtl_tcp there, with -a for another computer to reach it")?;
    socket.set_read_timeout(Some(MAX_SILENCE))?;
    socket.set_write_timeout(Some(MAX_SILENCE))?;
    read_greeting(&mut socket)?;
    socket.set_read_timeout(Some(READ_TIMEOUT))?;
    let mut client = Client {
        socket,
        buffer: vec![0; BUFFER_BYTES],
        odd_byte: None,
        bias_tee: setup.bias_tee,
    };
    // The server keeps what its last client set, so everything is set here.
    client.send(&[
        (PPM, 0),
        (AGC, 0),
        (BIAS_TEE, setup.bias_tee.into()),
        (MANUAL_GAIN, 1),
        (GAIN_TENTHS_DB, (gain_db * 10.0).round() as u32),
        (RATE, rate_hz as u32),
        (FREQUENCY, centre),
    ])?;
    let label = format!("RTL-SDR with gain {gain_db} dB");
    Ok(Opened {
        radio: Box::new(client),
        format: RawFormat::Cu8.into(),
        rate_hz,
        centre_hz,
        label,
    })
}

fn read_greeting(socket: &mut TcpStream) -> Result<()> {
    let mut greeting = [0; GREETING_BYTES];
    socket.read_exact(&mut greeting).map_err(|_| {
        anyhow!("the server does not answer; rtl_tcp serves one client, so close any other")
    })?;
    ensure!(
        greeting.starts_with(b"RTL0"),
        "that is not an rtl_tcp server; check the port"
    );
    Ok(())
}

fn connect(address: &str) -> Result<TcpStream> {
    let mut failure = anyhow!("the host has no address");
    for address in address.to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, MAX_SILENCE) {
            Ok(socket) => return Ok(socket),
            Err(error) => failure = error.into(),
        }
    }
    Err(failure)
}

impl Client {
    fn send(&mut self, commands: &[(u8, u32)]) -> std::io::Result<()> {
        let mut bytes = Vec::new();
        for &(command, value) in commands {
            bytes.push(command);
            bytes.extend(value.to_be_bytes());
        }
        self.socket.write_all(&bytes)
    }
}

impl Radio for Client {
    fn read(&mut self) -> Result<Delivery<'_>> {
        if let Some(byte) = self.odd_byte {
            self.buffer[0] = byte;
        }
        let kept = usize::from(self.odd_byte.is_some());
        match self.socket.read(&mut self.buffer[kept..]) {
            Ok(0) => bail!("the server closed the connection"),
            Ok(count) => {
                let (whole, odd) = self.buffer[..kept + count].as_chunks::<2>();
                self.odd_byte = odd.first().copied();
                Ok(Delivery::Samples(whole.as_flattened()))
            }
            Err(error) => match error.kind() {
                ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted => {
                    Ok(Delivery::Nothing)
                }
                _ => Err(error.into()),
            },
        }
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        if self.bias_tee {
            // The connection may be gone already, and then nothing can be done.
            _ = self.send(&[(BIAS_TEE, 0)]);
        }
    }
}
