//! Stack code as plain values. Nothing here knows Cranelift.
//!
//! A function is blocks of [effects](Effect) in SSA form. Arithmetic is not in the blocks: it is a shared graph of
//! [values](Values), folded as it is built, which the code generator computes wherever an effect needs it.

mod cache;
mod fold;
mod function;
mod guards;
mod names;
mod print;
mod simplify;
mod tables;
mod translate;
mod values;

pub use function::{Block, BlockId, Effect, End, Exit, Function, Inst, Place};
pub use guards::Guards;
pub use names::Names;
pub use values::{Binary, Def, Type, Unary, Value, Values};

use crate::analysis::{Analysis, Role, Task};

/// Translates and optimises one function of the plan.
pub fn build(analysis: &Analysis, task: &Task, guards: &Guards, exact_stacks: bool) -> Function {
    let mut function = translate::translate(analysis, task, guards, exact_stacks);
    simplify::simplify(&mut function, Some(guards));
    if task.role != Role::Fragment {
        cache::cache_memory(&mut function, guards);
        // The cache counts on the guard of each store that it saw as one through a pointer, so all of them stay.
        simplify::simplify(&mut function, None);
        tables::switch_on_indices(&mut function, &analysis.code, guards);
    }
    simplify::remove_dead_code(&mut function);
    function
}
