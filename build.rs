//! Builds the host's runtime libraries, and lists the runtime's sources, for `src/link/runtime.rs` to embed.

#[path = "src/link/recipe.rs"]
mod recipe;

use recipe::{Flavour, Recipe, Source};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let out = PathBuf::from(variable("OUT_DIR"));
    let target = variable("TARGET");
    let files = workspace_files(Path::new(&variable("DEP_UXNC_RUNTIME_DIR")))?;
    let sources: Vec<Source> = files.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice())).collect();
    let fingerprint = fingerprint(&sources);
    println!("cargo::rustc-env=UXNC_HOST={target}");
    println!("cargo::rustc-env=UXNC_RUNTIME_FINGERPRINT={fingerprint}");
    embed_sources(&sources, &out)?;

    let build = |flavour| {
        let recipe = Recipe {
            sources: &sources,
            fingerprint: &fingerprint,
            folder: &shared_folder(&out),
            host: &variable("HOST"),
            target: &target,
            flavour,
            show_progress: true,
        };
        recipe.build()
    };
    fs::write(out.join("console.runtime"), build(Flavour::Console).map_err(io::Error::other)?)?;

    // A uxnc without windows is still of use, so it carries the reason in place of the library.
    let window = if env::var_os("CARGO_FEATURE_WINDOW").is_some() {
        build(Flavour::Window).inspect_err(|reason| {
            println!("cargo::warning=this uxnc will build console programs only: {}", reason.replace('\n', "; "));
            // A file that never exists makes the next build look for the prerequisites again.
            println!("cargo::rerun-if-changed={}", out.join("retry").display());
        })
    } else {
        Err("it was built with the Cargo feature `window` turned off".to_owned())
    };
    fs::write(out.join("window.missing"), window.as_ref().err().map_or("", String::as_str))?;
    fs::write(out.join("window.runtime"), window.unwrap_or_default())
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
    // A published crate has a lock file of its own; a checkout has its workspace's.
    let lock = Some(runtime.join("Cargo.lock")).filter(|own| own.exists());
    let lock = lock.unwrap_or_else(|| runtime.with_file_name("Cargo.lock"));
    let mut files = vec![
        ("Cargo.toml".to_owned(), workspace_manifest().into_bytes()),
        ("Cargo.lock".to_owned(), read(&lock)?),
        (recipe::SDL_OPTIONS.to_owned(), read(Path::new("src/link/archive/sdl.cmake"))?),
        (recipe::SDL_MSVC_OPTIONS.to_owned(), read(Path::new("src/link/archive/sdl-msvc.cmake"))?),
        ("lib.rs".to_owned(), read(Path::new("src/link/archive/lib.rs"))?),
    ];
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
uxnc-runtime.path = "runtime"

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
# No other crate does work that a program waits for.
package = {{ uxnc-runtime.opt-level = 3, uxnc-archive.opt-level = 3 }}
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
