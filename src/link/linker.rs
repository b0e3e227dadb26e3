//! An object file and a runtime library to an executable, by way of the target's C compiler or Microsoft's linker.
//!
//! The linker sees only fixed names inside a private folder. So no name of the user's can pass for an option, and
//! neither the folder's name nor the output's has a bearing on the executable's bytes.

use super::{Flavour, RuntimeLibrary, System, Target, icon, msvc, recipe, resources, slim};
use crate::api::error::{Error, ErrorKind, quoted, with_help};
use crate::asm::Diagnostic;
use crate::support::scratch::Scratch;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

const OBJECT: &str = "program.o";
const ARCHIVE: &str = "runtime.a";
const RESOURCES: &str = "resources.res";
const RESOURCES_OBJECT: &str = "resources.o";
/// MinGW would add the suffix if it were not there.
const EXECUTABLE: &str = "program.exe";

/// A linker that is known to exist.
pub struct Linker<'a> {
    target: &'a Target,
    program: PathBuf,
    arguments: Vec<String>,
    variables: Vec<(OsString, OsString)>,
}

/// What goes into an executable.
pub struct Parts<'a> {
    pub object: &'a [u8],
    pub runtime: &'a RuntimeLibrary,
    /// Its icon goes on a Windows executable.
    pub rom: &'a [u8],
    pub keep_debug_info: bool,
}

pub struct Linked {
    pub executable: Vec<u8>,
    pub warning: Option<Diagnostic>,
}

impl<'a> Linker<'a> {
    /// The target's usual linker, or `command`: a program, and perhaps arguments after spaces.
    pub fn find(target: &'a Target, command: Option<&str>) -> Result<Self, Error> {
        let missing = |name: &str| {
            let (name, how) = (quoted(name), target.how_to_install_tools());
            Error::toolchain(format!(
                "cannot find {name}, which links programs for {target}\n{how}\nor name another with --linker"
            ))
        };
        let (microsofts, variables) = msvc::find_linker(target).unzip();
        let linker = |program, arguments| Self { target, program, arguments, variables: variables.unwrap_or_default() };
        if target.is_msvc() && command.is_none() {
            return Ok(linker(microsofts.ok_or_else(|| missing("link.exe"))?, Vec::new()));
        }
        let command = command.map_or_else(|| target.compiler(), str::to_owned);
        if let Some(program) = find_program(&command) {
            return Ok(linker(program, Vec::new()));
        }
        let mut words = command.split_whitespace();
        let name = words.next().unwrap_or_default();
        let program = find_program(name).ok_or_else(|| missing(name))?;
        Ok(linker(program, words.map(str::to_owned).collect()))
    }

    pub fn link(&self, parts: &Parts) -> Result<Linked, Error> {
        let scratch = Scratch::new()?;
        scratch.write(OBJECT, parts.object)?;
        scratch.write(ARCHIVE, parts.runtime.archive())?;
        let resources = self.write_resources(parts.rom, &scratch)?;
        let warning = if self.target.is_msvc() {
            let mut command = self.command(resources);
            command.arg(format!("/OUT:{EXECUTABLE}")).args(recipe::microsofts_flags(parts.runtime.flavour));
            command.args(&parts.runtime.system_libraries);
            run_tool(command, &scratch)?;
            None
        } else {
            self.run_compiler(parts, resources, &scratch)?
        };
        let executable = fs::read(scratch.path().join(EXECUTABLE)).map_err(|error| {
            Error::toolchain(format!("the linker {} made no executable: {error}", quoted(&self.program)))
        })?;
        Ok(Linked { executable, warning })
    }

    /// The linker with its inputs.
    fn command(&self, resources: Option<&str>) -> Command {
        let mut command = Command::new(&self.program);
        command.envs(self.variables.iter().cloned());
        command.args(&self.arguments).args(resources).args([OBJECT, ARCHIVE]);
        command
    }

