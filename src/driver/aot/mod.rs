//! The steps from a program to what is emitted: package, rehearse, analyse, generate code, and join it to a runtime.

pub mod assets;
pub mod depfile;
pub mod destination;
pub mod profile;
pub mod training;
pub mod warnings;

use crate::analysis::{self, Job, memory_map};
use crate::api::error::quoted;
use crate::api::project::is_save_dir;
use crate::asm::Diagnostics;
use crate::codegen::native::{Backend, Image, Platform};
use crate::codegen::{CodegenError, wasm};
use crate::ir::Module;
use crate::link::{self, Icon, Linked, Parts, Resources, web};
use crate::support::input;
use crate::toolchain::{self, Flavour, Linker, Target, WebFlavour};
use crate::{Artifact, Compiler, Emit, Error, ErrorKind, Program, Runtime, Varvara};
use assets::Assets;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use uxnc_runtime::emulator::rehearsal::rehearse;
use uxnc_runtime::isa::{Dialect, Isa};
use uxnc_runtime::package::{LARGEST_ZOOM, Package, Presentation};
use uxnc_runtime::profile::Profile;

/// How many instructions the rehearsal may run.
const REHEARSAL_FUEL: u64 = 12_000_000;
/// The side of the icon that a window gets from `--icon`.
const WINDOW_ICON_SIDE: usize = 96;

impl Compiler {
    /// Compiles `program`. The same program and settings give the same bytes.
    pub fn compile(&self, program: &Program) -> Result<Artifact, Error> {
        self.start(program)?.finish()
    }

    /// Reads all that a build of `program` needs, and checks the settings.
    pub(crate) fn start(&self, program: &Program) -> Result<Build, Error> {
        let target = toolchain::find_target(self.target.as_deref())?;
        // A ROM holds no files, and owes nothing to a profile.
        let (embedded, named) =
            if self.emit == Emit::Rom { Default::default() } else { (&*self.embedded, &*self.profiles) };
        let assets = Assets::gather(embedded, self.root(), &self.by_products)?;
        let chosen_icon = self.icon.as_deref().map(read_icon).transpose()?;
        let profiles = named.iter().map(|path| profile::read(path, program));
        let build = Build {
            profiles: profiles.collect::<Result<_, _>>()?,
            settings: self.clone(),
            program: program.clone(),
            target,
            assets: Arc::new(assets),
            window_icon: chosen_icon.as_ref().map(|icon| icon.rgba(WINDOW_ICON_SIDE)).unwrap_or_default(),
            icon: chosen_icon.or_else(|| Icon::of_rom(program.rom())).map(Arc::new),
            rehearsed: OnceLock::new(),
        };
        build.package()?;
        Ok(build)
    }

    fn isa(&self, program: &Program) -> Isa {
        Isa::new(program.dialect, self.is_checked())
    }

    fn is_checked(&self) -> bool {
        self.checked || self.strict
    }
}

fn read_icon(path: &Path) -> Result<Icon, Error> {
    let refuse = |why| Error::setting(format!("cannot use {} as an icon: {why}\nan icon is a PNG file", quoted(path)));
    Icon::from_png(&input::read(path)?).map_err(refuse)
}

/// One program on its way through the compiler. It reads no more files, except for the runtime.
#[derive(Clone)]
pub struct Build {
    settings: Compiler,
    pub program: Program,
    target: Target,
    assets: Arc<Assets>,
    icon: Option<Arc<Icon>>,
    /// The pixels of `--icon`, for the package.
    window_icon: Vec<u8>,
    /// The recorded runs. More may be added until the program is first analysed.
    pub profiles: Vec<Profile>,
    rehearsed: OnceLock<Rehearsed>,
}

/// What is known of a program once it has been rehearsed.
#[derive(Clone)]
struct Rehearsed {
    /// The build's, and then the rehearsal's.
    profiles: Vec<Profile>,
    missed_paths: Vec<Vec<u8>>,
}

impl Build {
    /// Makes what the settings ask for.
    pub fn finish(&self) -> Result<Artifact, Error> {
        let emit = self.settings.emit;
        let mut artifact = match emit {
            Emit::Rom => Artifact { symbols: self.program.symbol_file(), ..self.artifact(self.program.rom().into()) },
            Emit::Ir => self.artifact(self.generate(self.job()?, |_, module| Ok(module.text()))?.into()),
            Emit::Clif => self.artifact(self.generate(self.job()?, Backend::clif)?.into()),
            Emit::Assembly => self.artifact(self.generate(self.job()?, Backend::assembly)?.into()),
            Emit::Object => self.artifact(self.backend()?.object(&self.image(self.job()?)?)?),
            Emit::Library => self.artifact(self.runtime_library()?.archive),
            Emit::Executable => self.executable(&self.image(self.job()?)?)?,
            Emit::Page => self.artifact(self.for_web(WebFlavour::Page)?),
            Emit::Module => Artifact { executable: true, ..self.artifact(self.for_web(WebFlavour::Module)?) },
        };
        if emit == Emit::Rom && !self.settings.embedded.is_empty() {
            artifact.warnings.extend([warnings::rom_embeds_nothing()]);
        }
        if matches!(emit, Emit::Executable | Emit::Page | Emit::Module) {
            artifact.warnings.extend(self.files_left_out(self.paths_missed_in_rehearsal()));
        }
        Ok(artifact)
    }

