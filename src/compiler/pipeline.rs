//! The steps from a program to what is emitted: package, rehearse, analyse, generate code, and join it to a runtime.

use super::{Compiler, Emit, Runtime, Varvara, warnings};
use crate::analysis::{self, Job};
use crate::artifact::Artifact;
use crate::asm::Diagnostics;
use crate::codegen::native::{Backend, Image, Platform};
use crate::codegen::{CodegenError, wasm};
use crate::error::{Error, ErrorKind, quoted};
use crate::input::{self, Assets};
use crate::ir::Module;
use crate::link::{self, Flavour, Linked, Linker, Parts, RuntimeLibrary, Target, WebFlavour, web};
use crate::parallel;
use crate::program::Program;
use crate::tools::{lint, memory_map};
use std::path::PathBuf;
use uxnc_runtime::host::rehearsal::rehearse;
use uxnc_runtime::isa::{Dialect, Isa};
use uxnc_runtime::package::Package;
use uxnc_runtime::profile::Profile;

/// How many instructions the rehearsal may run.
const REHEARSAL_FUEL: u64 = 12_000_000;

impl Compiler {
    /// Compiles `program`. The same program and settings give the same bytes.
    pub fn compile(&self, program: &Program) -> Result<Artifact, Error> {
        self.start(program)?.finish()
    }

    /// Reads all that a build of `program` needs, and checks the settings.
    pub(crate) fn start(&self, program: &Program) -> Result<Build, Error> {
        let target = Target::find(self.target.as_deref())?;
        let assets = Assets::gather(&self.embedded)?;
        let named = if self.emit == Emit::Rom { &[] } else { self.profiles.as_slice() };
        let profiles = named.iter().map(|path| input::profile(path, program.rom(), program.dialect));
        let build = Build {
            profiles: profiles.collect::<Result<_, _>>()?,
            settings: self.clone(),
            program: program.clone(),
            target,
            assets,
            survey: None,
        };
        build.package()?;
        Ok(build)
    }

    /// Hands `look` what a build would start from. The profiles come before the rehearsal.
    pub(crate) fn inspect<T>(&self, program: &Program, look: impl FnOnce(Job) -> T) -> Result<T, Error> {
        Ok(look(self.start(program)?.job()?))
    }

    /// Whether the ROM shows use of the screen, sound, controller or mouse.
    pub(crate) fn needs_window(&self, program: &Program) -> bool {
        analysis::needs_window(self.isa(program), program.rom())
    }

    fn isa(&self, program: &Program) -> Isa {
        Isa::new(program.dialect, self.is_checked())
    }

    fn is_checked(&self) -> bool {
        self.checked || self.strict
    }
}

/// One program on its way through the compiler. It reads no more files, except for the runtime.
pub struct Build {
    settings: Compiler,
    pub program: Program,
    target: Target,
    assets: Assets,
    /// What is known of the program's runs.
    pub profiles: Vec<Profile>,
    survey: Option<Survey>,
}

/// What is found out about a program, once, before it is analysed. The rehearsal's profile joins the others.
struct Survey {
    has_unsound_stacks: bool,
    missed_paths: Vec<Vec<u8>>,
}

impl Build {
    /// Makes what the settings ask for.
    pub fn finish(mut self) -> Result<Artifact, Error> {
        let (emit, mut found) = (self.settings.emit, Diagnostics::default());
        let bytes = match emit {
            Emit::Rom => self.program.rom().to_vec(),
            Emit::Ir => self.generate(|_, module| Ok(module.text()))?.into_bytes(),
            Emit::Clif => self.generate(Backend::clif)?.into_bytes(),
            Emit::Assembly => self.generate(Backend::assembly)?.into_bytes(),
            Emit::Object => self.backend()?.object(&self.image()?)?,
            Emit::Executable => {
                let image = self.image()?;
                let linked = self.executable(&image)?;
                found.extend(linked.warning);
                linked.executable
            }
            Emit::Page => self.for_web(WebFlavour::Page)?,
            Emit::Module => self.for_web(WebFlavour::Module)?,
        };
        if emit == Emit::Rom && !self.settings.embedded.is_empty() {
            found.extend([warnings::rom_embeds_nothing()]);
        }
        let is_shipped = matches!(emit, Emit::Executable | Emit::Page | Emit::Module) && !self.settings.advises_author;
        if let Some(survey) = self.survey.as_ref().filter(|_| is_shipped) {
            found.extend(warnings::files_left_out(&self.program, &survey.missed_paths));
        }
        Ok(Artifact {
            bytes,
            executable: matches!(emit, Emit::Executable | Emit::Module),
            symbols: self.program.symbol_file().filter(|_| emit == Emit::Rom),
            inputs: self.inputs(),
            warnings: found,
        })
    }

