//! The flavours of the runtime, its static library, and the `.runtime` file that stores a library.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    Console,
    /// With SDL built in.
    Window,
}

impl Flavour {
    pub fn name(self) -> &'static str {
        match self {
            Self::Console => "console",
            Self::Window => "window",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WebFlavour {
    Page,
    /// With the command for Node too.
    Module,
}

impl WebFlavour {
    pub fn name(self) -> &'static str {
        match self {
            Self::Page => "page",
            Self::Module => "module",
        }
    }
}

/// The runtime as a static library.
pub struct Library {
    pub flavour: Flavour,
    pub archive: Vec<u8>,
    /// The linker's arguments for the system libraries that the archive needs.
    pub system_libraries: Vec<String>,
}

impl Library {
    /// A `.runtime` file: the [`header`], a line that lists the system libraries, and the archive.
    pub fn to_file(&self, fingerprint: &str, target: &str) -> Vec<u8> {
        let header = header(fingerprint, target, self.flavour.name());
        [header.as_bytes(), self.system_libraries.join(" ").as_bytes(), b"\n", &self.archive].concat()
    }

    /// The library in a `.runtime` file, or `None` if the file is damaged or has another fingerprint or target.
    pub fn from_file(file: &[u8], fingerprint: &str, target: &str) -> Option<Self> {
        let (flavour, rest) = [Flavour::Console, Flavour::Window].into_iter().find_map(|flavour| {
            Some((flavour, file.strip_prefix(header(fingerprint, target, flavour.name()).as_bytes())?))
        })?;
        let line = rest.split(|&byte| byte == b'\n').next()?;
        let archive = rest.get(line.len() + 1..).filter(|archive| archive.starts_with(b"!<arch>\n"))?.to_vec();
        let system_libraries = str::from_utf8(line).ok()?.split_whitespace().map(str::to_owned).collect();
        Some(Self { flavour, archive, system_libraries })
    }
}

/// The first line of a stored library or player. The fingerprint is a hash of the runtime's sources: generated code and
/// a runtime agree on their ABI only if they come from the same sources.
pub fn header(fingerprint: &str, target: &str, flavour: &str) -> String {
    format!("uxnc runtime {fingerprint} {target} {flavour}\n")
}
