//! The program that the script hands to the player.

use crate::abi;
use crate::devices::console::Stream;
use crate::host::system::bridge;
use crate::image::{Code, EnterFn};
use crate::machine::Native;
use crate::package::Package;

/// Takes the staged package, unit table and entries, which then last as long as the player does. Returns `None` if they
/// are damaged. Without `enter` there is no generated code, and everything is interpreted.
///
/// # Safety
/// All four must come from one build, by the uxnc that built this player. It may be called once in each instance.
pub unsafe fn take(enter: Option<EnterFn>) -> Option<(Package<'static>, Option<Native<'static>>)> {
    // A panic would otherwise be a trap with no message.
    std::panic::set_hook(Box::new(|panic| bridge::print(Stream::Error, format!("{panic}\n").as_bytes())));
    let [package, table, entries] = bridge::take().map(|bytes| &*bytes.leak());
    let Some(enter) = enter else { return Some((Package::decode(package)?, None)) };
    // SAFETY: the caller vouches for the code.
    let mut native = unsafe { Native::new(Code { table, entries, enter, miss: 0 }) }?;
    // SAFETY: the linker leaves this aligned block free. It starts as zeros, which are a valid state, and the caller
    // vouches that nothing has taken it before.
    native.fixed_state = Some(unsafe { &mut *std::ptr::with_exposed_provenance_mut(abi::web::STATE as usize) });
    Some((Package::decode(package)?, Some(native)))
}
