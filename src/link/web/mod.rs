//! A program for the web: the web player, the generated module and the package, inside a script that joins them.
//!
//! The JavaScript is in `runtime/web/`, and `build.rs` bundles it.

mod module;
pub mod page;
mod payload;

use super::icon::Icon;
use crate::codegen::wasm::WasmCode;
use crate::toolchain::WebFlavour;
use uxnc_runtime::package::Package;

/// What a file for the web is made of.
struct Parts<'a> {
    package: &'a Package<'a>,
    icon: Option<&'a Icon>,
    /// For `Machine.load`.
    payload: &'a [u8],
}

/// The text of a page or of a module.
pub fn link(flavour: WebFlavour, player: &[u8], code: &WasmCode, package: &Package, icon: Option<&Icon>) -> String {
    let parts = Parts { package, icon, payload: &payload::pack(player, code, &package.encode()) };
    match flavour {
        WebFlavour::Page => page::html(&parts),
        WebFlavour::Module => module::text(&parts),
    }
}
