//! Whether Linux sees a radio on the USB bus, and lets this user open it.

use std::fs::{File, read_to_string};
use std::path::Path;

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
    let examine = |device: &Path| {
        let attribute = |name: &str| {
            read_to_string(device.join(name))
                .ok()
                .map(|text| text.trim().to_owned())
        };
        ids.contains(&format!("{}:{}", attribute("idVendor")?, attribute("idProduct")?).as_str())
            .then_some(())?;
        let node = root.join(format!(
            "dev/bus/usb/{:0>3}/{:0>3}",
            attribute("busnum")?,
            attribute("devnum")?
        ));
        Some(
            File::options()
                .read(true)
                .write(true)
                .open(node)
                .map_or(Presence::Forbidden, |_| Presence::Accessible),
        )
    };
    let devices = root
        .join("sys/bus/usb/devices")
        .read_dir()
        .into_iter()
        .flatten()
        .flatten();
    devices
        .filter_map(|device| examine(&device.path()))
        .max()
        .unwrap_or(Presence::NotSeen)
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
