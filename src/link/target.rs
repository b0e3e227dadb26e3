//! The systems that uxnc builds for.

use super::recipe::cross_prefix;
use crate::api::error::{Error, quoted};
use std::fmt;
use target_lexicon::{Architecture, Environment, OperatingSystem, Triple};

/// The target that this uxnc runs on.
pub const HOST: &str = env!("UXNC_HOST");

/// What `--target` takes, besides the host.
const KNOWN: [&str; 6] = [
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "x86_64-pc-windows-gnu",
    "x86_64-pc-windows-msvc",
    "aarch64-apple-darwin",
    "x86_64-apple-darwin",
];

#[derive(Clone, Debug)]
pub struct Target {
    /// As Rust spells it.
    pub name: &'static str,
    pub triple: Triple,
    pub system: System,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Linux,
    Windows,
    MacOs,
}

impl Target {
    /// The target of that name, or the host.
    pub fn find(name: Option<&str>) -> Result<Self, Error> {
        let wanted = name.unwrap_or(HOST);
        let supported = KNOWN.into_iter().chain([HOST]).find(|&known| known == wanted).and_then(|name| {
            let triple: Triple = name.parse().ok()?;
            let system = match (triple.operating_system, triple.environment) {
                (OperatingSystem::Linux, _) => System::Linux,
                (OperatingSystem::Windows, Environment::Gnu | Environment::Msvc) => System::Windows,
                (OperatingSystem::Darwin(_), _) => System::MacOs,
                _ => return None,
            };
            Some(Self { name, triple, system })
        });
        supported.ok_or_else(|| {
            let advice = match wanted.starts_with("wasm") {
                true => "for the web, give no --target, and name the output NAME.html or NAME.mjs".to_owned(),
                false => format!("--target takes: {}", KNOWN.join(", ")),
            };
            Error::setting(format!("uxnc cannot build for {}\n{advice}", quoted(wanted)))
        })
    }

    pub fn is_host(&self) -> bool {
        self.name == HOST
    }

    /// Whether it is linked with Microsoft's tools, rather than by a C compiler.
    pub fn is_msvc(&self) -> bool {
        self.triple.environment == Environment::Msvc
    }

    /// Whether this machine's own `cc` links for the target.
    fn has_native_tools(&self) -> bool {
        self.is_host() || (self.system == System::MacOs && cfg!(target_os = "macos"))
    }

    /// The usual name of the C compiler, which uxnc links with.
    pub fn compiler(&self) -> String {
        match (self.has_native_tools(), self.system) {
            (true, System::Linux | System::MacOs) => "cc".to_owned(),
            _ => self.tool("gcc"),
        }
    }

    /// The name of the target's edition of a GNU tool.
    pub fn tool(&self, name: &str) -> String {
        if self.has_native_tools() { name.to_owned() } else { format!("{}-{name}", cross_prefix(self.name)) }
    }

    /// How to get the C compiler and the tools that come with it.
    pub fn how_to_install_tools(&self) -> &'static str {
        match (self.system, self.has_native_tools()) {
            (System::Linux, true) => "on Debian or Ubuntu: apt install gcc libc6-dev",
            (System::Linux, false) if self.triple.architecture == Architecture::X86_64 => {
                "on Debian or Ubuntu: apt install gcc-x86-64-linux-gnu libc6-dev-amd64-cross"
            }
            (System::Linux, false) => "on Debian or Ubuntu: apt install gcc-aarch64-linux-gnu libc6-dev-arm64-cross",
            (System::Windows, _) if self.is_msvc() => {
                "on Windows, install Visual Studio's C++ build tools; elsewhere, use --target x86_64-pc-windows-gnu"
            }
            (System::Windows, true) => "in MSYS2: pacman -S mingw-w64-x86_64-gcc",
            (System::Windows, false) => "on Debian or Ubuntu: apt install gcc-mingw-w64-x86-64",
            (System::MacOs, true) => "run: xcode-select --install",
            (System::MacOs, false) => "only a Mac has Apple's libraries: build there",
        }
    }

    /// What the name of an executable ends with.
    pub fn executable_suffix(&self) -> &'static str {
        if self.system == System::Windows { ".exe" } else { "" }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name)
    }
}
