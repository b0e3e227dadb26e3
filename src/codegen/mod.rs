//! The IR to Cranelift to an object file.

mod glue;
mod image;
mod lower;
mod names;
mod platform;

pub use platform::Platform;

use crate::analysis::{self, Analysis, Plan, Task};
use crate::ir::{self, Guards};
use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_module::{DataId, FuncId, Linkage, Module, ModuleError, ModuleReloc, default_libcall_names};
use cranelift_object::{ObjectBuilder, ObjectModule};
use glue::Glue;
use image::Dependencies;
use names::Names;
use rayon::prelude::*;
use std::sync::LazyLock;
use uxnc_runtime::isa::Isa;
use uxnc_runtime::profile::Profile;

/// A ROM to compile, and all that may help.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub isa: Isa,
    pub rom: &'a [u8],
    /// Addresses and their labels.
    pub labels: &'a [(u16, String)],
    /// Recorded runs, the rehearsal among them.
    pub profiles: &'a [Profile],
    /// `-O2` rather than `-O0`.
    pub optimise: bool,
    pub exact_stacks: bool,
}

/// A stage of compilation that can be shown as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Ir,
    Clif,
    Asm,
}

#[derive(Debug)]
pub enum CodegenError {
    /// The target or CPU is not one that Cranelift knows.
    Platform(String),
    /// A fault in uxnc or Cranelift.
    Internal(String),
}

impl From<ModuleError> for CodegenError {
    fn from(error: ModuleError) -> Self {
        Self::Internal(error.to_string())
    }
}

/// An object file that defines `main`, and carries `package` for the runtime.
pub fn object(job: Job, platform: &Platform, package: &[u8]) -> Result<Vec<u8>, CodegenError> {
    let session = Session::new(job, platform.isa(true)?);
    let mut module = session.object_module()?;
    let image = session.define(&mut module, package)?;
    glue::define_main(&mut module, image)?;
    module.finish().emit().map_err(|error| CodegenError::Internal(error.to_string()))
}

pub fn listing(job: Job, platform: &Platform, stage: Listing) -> Result<String, CodegenError> {
    let session = Session::new(job, platform.isa(true)?);
    let declared = session.declare(&mut session.object_module()?)?;
    let texts = session.for_each_task(|task| {
        let describe = |pc| session.names.instruction(&session.analyses[task.snapshot].code, pc);
        let function = session.translate(task);
        let text = match stage {
            Listing::Ir => function.listing(&describe),
            Listing::Clif => names::annotate_clif(&session.lower(task, &function, &declared).to_string(), &describe),
            Listing::Asm => {
                let mut context = Context::for_function(session.lower(task, &function, &declared));
                context.set_disasm(true);
                session.compile(task, &mut context)?;
                context.take_compiled_code().and_then(|code| code.vcode).unwrap_or_default()
            }
        };
        Ok(format!("; {}\n{text}\n", session.names.function(task)))
    })?;
    Ok(texts.concat())
}

/// One compilation, from its plan onward.
pub(crate) struct Session<'a> {
    job: Job<'a>,
    isa: OwnedTargetIsa,
    analyses: Vec<Analysis>,
    guards: Guards,
    plan: Plan,
    names: Names<'a>,
}

/// The functions of a module, before they are defined.
struct Declared {
    glue: Glue,
    /// One for each task of the plan.
    functions: Vec<FuncId>,
}

struct MachineCode {
    bytes: Vec<u8>,
    alignment: u64,
    relocations: Vec<ModuleReloc>,
}

/// Values are computed by recursion over chains that are as long as a function, so the threads get deep stacks.
static THREADS: LazyLock<Option<rayon::ThreadPool>> =
    LazyLock::new(|| rayon::ThreadPoolBuilder::new().stack_size(64 << 20).build().ok());

impl<'a> Session<'a> {
    pub fn new(mut job: Job<'a>, isa: OwnedTargetIsa) -> Self {
        job.exact_stacks |= analysis::needs_exact_stacks(job.isa, job.rom);
        let analyses = analysis::analyse(job.isa, job.rom, job.labels, job.profiles);
        // A routine never touches the rings, so it cannot leave popped bytes in them.
        let plan = Plan::new(&analyses, job.optimise, !job.exact_stacks);
        Self { job, isa, guards: Guards::new(&analyses), analyses, plan, names: Names::new(job.labels) }
    }

    /// Defines every function, and returns the image that describes them to the runtime.
    pub fn define(&self, module: &mut dyn Module, package: &[u8]) -> Result<DataId, CodegenError> {
        let declared = self.declare(module)?;
        declared.glue.define(module)?;
        let compiled = self.for_each_task(|task| {
            let function = self.translate(task);
            let code = self.compile(task, &mut Context::for_function(self.lower(task, &function, &declared)))?;
            Ok((code, Dependencies::of(&function)))
        })?;
        let (codes, dependencies): (Vec<_>, Vec<_>) = compiled.into_iter().unzip();
        for (&id, code) in declared.functions.iter().zip(codes) {
            module.define_function_bytes(id, code.alignment, &code.bytes, &code.relocations)?;
        }
        image::define(module, self, &declared, &dependencies, package)
    }

    fn object_module(&self) -> Result<ObjectModule, CodegenError> {
        Ok(ObjectModule::new(ObjectBuilder::new(self.isa.clone(), "uxn", default_libcall_names())?))
    }

    fn declare(&self, module: &mut dyn Module) -> Result<Declared, CodegenError> {
        let glue = Glue::declare(module)?;
        let declare =
            |task: &Task| module.declare_function(&self.names.function(task), Linkage::Local, &self.signature(task));
        Ok(Declared { glue, functions: self.plan.tasks.iter().map(declare).collect::<Result<_, _>>()? })
    }

    fn for_each_task<T: Send>(
        &self,
        work: impl Fn(&Task) -> Result<T, CodegenError> + Sync,
    ) -> Result<Vec<T>, CodegenError> {
        match &*THREADS {
            Some(threads) => threads.install(|| self.plan.tasks.par_iter().with_max_len(8).map(&work).collect()),
            None => self.plan.tasks.iter().map(work).collect(),
        }
    }

    fn translate(&self, task: &Task) -> ir::Function {
        ir::build(&self.analyses[task.snapshot], task, &self.guards, self.job.exact_stacks)
    }

    fn lower(&self, task: &Task, function: &ir::Function, declared: &Declared) -> Function {
        lower::lower(self, task, function, declared)
    }

    fn compile(&self, task: &Task, context: &mut Context) -> Result<MachineCode, CodegenError> {
        if let Err(error) = context.compile(&*self.isa, &mut ControlPlane::default()) {
            return Err(CodegenError::Internal(format!("in {}: {:?}", self.names.function(task), error.inner)));
        }
        let buffer = &context.compiled_code().expect("it has just been compiled").buffer;
        // The id is for relocations within the function itself, which none of these has.
        let relocate = |relocation| ModuleReloc::from_mach_reloc(relocation, &context.func, FuncId::from_u32(0));
        let relocations = buffer.relocs().iter().map(relocate).collect();
        Ok(MachineCode { bytes: buffer.data().to_vec(), alignment: buffer.alignment.into(), relocations })
    }
}
