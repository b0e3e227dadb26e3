//! The module in WebAssembly's text format, with the Uxn instruction that each part comes from.

use super::body::Op;
use super::{Lowered, lower_all, sections};
use crate::codegen::CodegenError;
use crate::ir::Module;
use std::fmt::Write;

const COMMENT_COLUMN: usize = 64;

pub fn listing(module: &Module) -> Result<String, CodegenError> {
    let lowered = lower_all(module);
    let printed = wasmprinter::print_bytes(sections::assemble(module, &lowered, true))
        .map_err(|error| CodegenError::Internal(error.to_string()))?;
    Ok(annotate(&printed, module, &lowered))
}

/// Relies on the printer's giving each instruction a line, under a line for its function.
fn annotate(printed: &str, module: &Module, lowered: &Lowered) -> String {
    let functions = module.functions.iter().zip(&lowered.bodies).map(Some);
    let mut functions = [None, None].into_iter().chain(functions);
    let (mut current, mut ops, mut last_pc): (_, &[Op], _) = (None, &[], None);
    let mut text = String::new();
    for line in printed.lines() {
        let words = line.trim_start();
        if words.starts_with("(func ") {
            current = functions.next().flatten();
            (ops, last_pc) = (current.map_or(&[], |(_, body)| &body.ops), None);
        }
        let op = if words.starts_with(['(', ')']) { None } else { ops.split_off_first() };
        match op.zip(current) {
            Some((op, (function, _))) if last_pc.replace(op.pc) != Some(op.pc) => {
                writeln!(text, "{line:COMMENT_COLUMN$} ;; {}", module.describe(function, op.pc))
            }
            _ => writeln!(text, "{line}"),
        }
        .expect("a string takes all that is written");
    }
    text
}
