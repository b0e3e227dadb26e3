//! Builds the players and runtime libraries that uxnc carries, and lists the runtime's sources, for
//! `src/link/runtime.rs` to embed.

#[allow(unused_imports, reason = "some of what it exports is for uxnc itself")]
#[path = "src/link/recipe/mod.rs"]
mod recipe;

use recipe::{Flavour, Recipe, Source, WEB_TARGET, WebFlavour};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// Names players to carry besides the host's, with spaces between: `TARGET-FLAVOUR`, `web-page` or `web-module`.
const PLAYERS_VARIABLE: &str = "UXNC_PLAYERS";

/// The files in `src/link/archive` that go into the runtime's workspace.
const ARCHIVE_FILES: [&str; 7] =
    ["lib.rs", "sdl.cmake", "sdl-msvc.cmake", "player.c", "player.ld", "musl.c", "musl.ld"];

fn main() -> io::Result<()> {
    let out = PathBuf::from(variable("OUT_DIR"));
    let target = variable("TARGET");
    let files = workspace_files(Path::new(&variable("DEP_UXNC_RUNTIME_DIR")))?;
    let sources: Vec<Source> = files.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice())).collect();
    let fingerprint = fingerprint(&sources);
    println!("cargo::rustc-env=UXNC_HOST={target}");
    println!("cargo::rustc-env=UXNC_RUNTIME_FINGERPRINT={fingerprint}");
    embed_sources(&sources, &out)?;

    let mut carried = Carried { sources: &sources, fingerprint: &fingerprint, out: &out, players: String::new() };
    carried.start_empty()?;
    // docs.rs has no network, and runs nothing that it builds.
    if setting("DOCS_RS").is_none() {
        carried.add_for_host(&target, Flavour::Console).map_err(io::Error::other)?;
        carried.add_window(&target)?;
        for name in setting(PLAYERS_VARIABLE).unwrap_or_default().split_whitespace() {
            carried.add_named(name).map_err(io::Error::other)?;
        }
    }
    fs::write(out.join("players.rs"), format!("&[\n{}]\n", carried.players))
}

/// Fills `out` with what uxnc carries.
struct Carried<'a> {
    sources: &'a [Source<'a>],
    fingerprint: &'a str,
    out: &'a Path,
    /// The Rust of a table's rows: a target, a flavour, and the bytes of that player.
    players: String,
}

impl Carried<'_> {
    fn start_empty(&self) -> io::Result<()> {
        let names = ["console.runtime", "window.runtime", "window.missing"];
        names.into_iter().try_for_each(|name| fs::write(self.out.join(name), ""))
    }

    /// The host has its library too, for `--linker`.
    fn add_for_host(&mut self, target: &str, flavour: Flavour) -> Result<(), String> {
        let library = self.add_player(target, flavour)?;
        let file = library.to_file(&recipe::header(self.fingerprint, target, flavour.name()));
        fs::write(self.out.join(format!("{}.runtime", flavour.name())), file).map_err(|error| error.to_string())
    }

    /// A uxnc without windows is still of use, so it carries the reason in their place.
    fn add_window(&mut self, target: &str) -> io::Result<()> {
        let missing = self.out.join("window.missing");
        if env::var_os("CARGO_FEATURE_WINDOW").is_none() {
            return fs::write(missing, "it was built with the Cargo feature `window` turned off");
        }
        let Err(reason) = self.add_for_host(target, Flavour::Window) else { return Ok(()) };
        warn(&format!("this uxnc will build console programs only: {reason}"));
        // A file that never exists makes the next build look for the prerequisites again.
        println!("cargo::rerun-if-changed={}", self.out.join("retry").display());
        fs::write(missing, reason)
    }

    fn add_named(&mut self, name: &str) -> Result<(), String> {
        match name.rsplit_once('-') {
            Some((target, "console")) => self.add_player(target, Flavour::Console).map(drop),
            Some((target, "window")) => self.add_player(target, Flavour::Window).map(drop),
            Some(("web", "page")) => self.add_web_player(WebFlavour::Page),
            Some(("web", "module")) => self.add_web_player(WebFlavour::Module),
            _ => Err(format!(
                "{PLAYERS_VARIABLE} takes TARGET-console, TARGET-window, web-page or web-module, not `{name}`"
            )),
        }
    }

    /// Returns the library that the player was linked from.
    fn add_player(&mut self, target: &str, flavour: Flavour) -> Result<recipe::Library, String> {
        let (player, library) = self.follow_recipe(target, flavour, |recipe| {
            let library = recipe.library()?;
            Ok((recipe.player(&library)?, library))
        })?;
        player.shortfall.as_deref().inspect(|shortfall| warn(shortfall));
        self.carry(target, flavour.name(), &player.executable)?;
        Ok(library)
    }

    fn add_web_player(&mut self, flavour: WebFlavour) -> Result<(), String> {
        let player = self.follow_recipe(WEB_TARGET, Flavour::Console, |recipe| recipe.web_player(flavour))?;
        self.carry(WEB_TARGET, flavour.name(), &player)
    }

    fn follow_recipe<T>(
        &self,
        target: &str,
        flavour: Flavour,
        step: impl FnOnce(&Recipe) -> Result<T, String>,
    ) -> Result<T, String> {
        for name in [&recipe::sysroot_variable(target), recipe::RUST_SOURCE_VARIABLE] {
            setting(name);
        }
        step(&Recipe {
            sources: self.sources,
            folder: &shared_folder(self.out),
            settings_folder: &PathBuf::from(variable("CARGO_MANIFEST_DIR")),
            host: &variable("HOST"),
            target,
            flavour,
            show_progress: true,
        })
    }

    fn carry(&mut self, target: &str, flavour: &str, player: &[u8]) -> Result<(), String> {
        let path = self.out.join(format!("{target}-{flavour}.player"));
        fs::write(&path, player).map_err(|error| error.to_string())?;
        self.players += &format!("({target:?}, {flavour:?}, include_bytes!({path:?})),\n");
        Ok(())
    }
}

