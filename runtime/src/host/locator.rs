//! How a player finds its image, and a debugger the machine's state.

use crate::image::Locator;
use crate::machine::State;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;

#[unsafe(export_name = "uxnc_locator")]
static LOCATOR: Locator = Locator { mark: Locator::MARK, distance: 0, state: AtomicPtr::new(std::ptr::null_mut()) };

/// The start of the image that uxnc has added to this player, if it has.
#[cfg(not(target_family = "wasm"))]
pub fn added_image() -> Option<*const u8> {
    // SAFETY: the field is a plain integer. The read is volatile because uxnc changes it in the linked file.
    let distance = unsafe { (&raw const LOCATOR.distance).read_volatile() };
    let address = (&raw const LOCATOR).addr().wrapping_add_signed(distance as isize);
    (distance != 0).then(|| std::ptr::with_exposed_provenance(address))
}

pub fn show_to_debugger(state: &State) {
    LOCATOR.state.store(std::ptr::from_ref(state).cast_mut(), Relaxed);
}
