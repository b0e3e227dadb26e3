//! Any ROM builds, by compiling less if it must, and within a limit on memory.

use crate::common::{Finish, Finished, Project};

const FULL: usize = 0xff00;

fn repeated(pattern: &[u8]) -> Vec<u8> {
    pattern.iter().copied().cycle().take(FULL).collect()
}

/// Builds the ROM under these arguments of `ulimit`.
fn build_under(limit: &str, rom: &[u8]) -> Finished {
    let project = Project::new();
    project.write("large.rom", rom);
    let capped = format!(r#"ulimit {limit} && exec "$0" large.rom --runtime console"#);
    let finished = project.command("sh").args(["-c", &capped, env!("CARGO_BIN_EXE_uxnc")]).finish();
    assert_eq!(project.path("large").exists(), finished.0.status.success(), "{finished:?}");
    finished
}

fn builds(rom: &[u8]) {
    build_under("-d 1048576", rom).success();
}

#[test]
#[cfg(target_os = "linux")]
fn a_build_fits_any_limit_above_its_real_use() {
    // DUP MUL INC, for a chain of values as long as a function can be.
    let rom = [&[0x80, 0xc0, 0x16][..], &[0x06, 0x1a, 0x01].repeat(1000), &[0x80, 0x18, 0x17]].concat();
    for megabytes in (100..=400).step_by(25).chain([2100]) {
        build_under(&format!("-v {}", megabytes * 1000), &rom).success();
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_limit_that_is_too_low_is_named() {
    build_under("-d 8192", &repeated(&[0x60, 0x00, 0x03])).fails_saying(&["out of memory", "8 MiB", "ulimit"]);
}

#[test]
fn random_bytes() {
    let rng = &mut fastrand::Rng::with_seed(1);
    builds(&[vec![0xa0], (1..FULL).map(|_| rng.u8(1..)).collect()].concat());
}

#[test]
fn nothing_but_calls() {
    // JSI to the next instruction but one.
    builds(&repeated(&[0x60, 0x00, 0x03]));
}

#[test]
fn nothing_but_loops_and_stores_through_pointers() {
    // DUP2 STA2k INC2 ?back
    builds(&repeated(&[0x26, 0xb5, 0x21, 0x20, 0xff, 0xee]));
}
