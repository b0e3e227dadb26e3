//! The targets, and how the runtime is built and cached for each of them.
//!
//! `runtime_build` compiles the runtime into a static *library*, and has `linker` link that into a *player*. `build.rs`
//! does this for the players that uxnc embeds, and `cache` does it on first use for all others. `bundle` joins the web
//! runtime's JavaScript modules, and only `build.rs` runs it.
//!
//! `build.rs` includes every module here but `cache`. Those may therefore use only each other and the build dependencies.

#[cfg(test)]
mod bundle;
mod cache;
mod failure;
mod library;
mod linker;
mod runtime_build;
mod target;

pub use cache::{FINGERPRINT, cache_folder, library, player, read_library, web_player};
pub use library::{Flavour, Library, WebFlavour};
pub use linker::{LinkJob, Linker, NO_STATIC_LIBC};
pub use target::{System, Target};

use crate::api::error::{Error, ErrorKind, quoted};

/// The target that this uxnc runs on.
const HOST: &str = env!("UXNC_HOST");

/// What `--target` accepts, besides the host.
const SUPPORTED: [&str; 6] = [
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "x86_64-pc-windows-gnu",
    "x86_64-pc-windows-msvc",
    "aarch64-apple-darwin",
    "x86_64-apple-darwin",
];

/// The target that `--target` names, or by default the host.
pub fn find_target(name: Option<&str>) -> Result<Target, Error> {
    let name = name.unwrap_or(HOST);
    let target = Target::new(name).ok().filter(|_| name == HOST || SUPPORTED.contains(&name));
    target.filter(|target| target.system != System::Other).ok_or_else(|| {
        let advice = match name.starts_with("wasm") {
            true => "for the web, give no --target, and name the output NAME.html or NAME.mjs".to_owned(),
            false => format!("--target takes: {}", SUPPORTED.join(", ")),
        };
        Error::setting(format!("uxnc cannot build for {}\n{advice}", quoted(name)))
    })
}

impl From<failure::Failure> for Error {
    fn from(failure: failure::Failure) -> Self {
        match failure.log.is_empty() {
            true => Self::toolchain(failure.message),
            false => Self::with_log(ErrorKind::Toolchain, failure.message, &failure.log),
        }
    }
}
