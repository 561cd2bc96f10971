//! Sends NMEA sentences to a chart plotter, one to a datagram.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};

use anyhow::{Context, Result};

pub struct Plotter {
    socket: UdpSocket,
    address: SocketAddr,
    is_failing: bool,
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
        })
    }

    /// Returns a warning when sending starts to fail.
    pub fn send(&mut self, sentences: &[String]) -> Option<String> {
        let mut warning = None;
        for sentence in sentences {
            let error = self
                .socket
                .send_to(format!("{sentence}\r\n").as_bytes(), self.address)
                .err();
            if !std::mem::replace(&mut self.is_failing, error.is_some()) {
                warning =
                    warning
                        .or(error
                            .map(|error| format!("cannot send NMEA to {}: {error}", self.address)));
            }
        }
        warning
    }
}
