//! Any ROM builds, by compiling less if it must.

use crate::common::{Finish, Project};

const FULL: usize = 0xff00;

fn repeated(pattern: &[u8]) -> Vec<u8> {
    pattern.iter().copied().cycle().take(FULL).collect()
}

/// Builds the ROM with a cap on the compiler's data.
fn builds(rom: &[u8]) {
    let project = Project::new();
    project.write("large.rom", rom);
    let capped = r#"ulimit -d 1048576 && exec "$0" large.rom --runtime console"#;
    project.command("sh").args(["-c", capped, env!("CARGO_BIN_EXE_uxnc")]).finish().success();
    assert!(project.path("large").exists());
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
