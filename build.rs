//! Makes what uxnc embeds: players, runtime libraries, the runtime's sources and the web runtime's scripts.
//! `src/toolchain/cache.rs` and `src/link/web/` include the results.

#[allow(dead_code, unused_imports, reason = "uxnc itself uses the rest")]
#[path = "src/toolchain"]
mod toolchain {
    pub mod bundle;
    pub mod failure;
    pub mod library;
    pub mod linker;
    pub mod runtime_build;
    pub mod target;
}

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};
use toolchain::failure::Result;
use toolchain::library::{Flavour, Library, WebFlavour};
use toolchain::runtime_build::{self, RuntimeBuild, Source, WEB_TARGET, workspace};
use toolchain::target::{System, Target};

/// Names players to embed besides the host's, with spaces between: `TARGET-FLAVOUR`, `web-page` or `web-module`.
const PLAYERS_VARIABLE: &str = "UXNC_PLAYERS";

/// Names a folder of players that other machines built from the same sources, each as `TARGET-FLAVOUR.player`.
const READY_PLAYERS_VARIABLE: &str = "UXNC_READY_PLAYERS";

/// Each script that `src/link/web/` includes, and the modules in `runtime/web` whose exports it declares.
const SCRIPTS: [(&str, &[&str]); 6] = [
    ("unpack.js", &["page/unpack.js"]),
    ("interface.js", &["page/mount.js"]),
    ("worker.js", &["page/worker/worker.js"]),
    ("watch.js", &["page/watch.js"]),
    ("module.js", &["host/payload.js", "host/command.js"]),
    ("command-worker.js", &["host/command-worker.js"]),
];

fn main() -> Result<()> {
    let out = PathBuf::from(variable("OUT_DIR"));
    // The runtime crate's folder, whether that is in a checkout or comes from a registry.
    let runtime = PathBuf::from(variable("DEP_UXNC_RUNTIME_DIR"));
    bundle_scripts(&runtime.join("web"), &out)?;

    let host = variable("TARGET");
    let files = workspace_files(&runtime)?;
    let sources: Vec<Source> = files.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice())).collect();
    let fingerprint = fingerprint(&sources);
    println!("cargo::rustc-env=UXNC_HOST={host}");
    println!("cargo::rustc-env=UXNC_RUNTIME_FINGERPRINT={fingerprint}");
    embed_sources(&sources, &out)?;
    reserve_stack(&host);

    let mut embedded = Embedded { sources: &sources, fingerprint: &fingerprint, out: &out, players: String::new() };
    // uxnc includes these files even if they stay empty.
    for name in ["console.runtime", "window.runtime", "window.missing"] {
        fs::write(out.join(name), "")?;
    }
    // docs.rs has no network, and runs nothing that it builds.
    if setting("DOCS_RS").is_none() {
        watch_installed_targets();
        // uxnc takes the first player that fits, so these win over any that are built here.
        if let Some(folder) = setting(READY_PLAYERS_VARIABLE).filter(|folder| !folder.is_empty()) {
            embedded.add_ready(&std::path::absolute(folder)?)?;
        }
        if let Some(host) = Target::new(&host).ok().filter(|host| host.system != System::Other) {
            embedded.add_for_host(&host, Flavour::Console)?;
            embedded.add_window(&host)?;
        }
        let named = setting(PLAYERS_VARIABLE).unwrap_or_default();
        for name in named.split_whitespace().filter(|name| !name.starts_with(&host)) {
            embedded.add_named(name)?;
        }
    }
    Ok(fs::write(out.join("players.rs"), format!("&[\n{}]\n", embedded.players))?)
}

/// The compiler recurses deeply, and Windows would give its main thread only a megabyte or two.
fn reserve_stack(host: &str) {
    const AS_ON_LINUX: usize = 8 << 20;
    if let Some(host) = Target::new(host).ok().filter(|host| host.system == System::Windows) {
        let flag = if host.is_msvc() { "/STACK:" } else { "-Wl,--stack," };
        println!("cargo::rustc-link-arg-bins={flag}{AS_ON_LINUX}");
    }
}

