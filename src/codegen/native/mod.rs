//! Machine code, by way of Cranelift.
//!
//! `lower` makes a Cranelift function of each in the module, `glue` adds the few that every program has, and
//! `machine_code` compiles them, unless a `memo` has them. `polish` improves what comes out for x86. `image` lays them
//! out with the tables that tell the runtime of them, and `relocation` points them at each other. With `-g`, `debug`
//! adds DWARF. `object_file` wraps an image for a linker. `clif` and `assembly` are the listings.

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
mod polish;
mod relocation;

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
use machine_code::MachineCode;
use target_lexicon::Architecture;

/// Cranelift itself, or a memo of it. The name is for the message, should it fail.
type Compile<'a> = &'a (dyn Fn(&dyn TargetIsa, clif_ir::Function, &str) -> Result<MachineCode, CodegenError> + Sync);

/// Cranelift, set up for one platform.
pub struct Backend {
    isa: OwnedTargetIsa,
}

impl Backend {
    /// With `unwinds`, the code comes with what a debugger needs to find each function's caller.
    pub fn new(platform: &Platform, unwinds: bool) -> Result<Self, CodegenError> {
        Ok(Self { isa: platform.isa(unwinds)? })
    }

    /// The system, and the processor's features that the code may use.
    pub fn description(&self) -> String {
        self.isa.isa_flags().iter().fold(self.isa.triple().to_string(), |text, flag| format!("{text} {flag}"))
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
        memo.turn_over();
        layout.image(module, &[])
    }

    /// An object file that holds `image`, and a `main` that hands it to the runtime.
    pub fn object(&self, image: &Image) -> Result<Vec<u8>, CodegenError> {
        let main = MachineCode::compile(&*self.isa, glue::main(&*self.isa), "main")?;
        object_file::write(self.isa.triple(), image, main)
    }

    /// Each function in Cranelift's intermediate form.
    pub fn clif(&self, module: &Module) -> Result<String, CodegenError> {
        listing(module, |function| {
            let lowered = lower::lower(&*self.isa, module, function).function;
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
                Callee::Image | Callee::Runtime => unreachable!("no image holds {callee:?}"),
            };
            compile(isa, function, callee.name(module))
        });
        let mut layout = Layout::default();
        for (callee, code) in callees.into_iter().zip(compiled) {
            layout.add(callee, code?);
        }
        Ok(layout)
    }

    fn compile_function(
        &self,
        module: &Module,
        function: &Function,
        compile: Compile,
    ) -> Result<MachineCode, CodegenError> {
        let lowered = lower::lower(&*self.isa, module, function);
        let code = compile(&*self.isa, lowered.function, &function.name)?;
        // What tells a debugger how to unwind a function holds offsets, which must stay right.
        let may_polish = self.isa.triple().architecture == Architecture::X86_64 && code.unwind.is_none();
        Ok(may_polish.then(|| polish::polish(&code, &lowered.weights)).flatten().unwrap_or(code))
    }
}

/// The text of each function, under its name.
fn listing(
    module: &Module,
    text: impl Fn(&Function) -> Result<String, CodegenError> + Sync,
) -> Result<String, CodegenError> {
    let headed = |function: &Function| Ok(format!("; {}\n{}\n", function.name, text(function)?));
    parallel::map(&module.functions, headed).into_iter().collect()
}
