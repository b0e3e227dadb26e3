//! Machine code, by way of Cranelift.
//!
//! `lower` makes a Cranelift function of each function in the module, and `spilling` fits the values of a hot one to
//! the registers. `glue` adds the few functions that every program has.
//! `machine_code` compiles them, unless the `memo` has them from the previous image. On x86, `post_emission` then
//! improves their layout. `image` puts them side by side with the runtime's tables, and `relocation` points them at
//! each other. With `-g`, `debug` adds DWARF. `object_file` wraps an image for a linker. `clif` and `assembly` print
//! the listings.

mod assembly;
mod callee;
mod clif;
mod debug;
mod glue;
mod image;
mod lower;
mod machine_code;
mod memo;
mod object_file;
mod platform;
mod post_emission;
mod relocation;
mod spilling;

pub use debug::{DebugSection, Referent};
pub use image::{Image, Symbol};
pub use memo::Memo;
pub use platform::Platform;

use super::CodegenError;
use crate::ir::{Function, Module};
use crate::support::parallel;
use callee::Callee;
use cranelift_codegen::ir as clif_ir;
use cranelift_codegen::isa::{OwnedTargetIsa, TargetIsa};
use image::Layout;
use lower::Lowered;
use machine_code::MachineCode;
use post_emission::PostEmission;
use target_lexicon::Architecture;

/// Compiles a function, with Cranelift or through a [`Memo`]. The name appears only in an error message.
type Compile<'a> = &'a (dyn Fn(&dyn TargetIsa, clif_ir::Function, &str) -> Result<MachineCode, CodegenError> + Sync);

/// Cranelift, set up for one platform.
pub struct Backend {
    isa: OwnedTargetIsa,
    post_emission: PostEmission,
}

impl Backend {
    /// With `unwinds`, the code comes with what a debugger needs to find each function's caller.
    pub fn new(platform: &Platform, unwinds: bool) -> Result<Self, CodegenError> {
        Ok(Self { isa: platform.isa(unwinds)?, post_emission: PostEmission::from_environment()? })
    }

    /// Every setting here that affects the machine code, for use in a cache key.
    pub fn description(&self) -> String {
        let target = format!("{} {:?}", self.isa.triple(), self.post_emission);
        self.isa.isa_flags().iter().fold(target, |text, flag| format!("{text} {flag}"))
    }

    /// The module's code and tables, with `package` for the runtime.
    pub fn image(&self, module: &Module, package: &[u8]) -> Result<Image, CodegenError> {
        let layout = self.lay_out(module, &MachineCode::compile)?;
        let debug = module.source.as_ref().map(|source| debug::describe(&*self.isa, module, source, &layout));
        Ok(Image { debug: debug.transpose()?.unwrap_or_default(), ..layout.image(module, package)? })
    }

    /// The same code and tables with no package, compiling only the functions that `memo` has not seen.
    pub fn next_image(&self, module: &Module, memo: &mut Memo) -> Result<Image, CodegenError> {
        let layout = self.lay_out(module, &|isa, function, name| memo.compile(isa, function, name))?;
        memo.finish_image();
        layout.image(module, &[])
    }

    /// An object file that holds `image`, and a `main` that hands it to the runtime.
    pub fn object(&self, image: &Image) -> Result<Vec<u8>, CodegenError> {
        object_file::write(&self.isa, image)
    }

    /// Each function in Cranelift's intermediate form.
    pub fn clif(&self, module: &Module) -> Result<String, CodegenError> {
        listing(module, |function| {
            let lowered = self.lower(module, function).function;
            Ok(clif::annotate(&lowered.to_string(), &|pc| module.describe(function, pc)))
        })
    }

    /// Each function as machine code.
    pub fn assembly(&self, module: &Module) -> Result<String, CodegenError> {
        listing(module, |function| {
            let (code, describe) =
                (self.compile_function(module, function, &MachineCode::compile)?, |pc| module.describe(function, pc));
            let name = |callee: Callee| callee.name(module).to_owned();
            Ok(assembly::listing(&code, self.isa.triple().architecture, &describe, &name))
        })
    }

    fn lay_out(&self, module: &Module, compile: Compile) -> Result<Layout, CodegenError> {
        let (isa, callees) = (&*self.isa, Callee::all_of(module));
        let compiled = parallel::map(&callees, |&callee| {
            let function = match callee {
                Callee::Function(id) => return self.compile_function(module, &module.functions[id], compile),
                Callee::Miss => glue::miss(isa),
                Callee::Enter => glue::enter(isa),
                Callee::Preserve => glue::preserve(isa),
            };
            compile(isa, function, callee.name(module))
        });
        let mut layout = Layout::default();
        for (callee, code) in callees.into_iter().zip(compiled) {
            layout.add(callee, code?);
        }
        Ok(layout)
    }

    fn lower(&self, module: &Module, function: &Function) -> Lowered {
        let mut lowered = lower::lower(&*self.isa, module, function);
        if !function.is_fragment() {
            spilling::spill(&mut lowered, self.isa.triple().architecture);
        }
        lowered
    }

    fn compile_function(
        &self,
        module: &Module,
        function: &Function,
        compile: Compile,
    ) -> Result<MachineCode, CodegenError> {
        let lowered = self.lower(module, function);
        let code = compile(&*self.isa, lowered.function, &function.name)?;
        // Unwind information holds code offsets, which a new layout would make wrong.
        let may_rewrite = self.isa.triple().architecture == Architecture::X86_64 && code.unwind.is_none();
        Ok(may_rewrite.then(|| self.post_emission.apply(&code, &lowered.weights)).flatten().unwrap_or(code))
    }
}

/// The text of each function, under its name.
fn listing(
    module: &Module,
    text: impl Fn(&Function) -> Result<String, CodegenError> + Sync,
) -> Result<String, CodegenError> {
    let headed = |function: &Function| Ok(format!("; {}\n{}\n", function.name, text(function)?));
    parallel::map(module.functions.values().as_slice(), headed).into_iter().collect()
}
