//! SigMF files against the format's own validator.

use std::process::Command;

use crate::built;
use crate::support::*;

#[test]
fn saved_and_synthetic_recordings_are_valid_sigmf() {
    let folder = Folder::new();
    let unreadable = "90121E24FFFF01471D69B78C21CB0A";
    let flags = format!("{TRON} {unreadable} --start 0.01");
    let name = folder.synth("gqrx_20260101_120000_406300000_1024000_fc.raw", &flags);
    folder.rx(&format!("{name} --save-bursts ."));
    folder.synth("made.sigmf-meta", &flags);
    let files = folder
        .path("")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let metas: Vec<_> = files
        .filter(|path| {
            path.extension()
                .is_some_and(|ending| ending == "sigmf-meta")
        })
        .collect();
    assert_eq!(metas.len(), 3);
    let check = "import sigmf, sys; f = sigmf.fromfile(sys.argv[1]); f.validate(); assert f.get_annotations() and len(f.read_samples())";
    for meta in metas {
        let mut python = Command::new(built("python/bin/python"));
        python
            .args(["-W", "error::UserWarning", "-c", check])
            .arg(meta);
        finish(python, []).expect(0, "");
    }
}
