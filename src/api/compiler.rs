//! The settings of a build. [`driver::aot`](crate::driver::aot) follows them.

use super::choices::{Emit, Runtime, Varvara};
use std::path::{Path, PathBuf};
use uxnc_runtime::package::KeyBinding;

/// Compiles programs. It starts with the defaults of the `uxnc` command, and each method is one of that command's
/// options.
///
/// ```
/// use uxnc::{Compiler, Runtime};
///
/// let compiler = Compiler::new().runtime(Runtime::Window).embed("levels").save_dir("meteors");
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Compiler {
    pub(crate) emit: Emit,
    pub(crate) no_optimise: bool,
    pub(crate) no_exact_stacks: bool,
    pub(crate) checked: bool,
    pub(crate) strict: bool,
    pub(crate) no_rehearsal: bool,
    pub(crate) profiles: Vec<PathBuf>,
    pub(crate) runtime: Runtime,
    pub(crate) varvara: Option<Varvara>,
    pub(crate) arguments: Vec<String>,
    pub(crate) embedded: Vec<PathBuf>,
    /// Files that the caller writes from this build, and that are no part of an embedded folder.
    pub(crate) by_products: Vec<PathBuf>,
    pub(crate) save_dir: Option<String>,
    pub(crate) allowed_paths: Vec<PathBuf>,
    pub(crate) no_sandbox: bool,
    pub(crate) target: Option<String>,
    pub(crate) cpu: Option<String>,
    pub(crate) linker: Option<String>,
    pub(crate) runtime_library: Option<PathBuf>,
    pub(crate) debug_info: bool,
    pub(crate) title: Option<String>,
    pub(crate) icon: Option<PathBuf>,
    pub(crate) zoom: Option<u8>,
    pub(crate) fullscreen: bool,
    pub(crate) keys: Vec<KeyBinding<'static>>,
    pub(crate) version: Option<String>,
    pub(crate) project_file: Option<PathBuf>,
    pub(crate) is_shipped: bool,
    pub(crate) show_progress: bool,
}

impl Compiler {
    /// A compiler of optimised, sandboxed executables for this machine.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops at that stage.
    pub fn emit(self, emit: Emit) -> Self {
        Self { emit, ..self }
    }

    /// Whether to inline routines and pass values between them in registers.
    pub fn optimise(self, optimise: bool) -> Self {
        Self { no_optimise: !optimise, ..self }
    }

    /// Whether popped stack bytes keep their values, as on the reference machine. They do by default. Passing `false`
    /// promises that the program never reads one, which lets it run faster.
    pub fn exact_stacks(self, exact_stacks: bool) -> Self {
        Self { no_exact_stacks: !exact_stacks, ..self }
    }

    /// Whether the program stops at stack underflow, overflow and division by zero, and warns of memory faults.
    pub fn checked(self, checked: bool) -> Self {
        Self { checked, ..self }
    }

    /// Whether the program is [checked](Self::checked) at every instruction, and stops at a memory fault too.
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Whether to find code by a short run of the program, cut off from this machine, as well as by analysis.
    pub fn rehearsal(self, rehearsal: bool) -> Self {
        Self { no_rehearsal: !rehearsal, ..self }
    }

    /// Adds a run that was recorded with `UXNC_PROFILE`.
    pub fn profile(mut self, path: impl Into<PathBuf>) -> Self {
        self.profiles.push(path.into());
        self
    }

    /// Chooses the runtime.
    pub fn runtime(self, runtime: Runtime) -> Self {
        Self { runtime, ..self }
    }

    /// Gives the program that version of the devices, in place of the one that its ROM names.
    pub fn varvara(self, varvara: Varvara) -> Self {
        Self { varvara: Some(varvara), ..self }
    }

    /// Adds an argument that the program gets whenever it is started with none. It does not widen the sandbox.
    pub fn argument(mut self, argument: impl Into<String>) -> Self {
        self.arguments.push(argument.into());
        self
    }

    /// Adds a file or folder to the executable. The program finds it under the same path if that lies below the
    /// working directory, and otherwise under its last part.
    pub fn embed(mut self, path: impl Into<PathBuf>) -> Self {
        self.embedded.push(path.into());
        self
    }

    /// Makes the program work in the folder of this name among its user's data.
    pub fn save_dir(self, name: impl Into<String>) -> Self {
        Self { save_dir: Some(name.into()), ..self }
    }

    /// Adds a folder to the program's sandbox.
    pub fn allow_path(mut self, path: impl Into<PathBuf>) -> Self {
        self.allowed_paths.push(path.into());
        self
    }

    /// Whether the program's File device is kept to its sandbox.
    pub fn sandbox(self, sandbox: bool) -> Self {
        Self { no_sandbox: !sandbox, ..self }
    }

    /// Builds for another system, such as `x86_64-pc-windows-gnu`. The first time, cargo builds the runtime for it.
    pub fn target(self, triple: impl Into<String>) -> Self {
        Self { target: Some(triple.into()), ..self }
    }

    /// Uses the instructions of that processor, or of this one for `native`, rather than the baseline's.
    pub fn cpu(self, name: impl Into<String>) -> Self {
        Self { cpu: Some(name.into()), ..self }
    }

    /// Links with that C compiler, in place of adding the program to a player. It is a program, and perhaps
    /// arguments after spaces.
    pub fn linker(self, command: impl Into<String>) -> Self {
        Self { linker: Some(command.into()), ..self }
    }

    /// Links with a runtime that the same uxnc built earlier.
    pub fn runtime_library(self, path: impl Into<PathBuf>) -> Self {
        Self { runtime_library: Some(path.into()), ..self }
    }

    /// Whether a debugger can follow the source line by line. Such a build is not optimised.
    pub fn debug_info(self, debug_info: bool) -> Self {
        Self { debug_info, ..self }
    }

    /// Calls the window or page by this title, in place of the ROM's.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// Gives the program the picture in this PNG file as its icon, in place of the ROM's.
    pub fn icon(self, path: impl Into<PathBuf>) -> Self {
        Self { icon: Some(path.into()), ..self }
    }

    /// Starts the window at this zoom, from 1 to 16, rather than at one that suits the desktop.
    pub fn zoom(self, zoom: u8) -> Self {
        Self { zoom: Some(zoom), ..self }
    }

    /// Whether the window starts in full screen.
    pub fn fullscreen(self, fullscreen: bool) -> Self {
        Self { fullscreen, ..self }
    }

    /// The folder from which embedded files get their names. An empty path is the working directory.
    pub(crate) fn root(&self) -> &Path {
        self.project_file.as_deref().and_then(Path::parent).unwrap_or(Path::new(""))
    }

    /// Lets a build of the runtime write to standard error, which the library otherwise never does.
    pub(crate) fn show_progress(self, show_progress: bool) -> Self {
        Self { show_progress, ..self }
    }
}
