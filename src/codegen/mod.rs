//! The IR to Cranelift to an object file.

mod assembly;
mod clif;
mod debug;
mod glue;
mod image;
mod lower;
mod platform;

pub use platform::Platform;

use crate::analysis::{Analysis, Job, Plan, Task};
use crate::ir::{self, Guards, Names};
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::isa::unwind::UnwindInfo;
use cranelift_codegen::{Context, Final, MachSrcLoc};
use cranelift_module::{
    DataId, FuncId, Linkage, Module, ModuleError, ModuleReloc, ModuleRelocTarget, default_libcall_names,
};
use cranelift_object::{ObjectBuilder, ObjectModule};
use glue::Glue;
use image::Dependencies;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::LazyLock;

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
    let session = Session::new(job, platform.isa(true, job.debug_info)?);
    let mut module = session.object_module()?;
    let (image, functions) = session.define(&mut module, package)?;
    glue::define_main(&mut module, image)?;
    let mut object = module.finish();
    if job.debug_info {
        debug::describe(&session, &functions, &mut object)?;
    }
    object.emit().map_err(|error| CodegenError::Internal(error.to_string()))
}

pub fn listing(job: Job, platform: &Platform, stage: Listing) -> Result<String, CodegenError> {
    let session = Session::new(job, platform.isa(true, false)?);
    let mut module = session.object_module()?;
    let declared = session.declare(&mut module)?;
    let declarations = module.declarations();
    let callee = |relocation: &ModuleReloc| match relocation.name {
        ModuleRelocTarget::User { index, .. } => {
            let id = FuncId::from_u32(index);
            declarations.get_function_decl(id).linkage_name(id).into_owned()
        }
        ref other => other.to_string(),
    };
    let texts = session.for_each_task(|task| {
        let describe = |pc| session.names.instruction(&session.analyses[task.snapshot].code, pc);
        let function = session.translate(task);
        let lower = || session.lower(task, &function, &declared);
        let text = match stage {
            Listing::Ir => function.listing(&describe),
            Listing::Clif => clif::annotate(&lower().to_string(), &describe),
            Listing::Asm => {
                assembly::listing(&session.compile(task, lower())?, platform.triple.architecture, &describe, &callee)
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
    /// In the order of their offsets.
    origins: Vec<Origin>,
    /// Only with `-g`.
    unwind: Option<UnwindInfo>,
}

/// A run of machine code that comes from one Uxn instruction.
struct Origin {
    offsets: Range<u32>,
    pc: u16,
    is_stop: bool,
}

impl Origin {
    fn of(run: &MachSrcLoc<Final>) -> Option<Self> {
        let location = (!run.loc.is_default()).then(|| run.loc.bits())?;
        Some(Self { offsets: run.start..run.end, pc: location as u16, is_stop: location & lower::STOP != 0 })
    }
}

/// A task's function, as it went into the module.
pub(crate) struct Defined {
    id: FuncId,
    code: MachineCode,
}

/// Values are computed by recursion over chains that are as long as a function, so the threads get deep stacks.
static THREADS: LazyLock<Option<rayon::ThreadPool>> =
    LazyLock::new(|| rayon::ThreadPoolBuilder::new().stack_size(64 << 20).build().ok());

impl<'a> Session<'a> {
    pub fn new(job: Job<'a>, isa: OwnedTargetIsa) -> Self {
        let job = job.settled();
        let (analyses, plan) = job.plan();
        Self { job, isa, guards: Guards::new(&analyses), analyses, plan, names: Names::new(job.labels) }
    }

    /// Defines every function, and returns them after the image that describes them to the runtime.
    pub fn define(&self, module: &mut dyn Module, package: &[u8]) -> Result<(DataId, Vec<Defined>), CodegenError> {
        let declared = self.declare(module)?;
        declared.glue.define(module)?;
        let compiled = self.for_each_task(|task| {
            let function = self.translate(task);
            let code = self.compile(task, self.lower(task, &function, &declared))?;
            Ok((code, Dependencies::of(&function)))
        })?;
        let (codes, dependencies): (Vec<_>, Vec<_>) = compiled.into_iter().unzip();
        let functions: Vec<_> = declared.functions.iter().zip(codes).map(|(&id, code)| Defined { id, code }).collect();
        for Defined { id, code } in &functions {
            module.define_function_bytes(*id, code.alignment, &code.bytes, &code.relocations)?;
        }
        Ok((image::define(module, self, &declared, &dependencies, package)?, functions))
    }

    fn object_module(&self) -> Result<ObjectModule, CodegenError> {
        Ok(ObjectModule::new(ObjectBuilder::new(self.isa.clone(), "uxn", default_libcall_names())?))
    }

    fn declare(&self, module: &mut dyn Module) -> Result<Declared, CodegenError> {
        let glue = Glue::declare(module)?;
        let mut functions = Vec::new();
        for task in &self.plan.tasks {
            functions.push(module.declare_function(
                &self.names.function(task),
                Linkage::Local,
                &self.signature(task),
            )?);
        }
        Ok(Declared { glue, functions })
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

    fn compile(&self, task: &Task, function: Function) -> Result<MachineCode, CodegenError> {
        let fault = |error| CodegenError::Internal(format!("in {}: {error:?}", self.names.function(task)));
        let mut context = Context::for_function(function);
        context.compile(&*self.isa, &mut ControlPlane::default()).map_err(|error| fault(error.inner))?;
        let compiled = context.compiled_code().expect("it has just been compiled");
        let unwind = if self.isa.flags().unwind_info() { compiled.create_unwind_info(&*self.isa) } else { Ok(None) };
        // The id is for relocations within the function itself, which none of these has.
        let relocate = |relocation| ModuleReloc::from_mach_reloc(relocation, &context.func, FuncId::from_u32(0));
        Ok(MachineCode {
            bytes: compiled.buffer.data().to_vec(),
            alignment: compiled.buffer.alignment.into(),
            relocations: compiled.buffer.relocs().iter().map(relocate).collect(),
            origins: compiled.buffer.get_srclocs_sorted().iter().filter_map(Origin::of).collect(),
            unwind: unwind.map_err(fault)?,
        })
    }
}
