//! The whole program as one value, the [`Module`]. Nothing here knows a back end.
//!
//! A [`Function`] is blocks of [effects](Effect) in SSA form. Arithmetic is not in the blocks: it is a shared graph of
//! [values](Values), folded as it is built, which a back end computes wherever an effect needs it.
//!
//! `translate` makes the functions from the analysis's plan, and `passes` improves them. `verify` says whether the
//! result is well formed, `evaluate` gives it a meaning to test against, and `text` writes and reads it.

#[cfg(test)]
pub mod evaluate;
mod footprint;
mod function;
mod guards;
mod loops;
mod module;
mod names;
mod passes;
mod ranges;
mod rules;
mod source_lines;
mod sweep;
#[cfg(test)]
mod tests;
mod text;
mod translate;
mod units;
mod values;
mod verify;

pub use function::{Block, BlockId, Effect, End, Function, FunctionId, Inst, Place};
pub use loops::LoopTree;
pub use module::Module;
pub use names::Names;
pub use source_lines::{SourceLines, Variable};
pub use sweep::{Lanewise, Output, Step, StepId, Stream, Sweep};
pub use values::{Binary, Def, Type, Unary, Value, Values};
#[cfg(test)]
pub use {
    passes::PASSES,
    rules::{Rule, RuleCounts},
};