fn warn(message: &str) {
    println!("cargo::warning={}", message.trim_end().replace('\n', "; "));
}

/// A variable that the user may set. A change to it has this script run again.
fn setting(name: &str) -> Option<String> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var(name).ok()
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("cargo sets {name} for build scripts"))
}

/// A workspace for the archive. It holds a copy of the runtime crate, whether that comes from a checkout or from a registry.
fn workspace_files(runtime: &Path) -> io::Result<Vec<(String, Vec<u8>)>> {
    let watch = |path: &Path| println!("cargo::rerun-if-changed={}", path.display());
    let read = |path: &Path| {
        watch(path);
        fs::read(path)
    };
    // The outer cargo has fetched or vendored the versions that this lock file names.
    let lock = read(Path::new("Cargo.lock"))?;
    let mut files = vec![("Cargo.toml".to_owned(), workspace_manifest().into_bytes()), ("Cargo.lock".to_owned(), lock)];
    for name in ARCHIVE_FILES {
        files.push((name.to_owned(), read(&Path::new("src/link/archive").join(name))?));
    }
    watch(&runtime.join("src"));
    let mut paths = recipe::files_below(&runtime.join("src"))?;
    paths.extend(["Cargo.toml", "build.rs"].map(|name| runtime.join(name)));
    for path in paths {
        let name = path.strip_prefix(runtime).map_err(io::Error::other)?.to_string_lossy().replace('\\', "/");
        files.push((format!("runtime/{name}"), read(&path)?));
    }
    Ok(files)
}

fn workspace_manifest() -> String {
    let [version, rust, license] =
        ["VERSION", "RUST_VERSION", "LICENSE"].map(|key| variable(&format!("CARGO_PKG_{key}")));
    let profile = recipe::PROFILE;
    format!(
        r#"[package]
name = "uxnc-archive"
edition = "2024"

[lib]
path = "lib.rs"
crate-type = ["staticlib"]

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
# No other crate does work that a program waits for. Its loops are finished before link-time optimisation starts.
# Level 3 is larger and no faster, and with "s" the interpreter is four times slower.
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

/// A folder beside those of Cargo's profiles, so that SDL is built once for them all.
fn shared_folder(out: &Path) -> PathBuf {
    let build = out.ancestors().find(|folder| folder.ends_with("build"));
    build.and_then(|build| build.parent()?.parent()).unwrap_or(out).join("uxnc-runtime")
}
