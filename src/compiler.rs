//! The settings of a build, and the pipeline that follows them.

use crate::analysis::{self, Job};
use crate::artifact::Artifact;
use crate::asm::Diagnostics;
use crate::codegen::CodegenError;
use crate::codegen::native::{Backend, Image, Platform};
use crate::error::{Error, ErrorKind, quoted};
use crate::input::{self, Assets};
use crate::ir::Module;
use crate::link::web::{self, WebFlavour};
use crate::link::{Flavour, Linked, Linker, Parts, RuntimeLibrary, Target};
use crate::parallel;
use crate::program::Program;
use crate::tools::lint;
use crate::tools::memory_map;
use std::path::{Path, PathBuf};
use uxnc_runtime::host::rehearsal::rehearse;
use uxnc_runtime::isa::{Dialect, Isa};
use uxnc_runtime::metadata::Version;
use uxnc_runtime::package::Package;

/// How many instructions the rehearsal may run.
const REHEARSAL_FUEL: u64 = 12_000_000;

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

impl Emit {
    /// What an output of that name is meant to be, as `uxnc -o` takes it. A name that promises bare WebAssembly or a
    /// classic script is an error.
    pub fn for_output(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("rom") => Ok(Self::Rom),
            Some("html" | "htm") => Ok(Self::Page),
            Some("mjs") => Ok(Self::Module),
            Some("wasm" | "js") => {
                let [page, module] = ["html", "mjs"].map(|extension| quoted(path.with_extension(extension)));
                Err(Error::setting(format!(
                    "uxnc does not write {}: a program for the web is WebAssembly and its script in one file\n\
                     name the output {page} for a page, or {module} for an ES module that Node can also run",
                    quoted(path)
                )))
            }
            _ => Ok(Self::Executable),
        }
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
    fn version(self) -> Version {
        match self {
            Self::K79 => Version::K79,
            Self::K80 => Version::K80,
            Self::Unnamed => Version::Unnamed,
        }
    }
}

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
    emit: Emit,
    no_optimise: bool,
    exact_stacks: bool,
    checked: bool,
    strict: bool,
    no_rehearsal: bool,
    profiles: Vec<PathBuf>,
    runtime: Runtime,
    varvara: Option<Varvara>,
    embedded: Vec<PathBuf>,
    save_dir: Option<String>,
    allowed_paths: Vec<PathBuf>,
    no_sandbox: bool,
    target: Option<String>,
    cpu: Option<String>,
    linker: Option<String>,
    runtime_library: Option<PathBuf>,
    debug_info: bool,
    show_progress: bool,
    advises_author: bool,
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

    /// Whether popped stack bytes must keep their values even if nothing suggests that the program sees them again.
    pub fn exact_stacks(self, exact_stacks: bool) -> Self {
        Self { exact_stacks, ..self }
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

    /// Links with that C compiler: a program, and perhaps arguments after spaces.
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

    /// Lets a build of the runtime write to standard error, which the library otherwise never does.
    pub(crate) fn show_progress(self, show_progress: bool) -> Self {
        Self { show_progress, ..self }
    }

    /// Makes the executable say when another option of the build would have served it better.
    pub(crate) fn advise_author(self) -> Self {
        Self { advises_author: true, ..self }
    }

    /// Compiles `program`. The same program and settings give the same bytes.
    pub fn compile(&self, program: &Program) -> Result<Artifact, Error> {
        Target::find(self.target.as_deref())?;
        let assets = Assets::gather(&self.embedded)?;
        let package = self.package(program, &assets)?;
        let image = || self.generate(program, &package, |backend, module| backend.image(module, &package.encode()));
        let mut warnings = Diagnostics::default();
        let bytes = match self.emit {
            Emit::Rom => program.rom().to_vec(),
            Emit::Ir => self.generate(program, &package, |_, module| Ok(module.text()))?.into_bytes(),
            Emit::Clif => self.generate(program, &package, Backend::clif)?.into_bytes(),
            Emit::Assembly => self.generate(program, &package, Backend::assembly)?.into_bytes(),
            Emit::Object => self.backend()?.object(&image()?)?,
            Emit::Executable => {
                let linked = self.executable(program, &image()?)?;
                warnings.extend(linked.warning);
                linked.executable
            }
            Emit::Page => self.for_web(&package, WebFlavour::Page)?,
            Emit::Module => self.for_web(&package, WebFlavour::Module)?,
        };
        let named = self.profiles.iter().chain(&self.runtime_library).map(PathBuf::as_path);
        Ok(Artifact {
            bytes,
            executable: matches!(self.emit, Emit::Executable | Emit::Module),
            symbols: program.symbol_file().filter(|_| self.emit == Emit::Rom),
            inputs: program.files().chain(named).chain(assets.origins()).map(PathBuf::from).collect(),
            warnings,
        })
    }

    /// Hands `look` what a build would start from. The profiles come before the rehearsal.
    pub(crate) fn inspect<T>(&self, program: &Program, look: impl FnOnce(Job) -> T) -> Result<T, Error> {
        let assets = Assets::gather(&self.embedded)?;
        Target::find(self.target.as_deref())?;
        self.with_job(program, &self.package(program, &assets)?, look)
    }

    /// Whether the ROM shows use of the screen, sound, controller or mouse.
    pub(crate) fn needs_window(&self, program: &Program) -> bool {
        analysis::needs_window(self.isa(program), program.rom())
    }

    /// The program's code, tables and package.
    #[allow(dead_code)]
    pub(crate) fn image(&self, program: &Program) -> Result<Image, Error> {
        let assets = Assets::gather(&self.embedded)?;
        let package = self.package(program, &assets)?;
        self.generate(program, &package, |backend, module| backend.image(module, &package.encode()))
    }

    /// The program's package alone, which takes no analysis.
    #[allow(dead_code)]
    pub(crate) fn image_without_code(&self, program: &Program) -> Result<Image, Error> {
        let assets = Assets::gather(&self.embedded)?;
        Ok(Image::without_code(&self.package(program, &assets)?.encode()))
    }

    /// Joins an image of the program with the runtime.
    pub(crate) fn executable(&self, program: &Program, image: &Image) -> Result<Linked, Error> {
        let target = &Target::find(self.target.as_deref())?;
        let object = &self.backend()?.object(image)?;
        let linker = Linker::find(target, self.linker.as_deref())?;
        let flavour = match self.runtime {
            Runtime::Auto if self.needs_window(program) => Flavour::Window,
            Runtime::Auto | Runtime::Console => Flavour::Console,
            Runtime::Window => Flavour::Window,
        };
        let runtime = match &self.runtime_library {
            Some(path) => RuntimeLibrary::read(path, target, flavour)?,
            None => RuntimeLibrary::obtain(target, flavour, self.show_progress)?,
        };
        linker.link(&Parts { object, runtime: &runtime, rom: program.rom(), keep_debug_info: self.debug_info })
    }

    fn backend(&self) -> Result<Backend, Error> {
        let platform = Platform { triple: Target::find(self.target.as_deref())?.triple, cpu: self.cpu.clone() };
        Ok(Backend::new(&platform, self.debug_info)?)
    }

    /// Translates the program, and hands its module to `stage`.
    fn generate<T>(
        &self,
        program: &Program,
        package: &Package,
        stage: impl FnOnce(&Backend, &Module) -> Result<T, CodegenError>,
    ) -> Result<T, Error> {
        let backend = self.backend()?;
        Ok(self.with_job(program, package, |job| stage(&backend, &Module::build(job)))??)
    }

    fn for_web(&self, package: &Package, flavour: WebFlavour) -> Result<Vec<u8>, Error> {
        let native_options = [
            ("--target", self.target.is_some()),
            ("--cpu", self.cpu.is_some()),
            ("--linker", self.linker.is_some()),
            ("--runtime-lib", self.runtime_library.is_some()),
            ("-g", self.debug_info),
        ];
        if let Some((option, _)) = native_options.into_iter().find(|&(_, is_given)| is_given) {
            return Err(Error::setting(format!("{option} is for native executables, not for a page or a module")));
        }
        Ok(web::link(flavour, &web::Code::default(), package, self.show_progress)?.into_bytes())
    }

    fn package<'a>(&'a self, program: &'a Program, assets: &'a Assets) -> Result<Package<'a>, Error> {
        let is_one_name = |name: &str| !name.trim_matches(['.', ' ']).is_empty() && !name.contains(['/', '\\', ':']);
        if let Some(name) = self.save_dir.as_deref().filter(|name| !is_one_name(name)) {
            let name = quoted(name);
            return Err(Error::setting(format!("--save-dir takes the name of one folder, which {name} is not")));
        }
        let checks_memory = self.is_checked() && program.dialect == Dialect::Current;
        Ok(Package {
            varvara: self.varvara.map(Varvara::version),
            no_sandbox: self.no_sandbox,
            allowed_paths: self.allowed_paths.iter().map(|path| input::text(path)).collect::<Result<_, _>>()?,
            save_dir: self.save_dir.as_deref(),
            embedded: assets.embedded(),
            sources: if self.is_checked() { program.sources() } else { Default::default() },
            checks: checks_memory.then(|| memory_map::checks(&program.assembled, self.strict)),
            advises_author: self.advises_author,
            ..Package::new(&program.name, self.isa(program), program.rom())
        })
    }

    /// Gathers all that the analysis can use, and hands it to `stage`.
    fn with_job<T>(&self, program: &Program, package: &Package, stage: impl FnOnce(Job) -> T) -> Result<T, Error> {
        let profiles = self.profiles.iter().map(|path| input::profile(path, program.rom(), program.dialect));
        let mut profiles = profiles.collect::<Result<Vec<_>, _>>()?;
        let (rehearsal, has_unsound_stacks) = parallel::both(
            || (!self.no_rehearsal).then(|| rehearse(package, REHEARSAL_FUEL)),
            || lint::foresees_stray_stacks(package.isa, &program.assembled),
        );
        profiles.extend(rehearsal);
        let job = Job {
            isa: package.isa,
            rom: package.rom,
            labels: &program.assembled.labels,
            source: program.assembled.source_map.as_ref(),
            profiles: &profiles,
            optimise: !self.no_optimise,
            exact_stacks: self.exact_stacks || has_unsound_stacks,
            debug_info: self.debug_info,
        };
        Ok(stage(job))
    }

    fn isa(&self, program: &Program) -> Isa {
        Isa::new(program.dialect, self.is_checked())
    }

    fn is_checked(&self) -> bool {
        self.checked || self.strict
    }
}

impl From<CodegenError> for Error {
    fn from(error: CodegenError) -> Self {
        match error {
            CodegenError::Platform(message) => Self::setting(message),
            CodegenError::Internal(message) => {
                Self::with_log(ErrorKind::Internal, "uxnc has a bug, which this program brings out", &message)
            }
        }
    }
}
