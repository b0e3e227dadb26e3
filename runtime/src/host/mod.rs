//! Runs a packaged program.

use crate::abi::Image;
use crate::isa::RESET;
use crate::machine::{Devices, Machine, State};
use crate::package::Package;
use std::ffi::c_char;
use std::io::Write;

/// What the `main` of every executable calls. It returns the exit status.
///
/// # Safety
/// The arguments must be those of `main`, and `image` one that this version of uxnc generated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn uxnc_main(_argc: i32, _argv: *const *const c_char, image: *const Image) -> i32 {
    // SAFETY: the caller vouches for the image.
    let bytes = unsafe { std::slice::from_raw_parts((*image).package, (*image).package_len) };
    let Some(package) = Package::decode(bytes) else { return 1 };
    let mut machine = Machine::new(package.isa, package.rom, None);
    let mut printed = Printed(Vec::new());
    machine.run(&mut printed, RESET);
    let _ = std::io::stdout().write_all(&printed.0).and_then(|()| std::io::stdout().flush());
    (machine.state.ports[0x0f] & 0x7f).into()
}

/// Console/write alone.
struct Printed(Vec<u8>);

impl Devices for Printed {
    fn read(&mut self, state: &mut State, port: u8) -> u8 {
        state.ports[usize::from(port)]
    }

    fn write(&mut self, state: &mut State, port: u8) {
        self.0.extend((port == 0x18).then_some(state.ports[0x18]));
    }
}
