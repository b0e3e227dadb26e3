//! A program for the web: the web player, the generated module and the package, inside a script that joins them.

mod module;
mod payload;
mod player;
mod script;

pub use payload::Code;
pub use player::WebFlavour;

use crate::error::Error;
use uxnc_runtime::package::Package;

/// What a file for the web is made of.
pub struct Parts<'a> {
    pub package: &'a Package<'a>,
    /// For `Machine.load`.
    pub payload: &'a str,
}

/// The text of a page or of a module.
pub fn link(flavour: WebFlavour, code: &Code, package: &Package, show_progress: bool) -> Result<String, Error> {
    let player = player::obtain(flavour, show_progress)?;
    let parts = Parts { package, payload: &payload::pack(&player, code, &package.encode()) };
    Ok(match flavour {
        WebFlavour::Page | WebFlavour::Module => module::text(&parts),
    })
}
