//! The WebAssembly back end. Its module imports a memory and a table from the player, as [`uxnc_runtime::abi::web`]
//! lays down.
//!
//! For each function, `flow` makes the control flow reducible, and `nesting` decides where each block goes among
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
use body::WasmBody;
use flow::ReducibleCfg;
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
        module: sections::assemble(module, &lower_all(module)),
        table: module.unit_table(),
        entries: slots.zip(module.units()).flat_map(|(slot, _)| slot.to_le_bytes()).collect(),
    }
}

/// The functions of the IR's module, in its order.
struct LoweredModule {
    bodies: Vec<WasmBody>,
    global_count: u32,
}

fn lower_all(module: &Module) -> LoweredModule {
    let flows = parallel::map(module.functions.values().as_slice(), ReducibleCfg::new);
    let globals = Globals::share_out(flows.iter().map(|flow| flow.long_loops.len()));
    let lowered =
        parallel::map(&Vec::from_iter(module.functions.keys().zip(&flows).zip(globals)), |&((id, flow), globals)| {
            let (mut body, saved_count) = lower::lower(module, id, flow, globals);
            peephole::run(&mut body);
            locals::share(&mut body);
            (body, globals.saved(saved_count))
        });
    let global_count = lowered.iter().map(|&(_, count)| count).fold(indices::FIXED_GLOBALS, u32::max);
    LoweredModule { bodies: lowered.into_iter().map(|(body, _)| body).collect(), global_count }
}
