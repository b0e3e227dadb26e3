//! The whole program as one value, the [`Module`]. Nothing here knows a back end.
//!
//! A [`Function`] is blocks of [effects](Effect) in SSA form. Arithmetic is not in the blocks: it is a shared graph of
//! [values](Values), folded as it is built, which a back end computes wherever an effect needs it.
//!
//! `translate` makes the functions from the analysis's plan, and `passes` improves them. `verify` checks that the
//! result is well formed, `evaluate` interprets it for tests, and `text` prints and parses it.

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
mod scopes;
mod source_lines;
#[cfg(test)]
mod tests;
mod text;
mod translate;
mod units;
mod values;
mod vector_loop;
mod verify;

pub use crate::analysis::FunctionId;
pub use function::{Block, BlockId, Effect, End, Function, Inst, Place};
pub use loops::LoopTree;
pub use module::Module;
pub use names::Names;
pub use scopes::Scopes;
pub use source_lines::{SourceLines, Variable};
pub use values::{Binary, Def, Type, Unary, Value, Values};
pub use vector_loop::{JAMMED_VECTORS, Lanewise, Output, Stream, VECTOR_BYTES, VectorInst, VectorInstId, VectorLoop};
#[cfg(test)]
pub use {
    passes::PASSES,
    rules::{Rule, RuleCounts},
};