fn bundle_scripts(web: &Path, out: &Path) -> Result<()> {
    watch(web);
    println!("cargo::rustc-env=UXNC_WEB_DIR={}", web.display());
    for (name, entries) in SCRIPTS {
        fs::write(out.join(name), toolchain::bundle::bundle(web, entries)?)?;
    }
    Ok(())
}

/// Fills `out` with players and libraries.
struct Embedded<'a> {
    sources: &'a [Source<'a>],
    fingerprint: &'a str,
    out: &'a Path,
    /// The rows of a table, as Rust source: a target, a flavour, and the bytes of that player.
    players: String,
}

impl Embedded<'_> {
    /// Adds a player, and its library too, for `--linker`.
    fn add_for_host(&mut self, host: &Target, flavour: Flavour) -> Result<()> {
        let file = self.add_player(host, flavour)?.to_file(self.fingerprint, &host.name);
        Ok(fs::write(self.out.join(format!("{}.runtime", flavour.name())), file)?)
    }

    /// If the window runtime cannot be built, uxnc still builds console programs, and embeds the reason for its errors.
    fn add_window(&mut self, host: &Target) -> io::Result<()> {
        let missing = self.out.join("window.missing");
        if env::var_os("CARGO_FEATURE_WINDOW").is_none() {
            return fs::write(missing, "it was built with the Cargo feature `window` turned off");
        }
        let Err(reason) = self.add_for_host(host, Flavour::Window) else { return Ok(()) };
        warn(&format!("this uxnc will build console programs only: {reason}"));
        // Watching a file that never exists makes the next build look for the prerequisites again.
        watch(&self.out.join("retry"));
        fs::write(missing, reason.to_string())
    }

    fn add_ready(&mut self, folder: &Path) -> Result<()> {
        watch(folder);
        for path in workspace::files_below(folder)? {
            let name = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".player")?.rsplit_once('-'));
            let (target, flavour) = name.ok_or_else(|| format!("{path:?} is not named TARGET-FLAVOUR.player"))?;
            self.players += &row(target, flavour, &path);
        }
        Ok(())
    }

    fn add_named(&mut self, name: &str) -> Result<()> {
        match name.rsplit_once('-') {
            Some((target, "console")) => self.add_player(&Target::new(target)?, Flavour::Console).map(drop),
            Some((target, "window")) => self.add_player(&Target::new(target)?, Flavour::Window).map(drop),
            Some(("web", "page")) => self.add_web_player(WebFlavour::Page),
            Some(("web", "module")) => self.add_web_player(WebFlavour::Module),
            _ => {
                let forms = "TARGET-console, TARGET-window, web-page or web-module";
                Err(format!("{PLAYERS_VARIABLE} takes {forms}, not `{name}`").into())
            }
        }
    }

    /// Returns the target's library.
    fn add_player(&mut self, target: &Target, flavour: Flavour) -> Result<Library> {
        let library = self.build(target, flavour, |build| build.library())?;
        let player = self.build(target, flavour, |build| build.player(&library))?;
        self.add_row(target, flavour.name(), &player)?;
        Ok(library)
    }

    fn add_web_player(&mut self, flavour: WebFlavour) -> Result<()> {
        let target = &Target::new(WEB_TARGET)?;
        let player = self.build(target, Flavour::Console, |build| build.web_player(flavour))?;
        self.add_row(target, flavour.name(), &player)
    }

    fn build<T>(&self, target: &Target, flavour: Flavour, step: impl FnOnce(&RuntimeBuild) -> Result<T>) -> Result<T> {
        for name in [&runtime_build::sysroot_variable(target), runtime_build::RUST_SOURCE_VARIABLE] {
            setting(name);
        }
        step(&RuntimeBuild {
            sources: self.sources,
            folder: &shared_folder(self.out),
            config_folder: &PathBuf::from(variable("CARGO_MANIFEST_DIR")),
            target,
            flavour,
            show_progress: true,
            warn: &warn,
        })
    }

    fn add_row(&mut self, target: &Target, flavour: &str, player: &[u8]) -> Result<()> {
        let path = self.out.join(format!("{target}-{flavour}.player"));
        fs::write(&path, player)?;
        self.players += &row(&target.name, flavour, &path);
        Ok(())
    }
}

