//! The settings of a build that choose among a few things.

use super::error::{Error, quoted};
use super::program::Dialect;
use crate::asm::MessageFormat;
use std::path::Path;
use uxnc_runtime::metadata::Version;

/// The words for a setting's values, on the command line and in a project file.
pub(crate) type Words<T> = &'static [(&'static str, T)];

pub(crate) const DIALECTS: Words<Dialect> =
    &[("current", Dialect::Current), ("2023", Dialect::Y2023), ("2021", Dialect::Y2021), ("uxambly", Dialect::Uxambly)];
pub(crate) const VARVARAS: Words<Varvara> = &[("79", Varvara::K79), ("80", Varvara::K80), ("none", Varvara::Unnamed)];
pub(crate) const RUNTIMES: Words<Runtime> =
    &[("auto", Runtime::Auto), ("console", Runtime::Console), ("window", Runtime::Window)];
pub(crate) const FORMATS: Words<MessageFormat> =
    &[("human", MessageFormat::Human { color: true }), ("short", MessageFormat::Short), ("json", MessageFormat::Json)];
pub(crate) const STAGES: Words<Emit> = &[
    ("exe", Emit::Executable),
    ("html", Emit::Page),
    ("mjs", Emit::Module),
    ("rom", Emit::Rom),
    ("obj", Emit::Object),
    ("lib", Emit::Library),
    ("ir", Emit::Ir),
    ("clif", Emit::Clif),
    ("asm", Emit::Assembly),
];
pub(crate) const PLATFORMS: Words<Platform> = &[
    ("linux", Platform::Linux),
    ("linux-aarch64", Platform::LinuxAarch64),
    ("windows", Platform::Windows),
    ("macos", Platform::MacOs),
    ("web", Platform::Web),
];

/// What `uxnc ship` can make an archive for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Platform {
    Linux,
    LinuxAarch64,
    Windows,
    MacOs,
    Web,
}

impl Platform {
    pub(crate) fn name(self) -> &'static str {
        PLATFORMS[self as usize].0
    }
}

/// The stage at which compilation stops.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Emit {
    /// A native executable.
    #[default]
    Executable,
    /// The assembled ROM.
    Rom,
    /// The object file that would be linked with the runtime.
    Object,
    /// The runtime's static library, to link that object file with.
    Library,
    /// A listing of uxnc's own intermediate form.
    Ir,
    /// A listing of Cranelift's intermediate form.
    Clif,
    /// A listing of the machine code.
    Assembly,
    /// A web page with the program inside it, compiled to WebAssembly.
    Page,
    /// The same as an ES module, which is also a command for Node.
    Module,
}

/// Extensions that promise a format which uxnc does not write. Any other, as in `a.out` or `game.x86_64`, promises nothing.
const FOREIGN_EXTENSIONS: &str = "zip tar gz tgz xz bz2 zst 7z rar jar apk ipa app dmg pkg deb rpm msi appimage flatpak iso \
    dll so dylib a lib wat cjs ts c h cpp rs py sh bat tal sym txt md json css png gif jpg svg ppm wav pdf nds gba";

impl Emit {
    /// What an output of that name is meant to be, as `uxnc -o` takes it. A name that promises something else, such as
    /// an archive or bare WebAssembly, is an error.
    pub fn for_output(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let advice = match &*path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase() {
            "rom" => return Ok(Self::Rom),
            "html" | "htm" => return Ok(Self::Page),
            "mjs" => return Ok(Self::Module),
            "o" | "obj" => return Ok(Self::Object),
            "wasm" | "js" => {
                let [page, module] = ["html", "mjs"].map(|extension| quoted(path.with_extension(extension)));
                format!(
                    "a program for the web is WebAssembly and its script in one file\n\
                     name the output {page} for a page, or {module} for an ES module that Node can also run"
                )
            }
            "s" | "asm" | "ir" | "clif" => "a listing needs --emit\nadd --emit asm, --emit ir or --emit clif".into(),
            extension if FOREIGN_EXTENSIONS.split(' ').any(|foreign| foreign == extension) => format!(
                "it makes no .{extension} file\n\
                 it makes NAME for this system, NAME.exe for Windows, NAME.html, NAME.mjs, NAME.rom and NAME.o; \
                 --emit chooses one whatever the name"
            ),
            _ => return Ok(Self::Executable),
        };
        Err(Error::setting(format!("uxnc does not write {}: {advice}", quoted(path))))
    }
}

/// Which runtime goes into an executable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Runtime {
    /// `Window` if the ROM shows use of the screen, sound, controller or mouse, and otherwise `Console`.
    #[default]
    Auto,
    /// Without SDL. Every device still works in a headless run.
    Console,
    /// With SDL, for a window and sound.
    Window,
}

/// A version of Varvara's devices. It decides the byte that ends standard input, and how a folder is listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Varvara {
    /// 79K: the input ends with a line feed, and a tab follows each size in a listing.
    K79,
    /// 80K: a line feed, and a space.
    K80,
    /// As for a ROM that names no version: a zero byte, and a space.
    Unnamed,
}

impl Varvara {
    pub(crate) fn version(self) -> Version {
        match self {
            Self::K79 => Version::K79,
            Self::K80 => Version::K80,
            Self::Unnamed => Version::Unnamed,
        }
    }
}