    /// Every file that the build reads.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let named = self.settings.profiles.iter().chain(&self.settings.runtime_library).map(PathBuf::as_path);
        self.program.files().chain(named).chain(self.assets.origins()).map(PathBuf::from).collect()
    }

    /// The program's code, tables and package.
    pub fn image(&mut self) -> Result<Image, Error> {
        let package = self.package()?.encode();
        self.generate(|backend, module| backend.image(module, &package))
    }

    /// The program's package alone, which takes no analysis.
    pub fn image_without_code(&self) -> Result<Image, Error> {
        self.backend()?;
        Ok(Image::without_code(&self.package()?.encode()))
    }

    /// Joins an image of the program with the runtime.
    pub fn executable(&self, image: &Image) -> Result<Linked, Error> {
        let Self { settings, target, program, .. } = self;
        let flavour = self.flavour();
        if settings.linker.is_none() && settings.runtime_library.is_none() {
            let player = link::player(target, flavour, settings.show_progress)?;
            return Ok(Linked { executable: link::add_image(target, &player, image, program.rom())?, warning: None });
        }
        let object = &self.backend()?.object(image)?;
        let linker = Linker::find(target, settings.linker.as_deref())?;
        let runtime = match &settings.runtime_library {
            Some(path) => RuntimeLibrary::read(path, target, flavour)?,
            None => RuntimeLibrary::obtain(target, flavour, settings.show_progress)?,
        };
        linker.link(&Parts { object, runtime: &runtime, rom: program.rom(), keep_debug_info: settings.debug_info })
    }

    pub fn flavour(&self) -> Flavour {
        match self.settings.runtime {
            Runtime::Auto if self.settings.needs_window(&self.program) => Flavour::Window,
            Runtime::Auto | Runtime::Console => Flavour::Console,
            Runtime::Window => Flavour::Window,
        }
    }

    fn backend(&self) -> Result<Backend, Error> {
        let platform = Platform { triple: self.target.triple.clone(), cpu: self.settings.cpu.clone() };
        Ok(Backend::new(&platform, self.settings.debug_info)?)
    }

    /// Translates the program, and hands its module to `stage`.
    fn generate<T>(&mut self, stage: impl FnOnce(&Backend, &Module) -> Result<T, CodegenError>) -> Result<T, Error> {
        let backend = self.backend()?;
        Ok(stage(&backend, &Module::build(self.job()?))?)
    }

    fn for_web(&mut self, flavour: WebFlavour) -> Result<Vec<u8>, Error> {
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
        let player = link::web_player(flavour, settings.show_progress)?;
        let code = wasm::compile(&Module::build(self.job()?));
        Ok(web::link(flavour, &player, &code, &self.package()?).into_bytes())
    }

    fn package(&self) -> Result<Package<'_>, Error> {
        let Self { settings, program, .. } = self;
        let is_one_name = |name: &str| !name.trim_matches(['.', ' ']).is_empty() && !name.contains(['/', '\\', ':']);
        if let Some(name) = settings.save_dir.as_deref().filter(|name| !is_one_name(name)) {
            let name = quoted(name);
            return Err(Error::setting(format!("--save-dir takes the name of one folder, which {name} is not")));
        }
        let checks_memory = settings.is_checked() && program.dialect == Dialect::Current;
        Ok(Package {
            varvara: settings.varvara.map(Varvara::version),
            no_sandbox: settings.no_sandbox,
            allowed_paths: settings.allowed_paths.iter().map(|path| input::text(path)).collect::<Result<_, _>>()?,
            save_dir: settings.save_dir.as_deref(),
            embedded: self.assets.embedded(),
            sources: if settings.is_checked() { program.sources() } else { Default::default() },
            checks: checks_memory.then(|| memory_map::checks(&program.assembled, settings.strict)),
            advises_author: settings.advises_author,
            ..Package::new(&program.name, settings.isa(program), program.rom())
        })
    }

    /// All that the analysis can use.
    pub fn job(&mut self) -> Result<Job<'_>, Error> {
        if self.survey.is_none() {
            self.survey = Some(self.take_survey()?);
        }
        let Self { settings, program, survey, profiles, .. } = self;
        Ok(Job {
            isa: settings.isa(program),
            rom: program.rom(),
            labels: &program.assembled.labels,
            source: program.assembled.source_map.as_ref(),
            profiles,
            optimise: !settings.no_optimise,
            exact_stacks: settings.exact_stacks || survey.as_ref().is_some_and(|survey| survey.has_unsound_stacks),
            debug_info: settings.debug_info,
        })
    }

    fn take_survey(&mut self) -> Result<Survey, Error> {
        let package = self.package()?;
        let (rehearsal, has_unsound_stacks) = parallel::both(
            || (!self.settings.no_rehearsal).then(|| rehearse(&package, REHEARSAL_FUEL)),
            || lint::foresees_stray_stacks(package.isa, &self.program.assembled),
        );
        let (profile, missed_paths) = rehearsal.map(|seen| (seen.profile, seen.missed_paths)).unzip();
        self.profiles.extend(profile);
        Ok(Survey { has_unsound_stacks, missed_paths: missed_paths.unwrap_or_default() })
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