fn row(target: &str, flavour: &str, player: &Path) -> String {
    format!("({target:?}, {flavour:?}, include_bytes!({player:?})),\n")
}

/// Has cargo run this script again if the file or folder changes.
fn watch(path: &Path) {
    println!("cargo::rerun-if-changed={}", path.display());
}

/// Has cargo run this script again after `rustup target add`, which may allow a smaller player.
fn watch_installed_targets() {
    let Ok(output) = std::process::Command::new(variable("RUSTC")).args(["--print", "sysroot"]).output() else {
        return;
    };
    let list = Path::new(String::from_utf8_lossy(&output.stdout).trim_end()).join("lib/rustlib/components");
    if list.exists() {
        watch(&list);
    }
}

fn warn(message: &str) {
    println!("cargo::warning={}", message.trim_end().replace('\n', "; "));
}

/// A variable that the user may set. Cargo runs this script again if it changes.
fn setting(name: &str) -> Option<String> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var(name).ok()
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("cargo sets {name} for build scripts"))
}

/// The files of a Cargo workspace whose root is `runtime/staticlib`, with a copy of the runtime crate inside it.
fn workspace_files(runtime: &Path) -> io::Result<Vec<(String, Vec<u8>)>> {
    // The outer cargo has fetched or vendored the versions that this lock file names.
    watch(Path::new("Cargo.lock"));
    let mut files = vec![
        ("Cargo.toml".to_owned(), workspace_manifest().into_bytes()),
        ("Cargo.lock".to_owned(), fs::read("Cargo.lock")?),
    ];
    for name in ["Cargo.toml", "build.rs"] {
        watch(&runtime.join(name));
        files.push((format!("runtime/{name}"), fs::read(runtime.join(name))?));
    }
    for (folder, prefix) in [(runtime.join("staticlib"), ""), (runtime.join("src"), "runtime/src/")] {
        watch(&folder);
        for path in workspace::files_below(&folder)? {
            let name = path.strip_prefix(&folder).map_err(io::Error::other)?.to_string_lossy().replace('\\', "/");
            files.push((format!("{prefix}{name}"), fs::read(&path)?));
        }
    }
    Ok(files)
}

fn workspace_manifest() -> String {
    let [version, rust, license] =
        ["VERSION", "RUST_VERSION", "LICENSE"].map(|key| variable(&format!("CARGO_PKG_{key}")));
    let profile = runtime_build::PROFILE;
    format!(
        r#"[package]
name = "uxnc-archive"
edition = "2024"

[lib]
path = "lib.rs"
crate-type = ["staticlib"]

[features]
sdl = ["uxnc-runtime/sdl"]

[dependencies]
uxnc-runtime = {{ path = "runtime" }}

[workspace]
package = {{ version = "{version}", edition = "2024", rust-version = "{rust}", license = "{license}" }}
lints = {{}}

[profile.{profile}]
inherits = "release"
opt-level = "s"
debug = false
lto = "fat"
codegen-units = 1
panic = "abort"
# Only this crate has hot loops. They are optimised before link-time optimisation, which works at level "s".
# Level 3 is larger and no faster, and level "s" makes the interpreter four times slower.
package = {{ uxnc-runtime.opt-level = 2 }}
"#
    )
}

fn fingerprint(sources: &[Source]) -> String {
    let mut hasher = DefaultHasher::new();
    sources.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

/// Writes `sources.rs`, an expression for all of `sources`, from which uxnc builds the runtime for other targets.
fn embed_sources(sources: &[Source], out: &Path) -> io::Result<()> {
    let entries: String =
        sources.iter().map(|(name, bytes)| format!("({name:?}, b\"{}\"),\n", bytes.escape_ascii())).collect();
    fs::write(out.join("sources.rs"), format!("&[\n{entries}]\n"))
}

/// A folder at the top of Cargo's own, so that SDL is built once for all profiles and targets.
fn shared_folder(out: &Path) -> PathBuf {
    let build = out.ancestors().find(|folder| folder.ends_with("build"));
    let is_top = |folder: &&Path| !folder.ends_with(variable("TARGET"));
    build.and_then(|build| build.ancestors().skip(2).find(is_top)).unwrap_or(out).join("uxnc-runtime")
}
