//! A system to build for, and the names of its tools.

use super::failure::Result;
use std::fmt;
use target_lexicon::{Architecture, Environment, OperatingSystem, Triple};

/// The oldest macOS that runs on both processors. Unless told, Apple's tools demand the version that they run on.
pub const OLDEST_MACOS: &str = "11.0";

#[derive(Clone, Debug)]
pub struct Target {
    /// As Rust spells it.
    pub name: String,
    pub triple: Triple,
    pub system: System,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Linux,
    Windows,
    MacOs,
    /// One that uxnc makes no executables for, such as the web.
    Other,
}

impl Target {
    pub fn new(name: &str) -> Result<Self> {
        let triple: Triple = name.parse().map_err(|error| format!("`{name}` is not a target: {error}"))?;
        let system = match (triple.operating_system, triple.environment) {
            (OperatingSystem::Linux, _) => System::Linux,
            (OperatingSystem::Windows, Environment::Gnu | Environment::Msvc) => System::Windows,
            (OperatingSystem::Darwin(_), _) => System::MacOs,
            _ => System::Other,
        };
        Ok(Self { name: name.to_owned(), triple, system })
    }

    /// Whether it is the system that this code runs on.
    pub fn is_host(&self) -> bool {
        self.triple == Triple::host()
    }

    /// Whether it is linked with Microsoft's tools, rather than by a C compiler.
    pub fn is_msvc(&self) -> bool {
        self.triple.environment == Environment::Msvc
    }

    /// Whether it is macOS and this machine is not a Mac, so that Apple's tools and libraries are missing.
    pub fn is_macos_from_elsewhere(&self) -> bool {
        self.system == System::MacOs && !cfg!(target_os = "macos")
    }

    pub fn is_x86_64(&self) -> bool {
        self.triple.architecture == Architecture::X86_64
    }

    /// Apple's name for the processor.
    pub fn apple_architecture(&self) -> &'static str {
        if self.is_x86_64() { "x86_64" } else { "arm64" }
    }

    /// Whether this machine's own C compiler links for the target.
    fn has_native_tools(&self) -> bool {
        self.is_host() || (self.system == System::MacOs && cfg!(target_os = "macos"))
    }

    /// The usual name of the C compiler, which uxnc links with.
    pub fn compiler(&self) -> String {
        match (self.has_native_tools(), self.system) {
            (true, System::Windows) => "gcc".to_owned(),
            (true, _) => "cc".to_owned(),
            (false, _) => self.name.replace("-unknown-", "-").replace("-pc-windows-gnu", "-w64-mingw32") + "-gcc",
        }
    }

    /// How to get the C compiler and the tools that come with it.
    pub fn how_to_install_tools(&self) -> &'static str {
        match (self.system, self.has_native_tools()) {
            (System::Linux, true) => "on Debian or Ubuntu: apt install gcc libc6-dev",
            (System::Linux, false) if self.is_x86_64() => {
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
            (System::Other, _) => "install a C compiler",
        }
    }

    /// What the name of an executable ends with.
    pub fn executable_suffix(&self) -> &'static str {
        if self.system == System::Windows { ".exe" } else { "" }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.name)
    }
}
