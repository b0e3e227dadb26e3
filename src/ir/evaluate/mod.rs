//! An interpreter for the IR, which defines what a module means.
//!
//! It takes the place of machine code under the runtime's own dispatcher, guards and devices. So when the interpreter
//! and machine code disagree, evaluating the module after each pass shows which step went wrong. It also checks what
//! the verifier cannot: that each value is within its bounds, that each access is within its place and the function's
//! footprint, and that no store changes an assumed byte.

mod frame;
pub mod operators;
mod places;
mod vector_loop;

pub use frame::Frame;

use super::footprint::{Footprint, Footprints};
use super::{BlockId, Effect, End, Function, FunctionId, Module, Value};
use uxnc_runtime::abi::{Handler, Reason, UNIT_TOPS};
use uxnc_runtime::isa::Side;

/// The error says which of the IR's rules was broken.
type Checked<T> = Result<T, String>;

/// The runtime, as generated code sees it.
pub trait Host {
    /// The bytes of the state.
    fn state(&mut self) -> &mut [u8];
    fn call(&mut self, handler: Handler, argument: u32) -> u32;
    /// What the entry table holds for an address.
    fn unit_at(&mut self, pc: u16) -> Option<FunctionId>;
    /// Whether a guard at this address is to hit, whatever the guard map says.
    fn raises_false_alarm(&self, address: u32) -> bool;
}

pub struct Evaluator<'a, H> {
    pub host: H,
    module: &'a Module<'a>,
    footprints: &'a Footprints,
    /// How many more blocks may run. A wrong module may never end.
    fuel: u64,
    depth: usize,
    spare_frames: Vec<Frame>,
}

/// One call of a function.
struct Call<'a> {
    function: &'a Function,
    footprint: &'a Footprint,
    frame: Frame,
    /// What its depths count from.
    tops: [u32; 2],
}

/// Where an end leads.
enum Next {
    Block(BlockId),
    Transfer(u16),
    Return(Vec<u32>),
}

impl<'a, H: Host> Evaluator<'a, H> {
    pub fn new(module: &'a Module, footprints: &'a Footprints, host: H, fuel: u64) -> Self {
        Self { host, module, footprints, fuel, depth: 0, spare_frames: Vec::new() }
    }

    /// Runs units from `pc` until one returns a reason, and returns that status.
    pub fn enter(&mut self, pc: u16) -> Checked<u32> {
        let mut status = pc.into();
        while let Ok(pc) = u16::try_from(status) {
            status = self.call_unit(pc)?;
        }
        Ok(status)
    }

    fn call_unit(&mut self, mut pc: u16) -> Checked<u32> {
        loop {
            let Some(unit) = self.host.unit_at(pc) else { return Ok(Reason::Resume.bits() | u32::from(pc)) };
            let tops = Side::BOTH.map(|side| self.top(side));
            if !tops.iter().all(|&top| UNIT_TOPS.contains(&top.into())) {
                return Err(format!("a unit starts with its tops at {tops:?}"));
            }
            match self.call(unit, tops, &[])? {
                Next::Transfer(target) => pc = target,
                Next::Return(results) => return Ok(results[0]),
                Next::Block(_) => unreachable!("a call runs until its function ends"),
            }
        }
    }

    fn call(&mut self, id: FunctionId, tops: [u32; 2], args: &[u32]) -> Checked<Next> {
        let (function, frame) = (&self.module.functions[id], self.spare_frames.pop().unwrap_or_default());
        let mut call = Call { function, footprint: &self.footprints[id], frame, tops };
        call.frame.begin_call();
        call.define_all(&function.blocks[BlockId::ENTRY].params, args);
        self.depth += 1;
        let mut next = Next::Block(BlockId::ENTRY);
        while let Next::Block(block) = next {
            next = self.run_block(&mut call, block).map_err(|fault| format!("{fault}\n  in {}", function.name))?;
        }
        self.depth -= 1;
        self.spare_frames.push(call.frame);
        Ok(next)
    }

