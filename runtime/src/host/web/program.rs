//! The program that the script hands to the player.

use super::bridge;
use crate::devices::console::Stream;
use crate::image::{Code, EnterFn};
use crate::machine::Native;
use crate::package::Package;

/// Takes the staged package, unit table and entries, which then last as long as the player does. Returns `None` if they
/// are damaged. Without `enter` there is no generated code, and everything is interpreted.
///
/// # Safety
/// All four must come from one build, by the uxnc that built this player.
pub unsafe fn take(enter: Option<EnterFn>) -> Option<(Package<'static>, Option<Native<'static>>)> {
    // A panic would otherwise be a trap with no message.
    std::panic::set_hook(Box::new(|panic| bridge::print(Stream::Error, format!("{panic}\n").as_bytes())));
    let [package, table, entries] = bridge::take().map(|bytes| &*bytes.leak());
    let native = match enter {
        // SAFETY: the caller vouches for the code.
        Some(enter) => Some(unsafe { Native::new(Code { table, entries, enter, miss: 0 }) }?),
        None => None,
    };
    Some((Package::decode(package)?, native))
}