    /// A plain file that was made from what this build read.
    pub fn artifact(&self, bytes: Vec<u8>) -> Artifact {
        Artifact { bytes, executable: false, symbols: None, inputs: self.inputs(), warnings: Diagnostics::default() }
    }

    /// Every file that the build reads.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let Compiler { profiles, runtime_library, icon, project_file, .. } = &self.settings;
        let named = profiles.iter().chain(runtime_library).chain(icon).chain(project_file).map(PathBuf::as_path);
        self.program.files().chain(named).chain(self.assets.origins()).map(PathBuf::from).collect()
    }

    /// The same program, for a player of this machine.
    pub fn for_host(&self, runtime: Runtime) -> Result<Self, Error> {
        let (target, cpu, linker, runtime_library) = (None, None, None, None);
        let settings = Compiler { runtime, target, cpu, linker, runtime_library, ..self.settings.clone() };
        Ok(Self { settings, target: toolchain::find_target(None)?, ..self.clone() })
    }

    /// The same program, with the same runs, as another kind of output or for another target. A linker and a runtime
    /// library suit one target only, and a processor one architecture, so those are dropped.
    pub fn retarget(&self, emit: Emit, name: Option<&str>) -> Result<Self, Error> {
        let target = toolchain::find_target(name)?;
        let keeps_cpu = emit == Emit::Executable && target.triple.architecture == self.target.triple.architecture;
        let (cpu, linker, runtime_library) = (self.settings.cpu.clone().filter(|_| keeps_cpu), None, None);
        let settings =
            Compiler { emit, target: name.map(Into::into), cpu, linker, runtime_library, ..self.settings.clone() };
        Ok(Self { settings, target, ..self.clone() })
    }

    /// The same program, working in the folder where it is started.
    pub fn without_save_dir(&self) -> Self {
        Self { settings: Compiler { save_dir: None, ..self.settings.clone() }, ..self.clone() }
    }

    pub fn icon(&self) -> Option<&Icon> {
        self.icon.as_deref()
    }

    /// The job's code and tables, with the program's package.
    pub fn image(&self, job: Job) -> Result<Image, Error> {
        let package = self.package()?.encode();
        self.generate(job, |backend, module| backend.image(module, &package))
    }

    /// An executable that only interprets the program, which takes no analysis.
    pub fn interpreting_executable(&self) -> Result<Artifact, Error> {
        self.executable(&self.image_without_code()?)
    }

    /// The program's package alone.
    pub fn image_without_code(&self) -> Result<Image, Error> {
        self.backend()?;
        Ok(Image::without_code(&self.package()?.encode()))
    }

    /// All that the program's code depends on, except for what is learned as it runs.
    pub fn identity(&self) -> Vec<u8> {
        let Self { settings, program, .. } = self;
        // The processor that `native` stands for may be another in the next run.
        let cpu = self.backend().map(|backend| backend.description()).unwrap_or_default();
        let options = (settings.isa(program), settings.no_optimise, cpu, &program.assembled.labels, &self.profiles);
        [format!("{options:?}\n").as_bytes(), program.rom()].concat()
    }

    /// Joins an image of the program with the runtime.
    pub fn executable(&self, image: &Image) -> Result<Artifact, Error> {
        let Linked { executable, warning } = self.link(image)?;
        let mut artifact = Artifact { executable: true, ..self.artifact(executable) };
        artifact.warnings.extend(warning);
        Ok(artifact)
    }

    fn link(&self, image: &Image) -> Result<Linked, Error> {
        let Self { settings, target, .. } = self;
        let (flavour, title) = (self.flavour(), &self.package()?.title());
        let resources = &Resources { icon: self.icon(), version: settings.version.as_deref(), title };
        if !self.uses_linker() {
            let player = toolchain::player(target, flavour, settings.show_progress)?;
            return Ok(Linked { executable: link::add_image(target, &player, image, resources)?, warning: None });
        }
        let object = &self.backend()?.object(image)?;
        let linker = Linker::find(target, settings.linker.as_deref())?;
        let runtime = self.runtime_library()?;
        let parts = Parts { object, runtime: &runtime, resources, keep_debug_info: settings.debug_info };
        link::link_object(target, &linker, &parts)
    }

    fn runtime_library(&self) -> Result<toolchain::Library, Error> {
        match &self.settings.runtime_library {
            Some(path) => toolchain::read_library(path, &self.target, self.flavour()),
            None => toolchain::library(&self.target, self.flavour(), self.settings.show_progress),
        }
    }

    pub fn uses_linker(&self) -> bool {
        self.settings.linker.is_some() || self.settings.runtime_library.is_some()
    }

    pub fn has_debug_info(&self) -> bool {
        self.settings.debug_info
    }

    pub fn is_checked(&self) -> bool {
        self.settings.is_checked()
    }

    /// Whether the ROM shows use of the screen, sound, controller or mouse.
    pub fn needs_window(&self) -> bool {
        analysis::needs_window(self.settings.isa(&self.program), self.program.rom())
    }

    pub fn flavour(&self) -> Flavour {
        match self.settings.runtime {
            Runtime::Auto if self.needs_window() => Flavour::Window,
            Runtime::Auto | Runtime::Console => Flavour::Console,
            Runtime::Window => Flavour::Window,
        }
    }

    fn backend(&self) -> Result<Backend, Error> {
        let platform = Platform { triple: self.target.triple.clone(), cpu: self.settings.cpu.clone() };
        Ok(Backend::new(&platform, self.settings.debug_info)?)
    }

    /// Translates the job, and hands its module to `stage`.
    pub fn generate<T>(
        &self,
        job: Job,
        stage: impl FnOnce(&Backend, &Module) -> Result<T, CodegenError>,
    ) -> Result<T, Error> {
        let backend = self.backend()?;
        Ok(stage(&backend, &Module::build(job))?)
    }

    fn for_web(&self, flavour: WebFlavour) -> Result<Vec<u8>, Error> {
        let settings = &self.settings;
        let native_options = [
            ("--target", settings.target.is_some()),
            ("--cpu", settings.cpu.is_some()),
            ("--linker", settings.linker.is_some()),
            ("--runtime-lib", settings.runtime_library.is_some()),
        ];
        if let Some((option, _)) = native_options.into_iter().find(|&(_, is_given)| is_given) {
            return Err(Error::setting(format!("{option} is for native executables, not for a page or a module")));
        }
        let player = toolchain::web_player(flavour, settings.show_progress)?;
        let code = wasm::compile(&Module::build(self.job()?));
        Ok(web::link(flavour, &player, &code, &self.package()?, self.icon()).into_bytes())
    }

    /// What a run of the program needs besides its code.
    pub fn package(&self) -> Result<Package<'_>, Error> {
        let Self { settings, program, .. } = self;
        if let Some(name) = settings.save_dir.as_deref().filter(|name| !is_save_dir(name)) {
            let name = quoted(name);
            return Err(Error::setting(format!("--save-dir takes the name of one folder, which {name} is not")));
        }
        if settings.zoom.is_some_and(|zoom| !(1..=LARGEST_ZOOM).contains(&zoom)) {
            return Err(Error::setting(format!("--zoom takes a whole number from 1 to {LARGEST_ZOOM}")));
        }
        let checks_memory = settings.is_checked() && program.dialect == Dialect::Current;
        Ok(Package {
            varvara: settings.varvara.map(Varvara::version),
            no_sandbox: settings.no_sandbox,
            allowed_paths: settings.allowed_paths.iter().map(|path| assets::text(path)).collect::<Result<_, _>>()?,
            save_dir: settings.save_dir.as_deref(),
            arguments: settings.arguments.iter().map(|argument| argument.as_bytes().into()).collect(),
            embedded: self.assets.embedded(),
            presentation: Presentation {
                title: settings.title.as_deref(),
                // A page has its icon in its head.
                icon: if matches!(settings.emit, Emit::Page | Emit::Module) { &[] } else { &self.window_icon },
                zoom: settings.zoom,
                fullscreen: settings.fullscreen,
                is_shipped: settings.is_shipped,
                keys: settings.keys.clone(),
            },
            sources: if settings.is_checked() { program.sources() } else { Default::default() },
            checks: checks_memory.then(|| memory_map::checks(&program.assembled, settings.strict)),
            ..Package::new(&program.name, settings.isa(program), program.rom())
        })
    }

    /// All that the analysis can use. The first call rehearses the program.
    pub fn job(&self) -> Result<Job<'_>, Error> {
        Ok(Job { profiles: &self.rehearsed()?.profiles, ..self.job_without_profiles() })
    }

    pub fn job_without_profiles(&self) -> Job<'_> {
        let Self { settings, program, .. } = self;
        Job {
            isa: settings.isa(program),
            rom: program.rom(),
            labels: &program.assembled.labels,
            source: program.assembled.source_map.as_ref(),
            profiles: &[],
            optimise: !settings.no_optimise,
            exact_stacks: !settings.no_exact_stacks,
            only_what_ran: false,
            debug_info: settings.debug_info,
        }
    }

    /// What the rehearsal looked for among the embedded files in vain, if it has run.
    pub fn paths_missed_in_rehearsal(&self) -> &[Vec<u8>] {
        self.rehearsed.get().map_or(&[], |rehearsed| &rehearsed.missed_paths)
    }

    fn rehearsed(&self) -> Result<&Rehearsed, Error> {
        let package = self.package()?;
        Ok(self.rehearsed.get_or_init(|| {
            let rehearsal = (!self.settings.no_rehearsal).then(|| rehearse(&package, REHEARSAL_FUEL));
            let (profile, missed_paths) = rehearsal.map(|seen| (seen.profile, seen.missed_paths)).unzip();
            let profiles = self.profiles.iter().cloned().chain(profile).collect();
            Rehearsed { profiles, missed_paths: missed_paths.unwrap_or_default() }
        }))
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
