//! Sends NMEA sentences to a chart plotter, one to a datagram.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::sync::Arc;

use anyhow::{Context, Result};

use super::{Destination, Entry};
use crate::pipeline::report::Report;

pub struct Plotter {
    socket: UdpSocket,
    address: SocketAddr,
    is_failing: bool,
    /// Why sending has just begun to fail.
    warning: Option<String>,
}

impl Plotter {
    /// `name` is a host and a port. It may be a network's broadcast address.
    pub fn open(name: &str) -> Result<Self> {
        let how = || {
            format!(
                "--nmea-udp cannot send to {name}: give a host and a port, such as 127.0.0.1:10110"
            )
        };
        let addresses = name
            .trim_start_matches("udp://")
            .to_socket_addrs()
            .with_context(how)?;
        // Plotters seldom listen on IPv6.
        let address = addresses
            .filter(|address| address.port() != 0)
            .min_by_key(SocketAddr::is_ipv6)
            .with_context(how)?;
        let own = if address.is_ipv4() {
            SocketAddr::from((Ipv4Addr::UNSPECIFIED, 0))
        } else {
            (Ipv6Addr::UNSPECIFIED, 0).into()
        };
        let socket = UdpSocket::bind(own).with_context(how)?;
        socket
            .set_broadcast(true)
            .and_then(|()| socket.set_nonblocking(true))?;
        Ok(Self {
            socket,
            address,
            is_failing: false,
            warning: None,
        })
    }
}

impl Destination for Plotter {
    fn deliver(&mut self, entry: &Arc<Entry>) {
        for sentence in entry.record.payload().nmea() {
            let datagram = format!("{sentence}\r\n");
            let sent = self.socket.send_to(datagram.as_bytes(), self.address);
            if let Err(error) = &sent
                && !self.is_failing
            {
                self.warning = Some(format!("cannot send NMEA to {}: {error}", self.address));
            }
            self.is_failing = sent.is_err();
        }
    }

    fn tend(&mut self) -> Option<Report> {
        self.warning.take().map(Report::Warning)
    }
}
