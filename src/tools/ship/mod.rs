//! `uxnc ship`: an archive of a project for each target.
//!
//! The program is first played in the project's folder, which also trains the build. `proof` then plays the built
//! program in an empty folder, and nothing is written unless the runs agree. `contents` says what each archive holds,
//! and `archive` packs it.

mod archive;
mod contents;
mod proof;

use crate::api::choices::Platform;
use crate::api::error::{quoted, with_help};
use crate::api::project::DIST;
use crate::asm::Diagnostic;
use crate::driver::Reporter;
use crate::driver::aot::Build;
use crate::support::output::{self, File};
use crate::toolchain::{System, find_target};
use crate::{Artifact, Compiler, Emit, Error, ErrorKind, Program, Project};
use std::fs;
use std::path::PathBuf;

/// What Windows shows for a project that names no version.
const FIRST_VERSION: &str = "1.0";

/// What `ship` has done.
pub struct Shipment {
    /// The files that it wrote, and their sizes.
    pub files: Vec<(PathBuf, usize)>,
    /// Whether every target could be built. Those that could not have been reported.
    pub is_whole: bool,
}

/// Ships to `platforms`, or with none to the project's own.
pub fn ship(
    project: &Project,
    program: &Program,
    compiler: Compiler,
    platforms: &[Platform],
    reporter: &dyn Reporter,
) -> Result<Shipment, Error> {
    let save_dir = compiler.save_dir.clone().or_else(|| (!project.refuses_save_dir).then(|| project.name.clone()));
    let version = compiler.version.clone().or(Some(FIRST_VERSION.into()));
    let mut build = Compiler { save_dir, version, is_shipped: true, ..compiler }.start(program)?;

    let mut runs = proof::play_in_project(project, &build, reporter)?;
    build.profiles.extend(runs.iter_mut().filter_map(|run| run.profile.take()));
    build.train_as(&project.training, &proof::no_settings(), reporter)?;
    reporter.status("compiling");
    let native = build.finish()?;
    proof::check(project, &build, &native, &runs, reporter)?;

    let (folder, mut files, mut failed) = (project.folder().join(DIST), Vec::new(), Vec::new());
    let wanted = if platforms.is_empty() { &project.targets } else { platforms };
    for (_, &platform) in wanted.iter().enumerate().filter(|&(index, platform)| !wanted[..index].contains(platform)) {
        reporter.status(&format!("packing for {}", platform.name()));
        let path = folder.join(contents::archive_name(&project.name, platform));
        match pack(&build, &native, platform) {
            Ok(bytes) => files.push((path, bytes)),
            Err(error) => failed.push((platform, path, error)),
        }
    }
    let (name, bytes) = contents::rom(&build)?;
    files.push((folder.join(name), bytes));

    if let Some((path, _)) = files.iter().find(|(path, _)| native.was_made_from(path)) {
        return Err(Error::setting(format!("{} is an input of this build\nmove it out of `{DIST}`", quoted(path))));
    }
    fs::create_dir_all(&folder).map_err(Error::io("make", &folder))?;
    output::replace(&Vec::from_iter(files.iter().map(|(path, bytes)| File { path, bytes, executable: false })))?;
    for (platform, path, error) in &failed {
        let stale = if path.exists() { format!("\n{} is still the earlier one", quoted(path)) } else { String::new() };
        let heading = with_help(Diagnostic::error, &format!("cannot ship for {}{stale}", platform.name()));
        reporter.show(&[heading].into_iter().chain(error.diagnostics.clone()).collect());
    }
    let files = files.into_iter().map(|(path, bytes)| (path, bytes.len())).collect();
    Ok(Shipment { files, is_whole: failed.is_empty() })
}

/// `native` is the build for this machine. If that is the platform, the archive gets the very bytes that were played.
fn pack(build: &Build, native: &Artifact, platform: Platform) -> Result<Vec<u8>, Error> {
    let host = find_target(None)?;
    let (system, triple) = match platform {
        Platform::Linux => (System::Linux, Some("x86_64-unknown-linux-gnu")),
        Platform::LinuxAarch64 => (System::Linux, Some("aarch64-unknown-linux-gnu")),
        Platform::Windows => (System::Windows, Some("x86_64-pc-windows-gnu")),
        Platform::MacOs => (System::MacOs, Some("aarch64-apple-darwin")),
        Platform::Web => (System::Other, None),
    };
    let is_host = triple == Some(&host.name) || (system == System::Windows && host.is_msvc());
    let built = match triple {
        _ if is_host => None,
        Some(_) => Some(build.retarget(Emit::Executable, triple)?.finish()?),
        None => Some(build.retarget(Emit::Page, None)?.finish()?),
    };
    let entries = contents::entries(build, platform, built.as_ref().unwrap_or(native).bytes())?;
    let packed = if system == System::Linux { archive::tar_gz(&entries) } else { archive::zip(&entries) };
    packed.map_err(cannot_pack)
}

fn cannot_pack(cause: std::io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot make an archive: {cause}"))
}
