//! Machine code, by way of Cranelift.
//!
//! `lower` makes a Cranelift function of each in the module, and `machine_code` compiles it. `glue` adds the few that
//! every program has, and `image` the data that tells the runtime of them. With `-g`, `debug` adds DWARF. `clif` and
//! `assembly` are the listings.

mod assembly;
mod clif;
mod debug;
mod glue;
mod image;
mod lower;
mod machine_code;
mod platform;

pub use platform::Platform;

use super::CodegenError;
use crate::ir::{Function, Module};
use crate::parallel;
use cranelift_codegen::isa::OwnedTargetIsa;
// Cranelift's word for an object file or a stretch of memory that functions go into is ours for the IR.
use cranelift_module::Module as Container;
use cranelift_module::{DataId, FuncId, Linkage, ModuleError, ModuleReloc, ModuleRelocTarget, default_libcall_names};
use cranelift_object::{ObjectBuilder, ObjectModule};
use glue::Glue;
use machine_code::MachineCode;

/// Cranelift, set up for one platform.
pub struct Backend {
    isa: OwnedTargetIsa,
}

/// The functions of a container, before they are defined.
struct Declared {
    glue: Glue,
    /// One for each function of the module.
    functions: Vec<FuncId>,
    /// With `-g`, where a debugger finds the address of the state.
    state_pointer: Option<DataId>,
}

/// A function of the module, as it went into the container.
pub struct Defined {
    id: FuncId,
    code: MachineCode,
}

impl Backend {
    /// With `unwinds`, the code comes with what a debugger needs to find each function's caller.
    pub fn new(platform: &Platform, unwinds: bool) -> Result<Self, CodegenError> {
        Ok(Self { isa: platform.isa(true, unwinds)? })
    }

    /// For code that goes straight into this process's memory.
    #[cfg(test)]
    pub fn in_memory() -> (Self, OwnedTargetIsa) {
        let isa = Platform { triple: target_lexicon::Triple::host(), cpu: None }.isa(false, false).unwrap();
        (Self { isa: isa.clone() }, isa)
    }

    /// An object file that defines `main`, and carries `package` for the runtime.
    pub fn object(&self, module: &Module, package: &[u8]) -> Result<Vec<u8>, CodegenError> {
        let mut container = self.empty_object()?;
        let (image, functions) = self.define(module, &mut container, package)?;
        glue::define_main(&mut container, image)?;
        let state_pointer = debug::state_pointer(&container);
        let mut object = container.finish();
        if let Some((source, state_pointer)) = module.source.as_ref().zip(state_pointer) {
            debug::describe(&*self.isa, module, source, &functions, state_pointer, &mut object)?;
        }
        object.emit().map_err(|error| CodegenError::Internal(error.to_string()))
    }

    /// Each function in Cranelift's intermediate form.
    pub fn clif(&self, module: &Module) -> Result<String, CodegenError> {
        let declared = declare(module, &mut self.empty_object()?)?;
        listing(module, |function| {
            let lowered = lower::lower(&*self.isa, module, function, &declared);
            Ok(clif::annotate(&lowered.to_string(), &|pc| module.describe(function, pc)))
        })
    }

    /// Each function as machine code.
    pub fn assembly(&self, module: &Module) -> Result<String, CodegenError> {
        let mut container = self.empty_object()?;
        let declared = declare(module, &mut container)?;
        let declarations = container.declarations();
        let callee = |relocation: &ModuleReloc| match relocation.name {
            ModuleRelocTarget::User { index, .. } => {
                let id = FuncId::from_u32(index);
                declarations.get_function_decl(id).linkage_name(id).into_owned()
            }
            ref other => other.to_string(),
        };
        listing(module, |function| {
            let (code, describe) = (self.compile(module, function, &declared)?, |pc| module.describe(function, pc));
            Ok(assembly::listing(&code, self.isa.triple().architecture, &describe, &callee))
        })
    }

    /// Defines every function, and returns them after the image that describes them to the runtime.
    pub fn define(
        &self,
        module: &Module,
        container: &mut dyn Container,
        package: &[u8],
    ) -> Result<(DataId, Vec<Defined>), CodegenError> {
        let declared = declare(module, container)?;
        declared.glue.define(container)?;
        let compiled = parallel::map(&module.functions, |function| self.compile(module, function, &declared));
        let mut functions = Vec::new();
        for (&id, code) in declared.functions.iter().zip(compiled) {
            let code = code?;
            container.define_function_bytes(id, code.alignment, &code.bytes, &code.relocations)?;
            functions.push(Defined { id, code });
        }
        Ok((image::define(container, module, &declared, package)?, functions))
    }

    fn empty_object(&self) -> Result<ObjectModule, CodegenError> {
        Ok(ObjectModule::new(ObjectBuilder::new(self.isa.clone(), "uxn", default_libcall_names())?))
    }

    fn compile(&self, module: &Module, function: &Function, declared: &Declared) -> Result<MachineCode, CodegenError> {
        let lowered = lower::lower(&*self.isa, module, function, declared);
        MachineCode::compile(&*self.isa, lowered)
            .map_err(|error| CodegenError::Internal(format!("in {}: {error:?}", function.name)))
    }
}

impl From<ModuleError> for CodegenError {
    fn from(error: ModuleError) -> Self {
        Self::Internal(error.to_string())
    }
}

fn declare(module: &Module, container: &mut dyn Container) -> Result<Declared, CodegenError> {
    let glue = Glue::declare(container)?;
    let mut functions = Vec::new();
    for function in &module.functions {
        functions.push(container.declare_function(&function.name, Linkage::Local, &lower::signature(function))?);
    }
    let state_pointer = module.source.is_some().then(|| debug::define_state_pointer(container)).transpose()?;
    Ok(Declared { glue, functions, state_pointer })
}

/// The text of each function, under its name.
fn listing(
    module: &Module,
    text: impl Fn(&Function) -> Result<String, CodegenError> + Sync,
) -> Result<String, CodegenError> {
    let headed = |function: &Function| Ok(format!("; {}\n{}\n", function.name, text(function)?));
    parallel::map(&module.functions, headed).into_iter().collect()
}
