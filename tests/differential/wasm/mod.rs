//! Runs a module's WebAssembly in Node, with the dispatcher, the interpreter and the devices still in this process.
//!
//! Each side has a copy of the state, and sends the other what has changed whenever control crosses over.

mod node;
mod player;

use super::stand_in::{self, Runtime, handler_slots};
use crate::codegen::wasm;
use crate::ir::Module;
use node::{Answer, Node, Request};
use std::sync::Mutex;
use uxnc_runtime::machine::Machine;

/// Starting one takes longer than several programs do.
static IDLE: Mutex<Vec<Node>> = Mutex::new(Vec::new());

/// Hands `test` a machine with the module's WebAssembly.
pub fn run(module: &Module, rom: &[u8], test: impl FnOnce(&mut Machine) -> Result<(), String>) -> Result<(), String> {
    let code = wasm::compile(module);
    let idle = IDLE.lock().unwrap().pop();
    let mut node = idle.unwrap_or_else(|| Node::start(&player::module()));
    node.load(&code.module)?;
    stand_in::run(module, &code.entries, rom, |runtime, pc| enter(&mut node, runtime, pc), test)?;
    node.unload()?;
    if !node.is_worn_out() {
        IDLE.lock().unwrap().push(node);
    }
    Ok(())
}

fn enter(node: &mut Node, mut runtime: Runtime, pc: u16) -> Result<u32, String> {
    let mut request = Request::Enter(pc);
    loop {
        runtime.revoke_loans();
        // Over there, a handler's address is its number.
        let mut addresses = Vec::from_iter((0..).map(u64::to_le_bytes).take(handler_slots().count()));
        swap_handlers(runtime.state(), &mut addresses);
        let answer = node.exchange(request, runtime.state());
        swap_handlers(runtime.state(), &mut addresses);
        match answer? {
            Answer::Status(status) => return Ok(status),
            Answer::Call { handler, argument } => request = Request::Return(runtime.call(handler, argument)),
        }
    }
}

fn swap_handlers(state: &mut [u8], addresses: &mut [[u8; 8]]) {
    for (slot, address) in handler_slots().zip(addresses) {
        state[slot..][..8].swap_with_slice(address);
    }
}
