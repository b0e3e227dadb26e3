//! Keeps machine code from one image for the next. Cranelift takes two thirds of the compile time, and when a running
//! program is compiled again, most of its functions have not changed.
//!
//! Cranelift's `incremental-cache` feature does the same job, but is slower here: it computes a SHA-256 of each
//! function and deserialises each hit. `docs/performance.md` has the figures.

use super::CodegenError;
use super::callee::Callee;
use super::machine_code::MachineCode;
use cranelift_codegen::ir::Function;
use cranelift_codegen::ir::function::FunctionStencil;
use cranelift_codegen::isa::TargetIsa;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, PoisonError};

/// A memo must be used with only one platform.
#[derive(Default)]
pub struct Memo {
    last: FxHashMap<u64, Arc<Compiled>>,
    next: Mutex<FxHashMap<u64, Arc<Compiled>>>,
}

struct Compiled {
    /// All of the function but the names of those that it calls, which change as others come and go.
    stencil: FunctionStencil,
    callees: Vec<Callee>,
    code: MachineCode,
}

impl Memo {
    pub(super) fn compile(
        &self,
        isa: &dyn TargetIsa,
        function: Function,
        name: &str,
    ) -> Result<MachineCode, CodegenError> {
        let key = FxBuildHasher.hash_one(&function.stencil);
        let names = function.params.user_named_funcs().values();
        let callees = Vec::from_iter(names.filter_map(Callee::from_external_name));
        let known = match self.last.get(&key).filter(|known| known.stencil == function.stencil) {
            Some(known) => known.clone(),
            None => {
                let (stencil, callees) = (function.stencil.clone(), callees.clone());
                Arc::new(Compiled { stencil, callees, code: MachineCode::compile(isa, function, name)? })
            }
        };
        let mut code = known.code.clone();
        for relocation in &mut code.relocations {
            let place = known.callees.iter().position(|&callee| callee == relocation.target);
            relocation.target = callees[place.expect("code calls only what its function names")];
        }
        self.next.lock().unwrap_or_else(PoisonError::into_inner).insert(key, known);
        Ok(code)
    }

    /// Forgets the functions that the finished image did not use.
    pub(super) fn finish_image(&mut self) {
        self.last = std::mem::take(self.next.get_mut().unwrap_or_else(PoisonError::into_inner));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Job;
    use crate::codegen::native::{Backend, Platform};
    use crate::ir::Module;
    use crate::{Dialect, Program};

    /// `fib` and its caller stay as they are, whatever else there is.
    fn program(first_vector: &str) -> Program {
        let source = format!(
            "|100 ;first #10 DEO2 ;second #20 DEO2 BRK
            |200 @first {first_vector} BRK
            @count DUP ?{{ JMP2r }} #01 SUB count INC JMP2r
            |300 @second #12 DEI fib #18 DEO BRK
            @fib DUP #02 LTH ?{{ #01 SUB DUP fib SWP #01 SUB fib ADD }} JMP2r"
        );
        Program::assemble("a.tal", source, Dialect::Current).unwrap()
    }

    fn module(program: &Program) -> Module<'_> {
        Module::build(Job { rom: program.rom(), optimise: true, ..Job::default() })
    }

    #[test]
    fn code_that_is_used_again_calls_its_callees_by_their_new_numbers() {
        let backend = Backend::new(&Platform { triple: target_lexicon::Triple::host(), cpu: None }, false).unwrap();
        let programs = ["", "#12 DEI count #18 DEO"].map(program);
        let (mut memo, later) = (Memo::default(), module(&programs[1]));
        backend.next_image(&module(&programs[0]), &mut memo).unwrap();
        let earlier = memo.last.clone();

        assert!(backend.next_image(&later, &mut memo).unwrap().bytes == backend.image(&later, &[]).unwrap().bytes);
        let mut reused =
            memo.last.iter().filter(|&(key, known)| earlier.get(key).is_some_and(|old| Arc::ptr_eq(old, known)));
        assert!(reused.any(|(_, known)| known.callees.iter().any(|callee| matches!(callee, Callee::Function(_)))));
    }
}
