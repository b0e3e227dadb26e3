//! The rehearsal finds handlers, stays off the host, and ends whatever the program does.

use fastrand::Rng;
use uxnc_runtime::emulator::rehearsal::rehearse;
use uxnc_runtime::isa::{Dialect, Isa};
use uxnc_runtime::package::{Embedded, Package};
use uxnc_runtime::profile::Profile;

const FUEL: u64 = 1_000_000;

/// The code that writes a short to a port.
fn set(port: u8, short: u16) -> Vec<u8> {
    vec![0xa0, (short >> 8) as u8, short as u8, 0x80, port, 0x37]
}

/// A ROM with `code` at its start and `data` at `0200`.
fn rom(code: &[Vec<u8>], data: &[u8]) -> Vec<u8> {
    let mut rom = code.concat();
    rom.resize(0x100, 0);
    [&rom, data].concat()
}

fn profile(rom: &[u8], embedded: &[Embedded]) -> Profile {
    rehearse(&Package { embedded: embedded.into(), ..Package::new("test", Isa::CURRENT, rom) }, FUEL).profile
}

fn instructions(profile: &Profile) -> u64 {
    profile.pages.iter().flat_map(|page| &page.counts).map(|(_, count)| count).sum()
}

#[test]
fn it_runs_every_kind_of_vector() {
    let handlers = [set(0x10, 0x300), set(0x20, 0x301), set(0x80, 0x302), set(0x90, 0x303), set(0x30, 0x304)];
    let note = [set(0x3a, 300), set(0x3e, 0xffbc)];
    let mut vectors = profile(&rom(&[&handlers[..], &note].concat(), &[]), &[]).vectors;
    vectors.sort();
    assert_eq!(vectors, [0x100, 0x300, 0x301, 0x302, 0x303, 0x304]);
}

#[test]
fn it_reads_embedded_files_and_no_others() {
    // Reads one byte, and runs it.
    let code = [set(0xa8, 0x200), set(0xaa, 1), set(0xac, 0x400), vec![0xa0, 0x04, 0x00, 0x2c]];
    let rom = rom(&code, b"Cargo.toml");
    assert!(std::path::Path::new("Cargo.toml").exists());
    let embedded = Embedded { path: "Cargo.toml", contents: Some(&[0x01]) };
    assert_eq!([&[][..], &[embedded]].map(|files| instructions(&profile(&rom, files))), [12, 13]);
}

#[test]
fn it_writes_and_deletes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("kept");
    std::fs::write(&path, "before").unwrap();
    let rom =
        rom(&[set(0xa8, 0x200), set(0xaa, 4), set(0xae, 0x100), set(0xa6, 0x0100)], path.to_str().unwrap().as_bytes());
    rehearse(&Package { no_sandbox: true, ..Package::new("test", Isa::CURRENT, &rom) }, FUEL);
    assert_eq!(std::fs::read(&path).unwrap(), b"before");
}

#[test]
fn costly_device_work_ends_it_long_before_the_fuel_would() {
    let fill_a_bank = [0x00, 0xff, 0xff, 0x00, 0x01, 0x00, 0x00, 0x55];
    let resize = [set(0x22, 0xfff), set(0x24, 0xfff), set(0x22, 0xffe)].concat();
    let stat = [set(0xa8, 0x200), set(0xaa, 0xffff), set(0xa4, 0x300)].concat();
    for work in [set(0x02, 0x200), resize, stat] {
        let again = vec![0xa0, 0x01, 0x00, 0x2c];
        assert!(instructions(&profile(&rom(&[work, again], &fill_a_bank), &[])) < FUEL / 20);
    }
}

#[test]
fn random_roms_stay_within_the_fuel_and_repeat_exactly() {
    let mut rng = Rng::with_seed(5);
    for dialect in Dialect::ALL.into_iter().cycle().take(100) {
        let rom: Vec<u8> = (0..2000).map(|_| rng.u8(1..)).collect();
        let package = Package::new("test", Isa::new(dialect, false), &rom);
        let profile = rehearse(&package, 20_000).profile;
        assert!((1..=20_000).contains(&instructions(&profile)));
        assert_eq!(profile, rehearse(&package, 20_000).profile);
    }
}