    /// Links by way of a C compiler, asking for less each time that it fails, and returns any warning.
    fn run_compiler(
        &self,
        parts: &Parts,
        resources: Option<&str>,
        scratch: &Scratch,
    ) -> Result<Option<Diagnostic>, Error> {
        let run = |fully_static, slimming: Option<&str>| {
            let mut command = self.command(resources);
            command.args(["-o", EXECUTABLE]);
            command.args(recipe::compiler_flags(self.target.name, parts.runtime.flavour, fully_static)).args(slimming);
            command.args(recipe::without_shared_unwinder(parts.runtime.system_libraries.iter().map(String::as_str)));
            run_tool(command, scratch)
        };
        let link = |fully_static| {
            if parts.keep_debug_info {
                return run(fully_static, None);
            }
            match slim::thorough(self.target, parts.object, scratch)? {
                Some(flag) if run(fully_static, Some(flag)).is_ok() => Ok(()),
                _ => run(fully_static, Some(slim::BASIC)),
            }
        };

        // SDL loads the desktop's libraries as it runs, which a static executable cannot do.
        let fully_static = self.target.system == System::Linux && parts.runtime.flavour == Flavour::Console;
        match link(fully_static) {
            Err(_) if fully_static && !self.has_static_libc() => link(false)?,
            linked => return linked.map(|()| None),
        }
        Ok(Some(with_help(
            Diagnostic::warning,
            "the C library has no static edition here, so the program needs the shared one\n\
             for a program that stands alone, install it (on Fedora: dnf install glibc-static)",
        )))
    }

    /// Makes the file that gives a Windows executable the ROM's icon, and returns its name.
    fn write_resources(&self, rom: &[u8], scratch: &Scratch) -> Result<Option<&'static str>, Error> {
        let icon = (self.target.system == System::Windows).then(|| icon::images(rom)).flatten();
        let Some(icon) = icon else { return Ok(None) };
        scratch.write(RESOURCES, &resources::file(&resources::of_icon(&icon)))?;
        if self.target.is_msvc() {
            return Ok(Some(RESOURCES));
        }
        let name = self.target.tool("windres");
        let windres = find_program(&name).ok_or_else(|| {
            let how = self.target.how_to_install_tools();
            Error::toolchain(format!("cannot find `{name}`, which adds the program's icon\n{how}"))
        })?;
        let mut command = Command::new(windres);
        command.args([RESOURCES, RESOURCES_OBJECT]);
        run_tool(command, scratch).map(|()| Some(RESOURCES_OBJECT))
    }

    fn has_static_libc(&self) -> bool {
        // The compiler repeats the bare name of a file that it cannot find.
        let found = Command::new(&self.program).args(&self.arguments).arg("-print-file-name=libc.a").output();
        !found.is_ok_and(|found| found.stdout.trim_ascii() == b"libc.a")
    }
}

/// Runs a tool in `scratch`, where its own temporary files go too. What it prints matters only if it fails.
fn run_tool(mut command: Command, scratch: &Scratch) -> Result<(), Error> {
    let name = quoted(command.get_program());
    let output = command.current_dir(scratch.path()).env("TMPDIR", scratch.path()).stdin(Stdio::null()).output();
    let output = output.map_err(|error| Error::toolchain(format!("cannot run {name}: {error}")))?;
    if output.status.success() {
        return Ok(());
    }
    let message = format!("linking with {name} failed ({})", output.status);
    // Microsoft's linker complains on standard output.
    let log = [output.stdout, output.stderr].concat();
    Err(Error::with_log(ErrorKind::Toolchain, message, &String::from_utf8_lossy(&log)))
}

/// The absolute path of a program, given as a path or as a name on `PATH`.
fn find_program(name: &str) -> Option<PathBuf> {
    let on_path = Path::new(name).components().count() == 1;
    let folders = if on_path { env::var_os("PATH")? } else { OsString::from(".") };
    let candidates = env::split_paths(&folders)
        .flat_map(|folder| [folder.join(name), folder.join(format!("{name}{}", env::consts::EXE_SUFFIX))]);
    candidates.filter(|path| path.is_file()).find_map(|path| std::path::absolute(path).ok())
}
