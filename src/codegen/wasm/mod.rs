//! WebAssembly, for a player that lends it a memory and a table. [`uxnc_runtime::abi::web`] has the terms.
//!
//! For each function, `flow` gives every loop a single way in, and `nesting` decides where each block goes among
//! WebAssembly's nested constructs. `lower` writes its `body`, which `peephole` and `locals` make smaller. `glue` adds
//! the two functions that every program has, and `sections` puts the module together.

mod body;
mod flow;
mod glue;
mod indices;
mod locals;
mod lower;
mod nesting;
mod peephole;
mod sections;

use crate::ir::Module;
use crate::support::parallel;
use body::Body;
use flow::Flow;
use indices::Globals;

/// A program, as the web player takes it.
pub struct WasmCode {
    /// The WebAssembly module.
    pub module: Vec<u8>,
    /// The encoded table of units.
    pub table: Vec<u8>,
    /// What the entry table holds for each of those units, as a little-endian `i32`.
    pub entries: Vec<u8>,
}

/// With `-g` the functions keep their names, which a browser's profiler and debugger show.
pub fn compile(module: &Module) -> WasmCode {
    let slots = indices::FIRST_UNIT_SLOT..;
    WasmCode {
        module: sections::assemble(module, &lower_all(module), module.source.is_some()),
        table: module.unit_table(),
        entries: slots.zip(module.units()).flat_map(|(slot, _)| slot.to_le_bytes()).collect(),
    }
}

/// The functions of the IR's module, in its order.
struct Lowered {
    bodies: Vec<Body>,
    global_count: u32,
}

fn lower_all(module: &Module) -> Lowered {
    let flows = parallel::map(&module.functions, Flow::new);
    let globals = Globals::share_out(flows.iter().map(|flow| flow.long_loops.len()));
    let lowered = parallel::map(&Vec::from_iter(0..flows.len()), |&id| {
        let (mut body, saved_count) = lower::lower(module, id, &flows[id], globals[id]);
        peephole::run(&mut body);
        locals::share(&mut body);
        (body, globals[id].saved(saved_count))
    });
    let global_count = lowered.iter().map(|&(_, count)| count).fold(indices::FIXED_GLOBALS, u32::max);
    Lowered { bodies: lowered.into_iter().map(|(body, _)| body).collect(), global_count }
}
