//! Liveness, with distances: which values take up a register at each point, and how soon each is used again.
//!
//! A distance counts instructions along the shortest path. A rare edge counts as a long one, and so does a loop's exit.

use super::frequencies::Frequencies;
use super::sources;
use crate::support::cfg::Cfg;
use cranelift_codegen::ir::{Block, Function, Inst, Opcode, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// An edge that is taken in one of N passes of its branch adds N - 1 times this to a distance.
const PASSED_OVER: u64 = 30;
const LONGEST_EDGE: u64 = 100_000;
/// What leaving a loop adds. No value is loaded on the way into a block for a use that is this far away.
pub const FAR: Distance = 250;

pub type Distance = u32;
pub type Distances = FxHashMap<Value, Distance>;

/// A value, and the distance from the start of the block to its next use after some instruction, if it has one.
pub type Mention = (Value, Option<Distance>);

/// What one instruction needs of the registers.
pub struct Step {
    pub inst: Inst,
    pub uses: SmallVec<[Mention; 3]>,
    pub results: SmallVec<[Mention; 1]>,
    /// Whether it overwrites all the registers but the callee-saved ones.
    pub is_call: bool,
}

pub struct NextUses {
    pub steps: SecondaryMap<Block, std::rc::Rc<[Step]>>,
    /// The values that are live as each block starts, its parameters among them.
    pub at_start: SecondaryMap<Block, Distances>,
}

impl NextUses {
    pub fn new(function: &Function, cfg: &Cfg<Block>, frequencies: &Frequencies) -> Self {
        let operands = Operands::new(function, cfg);
        let mut steps: FxHashMap<Block, Vec<Step>> = FxHashMap::default();
        for &block in &cfg.order {
            steps.insert(block, function.layout.block_insts(block).filter_map(|inst| operands.step(inst)).collect());
        }

        let mut at_start = SecondaryMap::<Block, Distances>::new();
        let mut at_end = SecondaryMap::<Block, Distances>::new();
        let mut is_stale = SecondaryMap::with_default(true);
        while cfg.order.iter().any(|&block| is_stale[block]) {
            for &block in cfg.order.iter().rev() {
                if !std::mem::take(&mut is_stale[block]) {
                    continue;
                }
                at_start[block] = step_back(steps.get_mut(&block).expect("it is reachable"), &at_end[block]);
                let params = function.dfg.block_params(block);
                for from in sources(cfg, block) {
                    let length = edge_length(frequencies, from, block);
                    for (&value, &distance) in at_start[block].iter().filter(|(value, _)| !params.contains(value)) {
                        let distance = distance.saturating_add(length);
                        if at_end[from].get(&value).is_none_or(|&known| distance < known) {
                            at_end[from].insert(value, distance);
                            is_stale[from] = true;
                        }
                    }
                }
            }
        }
        Self { steps: steps.into_iter().map(|(block, steps)| (block, steps.into())).collect(), at_start }
    }
}

/// Notes the next uses in a block's steps, given the distances from its end. Returns those from its start.
fn step_back(steps: &mut [Step], at_end: &Distances) -> Distances {
    let length = steps.len() as Distance;
    let mut next: Distances =
        at_end.iter().map(|(&value, distance)| (value, distance.saturating_add(length))).collect();
    for (position, step) in steps.iter_mut().enumerate().rev() {
        for (result, next_use) in &mut step.results {
            *next_use = next.remove(result);
        }
        for (used, next_use) in &mut step.uses {
            *next_use = next.insert(*used, position as Distance);
        }
    }
    next
}

fn edge_length(frequencies: &Frequencies, from: Block, to: Block) -> Distance {
    let rarity = match frequencies.of(from).checked_div(frequencies.of_edge(from, to)) {
        Some(ratio) => PASSED_OVER.saturating_mul(ratio - 1).min(LONGEST_EDGE),
        None if frequencies.of(from) == 0 => 0,
        None => LONGEST_EDGE,
    };
    rarity as Distance + if frequencies.leaves_loop(from, to) { FAR } else { 0 }
}

/// Whether a value is the address of the state, which can be copied from the pinned register rather than saved.
pub fn is_state(function: &Function, value: Value) -> bool {
    function.dfg.value_def(value).inst().is_some_and(|inst| function.dfg.insts[inst].opcode() == Opcode::GetPinnedReg)
}

/// Tells which values need an integer register.
struct Operands<'a> {
    function: &'a Function,
    is_used_elsewhere: SecondaryMap<Value, bool>,
}

impl<'a> Operands<'a> {
    fn new(function: &'a Function, cfg: &Cfg<Block>) -> Self {
        let mut is_used_elsewhere = SecondaryMap::new();
        for &block in &cfg.order {
            for value in function.layout.block_insts(block).flat_map(|inst| function.dfg.inst_values(inst)) {
                let home = function.dfg.value_def(value).inst().and_then(|inst| function.layout.inst_block(inst));
                is_used_elsewhere[value] |= home != Some(block);
            }
        }
        Self { function, is_used_elsewhere }
    }

    /// `None` for a constant.
    fn step(&self, inst: Inst) -> Option<Step> {
        let dfg = &self.function.dfg;
        let clobbers = |signature| dfg.signatures[signature].call_conv != CallConv::PreserveAll;
        let mut uses = SmallVec::new();
        self.add_uses(inst, &mut uses);
        let is_held = |&&result: &&Value| dfg.value_type(result).is_int() && self.folded(result).is_none();
        let results = dfg.inst_results(inst).iter().filter(is_held).map(|&result| (result, None)).collect();
        let is_call = dfg.call_signature(inst).is_some_and(clobbers);
        (dfg.insts[inst].opcode() != Opcode::Iconst).then_some(Step { inst, uses, results, is_call })
    }

    fn add_uses(&self, inst: Inst, uses: &mut SmallVec<[Mention; 3]>) {
        let dfg = &self.function.dfg;
        for value in dfg.inst_values(inst).filter(|&value| dfg.value_type(value).is_int()) {
            match self.folded(value) {
                Some(inst) => self.add_uses(inst, uses),
                None if uses.contains(&(value, None)) => {}
                None => uses.push((value, None)),
            }
        }
    }

    /// The instruction that gives a value, if it becomes part of its users: an immediate, a narrower view of a
    /// register, a comparison or an address.
    fn folded(&self, value: Value) -> Option<Inst> {
        let dfg = &self.function.dfg;
        let inst = dfg.value_def(value).inst()?;
        let is_folded = match dfg.insts[inst].opcode() {
            Opcode::Iconst => return Some(inst),
            Opcode::Ireduce | Opcode::Icmp => true,
            Opcode::Iadd => is_state(self.function, dfg.inst_args(inst)[0]),
            _ => false,
        };
        (is_folded && !self.is_used_elsewhere[value]).then_some(inst)
    }
}
