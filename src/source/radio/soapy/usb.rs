//! Whether Linux sees a radio on the USB bus, and lets this user open it.

use std::fs::{File, read_to_string};
use std::path::Path;

/// Of several radios, the one that comes latest here counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Presence {
    NotSeen,
    Accessible,
    Forbidden,
}

/// Looks in the file system under `root` for the radios of a driver.
pub fn presence(root: &Path, driver: &str) -> Presence {
    let ids: &[&str] = match driver {
        "rtlsdr" => &["0bda:2832", "0bda:2838"],
        "hackrf" => &["1d50:6089", "1d50:604b", "1d50:cc15"],
        _ => &[],
    };
    let Ok(devices) = root.join("sys/bus/usb/devices").read_dir() else {
        return Presence::NotSeen;
    };
    devices
        .flatten()
        .filter_map(|device| examine(root, &device.path(), ids))
        .max()
        .unwrap_or(Presence::NotSeen)
}

/// Tries to open a device, if its `vendor:product` is one of `ids`.
fn examine(root: &Path, device: &Path, ids: &[&str]) -> Option<Presence> {
    let attribute = |name: &str| {
        let text = read_to_string(device.join(name)).ok()?;
        Some(text.trim().to_owned())
    };
    let id = format!("{}:{}", attribute("idVendor")?, attribute("idProduct")?);
    if !ids.contains(&id.as_str()) {
        return None;
    }
    let bus = attribute("busnum")?;
    let number = attribute("devnum")?;
    let node = root.join(format!("dev/bus/usb/{bus:0>3}/{number:0>3}"));
    match File::options().read(true).write(true).open(node) {
        Ok(_) => Some(Presence::Accessible),
        Err(_) => Some(Presence::Forbidden),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_radio_is_seen_and_its_node_is_tried() {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text: &str| {
            std::fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(path), text).unwrap();
        };
        for (name, value) in [
            ("idVendor", "1d50\n"),
            ("idProduct", "6089\n"),
            ("busnum", "1\n"),
            ("devnum", "12\n"),
        ] {
            write(&format!("sys/bus/usb/devices/1-2/{name}"), value);
        }
        assert_eq!(presence(root.path(), "rtlsdr"), Presence::NotSeen);
        assert_eq!(presence(root.path(), "hackrf"), Presence::Forbidden);
        write("dev/bus/usb/001/012", "");
        assert_eq!(presence(root.path(), "hackrf"), Presence::Accessible);
    }
}
