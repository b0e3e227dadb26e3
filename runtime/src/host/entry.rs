//! Where an executable starts: it finds its image and its arguments.

use super::ipc::jit;
use super::system::closed_streams;
use super::system::names::to_bytes;
use super::{locator, start, stop};
use crate::image::Image;
use crate::machine::Native;
use crate::package::Package;
use std::ffi::c_char;

/// A player's `main`. It returns the exit status.
///
/// # Safety
/// The arguments must be those of `main`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn uxnc_player_main(argc: i32, argv: *const *const c_char) -> i32 {
    // SAFETY: the caller vouches for the arguments, and only uxnc adds an image.
    unsafe { uxnc_main(argc, argv, locator::added_image().unwrap_or_default()) }
}

/// What the `main` of an object file calls. It returns the exit status.
///
/// # Safety
/// The arguments must be those of `main`, and `image` null or the start of one that this version of uxnc generated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn uxnc_main(argc: i32, argv: *const *const c_char, image: *const u8) -> i32 {
    #[cfg(all(windows, feature = "sdl"))]
    super::system::windows_console::attach_if_asked();
    closed_streams::plug();
    // SAFETY: the caller vouches for the arguments and for the image.
    let (arguments, program) = unsafe { (arguments(argc, argv), load(image)) };
    let fault = if image.is_null() { "this is a player with no program in it" } else { "this executable is damaged" };
    let connected = jit::connect();
    let program = connected.as_ref().map_err(String::as_str).and(program.ok_or(fault));
    start::launch(program, &arguments, |run| {
        while let Some(image) = jit::take_next_program().filter(|_| !stop::is_requested()) {
            // SAFETY: uxnc sends whole images, and this one outlasts the run.
            run(unsafe { load(image.as_ptr()) }.ok_or("the new build is damaged"));
        }
    })
}

/// The package of an image, and its code if it has any.
///
/// # Safety
/// `start` must be null, or that of an image which lasts for `'a`.
unsafe fn load<'a>(start: *const u8) -> Option<(Package<'a>, Option<Native<'a>>)> {
    if start.is_null() {
        return None;
    }
    // SAFETY: the caller vouches for the image.
    let image = unsafe { Image::at(start) }?;
    let native = match image.code {
        // SAFETY: an image's code was compiled for its own package.
        Some(code) => Some(unsafe { Native::new(code) }?),
        None => None,
    };
    Some((Package::decode(image.package)?, native))
}

/// The program's arguments, without its own name.
///
/// # Safety
/// `argc` and `argv` must be those of `main`.
unsafe fn arguments(argc: i32, argv: *const *const c_char) -> Vec<Vec<u8>> {
    if cfg!(windows) {
        // There `argv` is in a local code page. Elsewhere `std::env::args_os` may be empty: with musl, it works only
        // under a `main` that is written in Rust.
        return std::env::args_os().skip(1).map(to_bytes).collect();
    }
    // SAFETY: `argv` holds `argc` pointers to C strings.
    (1..argc as usize).map(|index| unsafe { std::ffi::CStr::from_ptr(*argv.add(index)) }.to_bytes().into()).collect()
}