    fn run_block(&mut self, call: &mut Call<'a>, id: BlockId) -> Checked<Next> {
        self.fuel = self.fuel.checked_sub(1).ok_or("it does not end")?;
        let block = &call.function.blocks[id];
        for inst in &block.insts {
            self.effect(call, &inst.effect).map_err(|fault| format!("{fault}, at {:04x}", inst.pc))?;
        }
        self.end(call, &block.end).map_err(|fault| format!("{fault}, at {:04x}", block.end_pc))
    }

    fn effect(&mut self, call: &mut Call, effect: &Effect) -> Checked<()> {
        let (result, number) = match *effect {
            Effect::Load { result, place } => (result, self.load(call, place, call.function.values.ty(result))?),
            Effect::Store { place, value } => return self.store(call, place, value),
            Effect::Device { result, handler, port } => {
                let answer = self.host.call(handler, call.get(port)?);
                if call.function.is_unit() {
                    call.tops = Side::BOTH.map(|side| self.top(side));
                }
                (result, answer & 0xff)
            }
            Effect::MoveTop { result, side, top, by, recentres } => {
                let moved = call.present_top(side, top)?.wrapping_add_signed(-by);
                self.set_top(side, moved);
                if recentres && !UNIT_TOPS.contains(&moved.into()) {
                    self.host.call(Handler::Recentre, side as u32);
                }
                call.tops[side] = self.top(side);
                (result, call.tops[side])
            }
            Effect::Call { ref results, callee, ref args } => {
                let args = call.get_all(args)?;
                let Next::Return(numbers) = self.call(callee, [args[0], args[1]], &args)? else {
                    return Err("a routine transfers".into());
                };
                // After a status with a reason, the results stay undefined.
                call.define_all(results, &numbers);
                return Ok(());
            }
            Effect::CallUnit { result, target } => {
                let status = self.call_unit(call.get(target)? as u16)?;
                call.tops = Side::BOTH.map(|side| self.top(side));
                (result, status)
            }
            Effect::VectorLoop(ref vector_loop) => return self.vector_loop(call, vector_loop),
            Effect::Stop => return Ok(()),
        };
        call.frame.define(result, number);
        Ok(())
    }

    fn end(&mut self, call: &mut Call, end: &End) -> Checked<Next> {
        Ok(match *end {
            End::Unreachable => return Err("it reaches a block with no end".into()),
            End::Jump(target, ref args) => {
                let args = call.get_all(args)?;
                call.define_all(&call.function.blocks[target].params, &args);
                Next::Block(target)
            }
            End::Branch { condition, yes, no } => Next::Block(if call.get(condition)? != 0 { yes } else { no }),
            End::Switch { value, ref cases, default } => {
                let number = call.get(value)?;
                let case = cases.iter().find(|&&(case, _)| u32::from(case) == number);
                Next::Block(case.map_or(default, |&(_, block)| block))
            }
            End::Guard { address, width, byte, hit, clear } => {
                let (address, byte) = (call.get(address)?, byte.map(|byte| call.get(byte)).transpose()?);
                Next::Block(if self.hits_guard(address, width, byte) { hit } else { clear })
            }
            End::Return(ref values) => Next::Return(call.get_all(values)?),
            End::Transfer(target) => Next::Transfer(call.get(target)? as u16),
            End::SideExit(status) => match call.get(status)? {
                ..=0xffff => return Err("a side exit has no reason".into()),
                status => Next::Return(vec![status]),
            },
        })
    }
}

impl Call<'_> {
    fn get(&mut self, value: Value) -> Checked<u32> {
        self.frame.get(&self.function.values, value)
    }

    fn get_all(&mut self, values: &[Value]) -> Checked<Vec<u32>> {
        values.iter().map(|&value| self.get(value)).collect()
    }

    fn define_all(&mut self, values: &[Value], numbers: &[u32]) {
        for (&value, &number) in values.iter().zip(numbers) {
            self.frame.define(value, number);
        }
    }

    /// The number of a top that depths are counted from, which must not be a stale one.
    fn present_top(&mut self, side: Side, top: Value) -> Checked<u32> {
        let (number, present) = (self.get(top)?, self.tops[side]);
        if number == present { Ok(number) } else { Err(format!("a top of {number} is used where it is {present}")) }
    }
}
