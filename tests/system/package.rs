//! The Debian package, and exports in other people's readers.

use std::process::Command;

use crate::support::*;

#[test]
fn the_package_holds_a_program_that_decodes_under_its_configuration() {
    let folder = Folder::new();
    let mut build = Command::new(project("packaging/debian/build.sh"));
    build
        .env("DUMP406", env!("CARGO_BIN_EXE_dump406"))
        .env("CARGO_TARGET_DIR", folder.path("."));
    let package = finish(build, "").expect(0, "").out;
    let dpkg = |arguments: &[&str]| {
        let mut command = Command::new("dpkg-deb");
        command.args(arguments).current_dir(folder.path("."));
        finish(command, "").expect(0, "").out
    };
    assert!(dpkg(&["--field", package.trim(), "Depends"]).contains("libsoapysdr"));
    let files = dpkg(&["--vextract", package.trim(), "."]);
    for file in [
        "man1/dump406-rx.1.gz",
        "completions/dump406",
        "system/dump406.service",
    ] {
        assert!(files.contains(file), "{files}");
    }
    let mut rx = Command::new(folder.path("usr/bin/dump406"));
    rx.current_dir(folder.path(".")).args([
        "rx",
        "--json",
        "--config",
        "etc/dump406/dump406.toml",
        "--db",
        "h.db",
    ]);
    rx.arg("usr/share/doc/dump406/recordings/self_test.sigmf-meta");
    assert_eq!(finish(rx, "").messages(), [SHIP]);
}

#[test]
fn gpxpy_reads_tracks_and_waypoints() {
    let folder = Folder::new();
    folder.rx(&format!(
        "{} --db h.db",
        folder.synth("a_24k.cs16", &format!("{SHIP} {SHORT} {TRON} --repeat 2"))
    ));
    for (flags, expected) in [("", "[2, 2] []"), ("--beacons", "[] [59.05, 43.53]")] {
        let mut python = Command::new(crate::built("python/bin/python"));
        python.arg("-c").arg(
            "import gpxpy, sys; g = gpxpy.parse(sys.stdin); \
             print([t.get_points_no() for t in g.tracks], [int(w.latitude * 100 + 0.01) / 100 for w in g.waypoints])",
        );
        let gpx = folder
            .run(&format!("history --db h.db --format gpx {flags}"))
            .out;
        assert_eq!(finish(python, gpx).expect(0, "").out.trim(), expected);
    }
}
