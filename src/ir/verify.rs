//! Checks that a module is well formed. Tests and debug builds do so after every pass.
//!
//! - **Types.** Each value, effect and end has operands of the types that it takes.
//! - **Dominance.** A parameter or result is defined once, and on every path to where anything computed from it is used.
//! - **Blocks.** A jump passes what its target takes, and only jumps lead to a join or to parameters.
//! - **Switches.** The cases differ, and fit the type of the value.
//! - **Bounds.** Those of each value follow from its operands', and stack slots lie within the margin.
//! - **Calls and returns** fit the signatures, and a routine does nothing that only a unit may.
//!
//! What depends on the numbers at run time is for the evaluator to check.

use super::FunctionId;
use super::{
    Binary, BlockId, Def, Effect, End, Function, Lanewise, Module, Output, Place, Type, Unary, Value, VectorInst,
    VectorLoop,
};
use crate::support::cfg::{Cfg, Dominance};
use crate::support::parallel;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use uxnc_runtime::abi::Handler;
use uxnc_runtime::abi::STACK_MARGIN;
use uxnc_runtime::isa::Width;

/// The error says what is wrong.
type VerifyResult = Result<(), String>;

const NUMBER: &[Type] = &[Type::Byte, Type::Short];

macro_rules! require {
    ($holds:expr, $($fault:tt)*) => {
        if !$holds {
            return Err(format!($($fault)*));
        }
    };
}

impl Module<'_> {
    /// The error names the first fault, and lists its function.
    pub fn verify(&self) -> VerifyResult {
        let check = |&id: &FunctionId| {
            let verdict = Verifier::new(self, &self.functions[id]).check();
            verdict.map_err(|fault| format!("{fault}, in\n{}", self.function_text(id)))
        };
        parallel::map(&Vec::from_iter(self.functions.keys()), check).into_iter().collect()
    }
}

struct Verifier<'a> {
    module: &'a Module<'a>,
    function: &'a Function,
    cfg: Cfg<BlockId>,
    dominance: Dominance<BlockId>,
    /// The block being checked.
    block: BlockId,
    /// For each value seen so far, the first block in which it can be used: where the last of its inputs is defined.
    def_blocks: SecondaryMap<Value, Option<BlockId>>,
}

impl<'a> Verifier<'a> {
    fn new(module: &'a Module, function: &'a Function) -> Self {
        let cfg = function.cfg();
        let (dominance, def_blocks) = (cfg.dominance(), SecondaryMap::new());
        Self { module, function, cfg, dominance, block: BlockId::ENTRY, def_blocks }
    }

    fn check(&mut self) -> VerifyResult {
        self.check_function()?;
        // In this order a block comes after all that dominate it, so a value that is not defined yet is at fault.
        for (number, id) in self.cfg.order.clone().into_iter().enumerate() {
            self.block = id;
            self.check_block().map_err(|fault| format!("b{number}: {fault}"))?;
        }
        Ok(())
    }

    fn check_function(&self) -> VerifyResult {
        let Function { assumed, pinned, results, .. } = self.function;
        let guardable = &self.module.guardable;
        require!(assumed.addresses().all(|at| guardable.assumable.contains(at)), "an assumed byte is not assumable");
        require!(pinned.addresses().all(|at| guardable.pinnable.contains(at)), "a pinned byte is not pinnable");
        require!(self.cfg.predecessors[BlockId::ENTRY].is_empty(), "something leads back to the entry");
        let params: Vec<Type> = self.function.param_types().collect();
        if self.function.is_unit() {
            require!(params.is_empty() && results.is_empty(), "a unit has parameters or results");
        } else {
            require!(params.starts_with(&[Type::Top; 2]), "a routine does not take both tops first");
        }
        Ok(())
    }

    fn check_block(&mut self) -> VerifyResult {
        let block = &self.function.blocks[self.block];
        let sources = &self.cfg.predecessors[self.block];
        // Several cases of one switch may lead to the same block.
        let is_join = sources.iter().any(|&from| from != sources[0]);
        let is_jumped_to = sources.iter().all(|&from| matches!(self.function.blocks[from].end, End::Jump(..)));
        require!(is_jumped_to || (!is_join && block.params.is_empty()), "a branch leads to a join or to parameters");

        for &param in &block.params {
            self.define(param)?;
        }
        for inst in &block.insts {
            self.check_effect(&inst.effect)?;
            for &result in inst.effect.results() {
                self.define(result)?;
            }
        }
        self.check_end(&block.end)
    }

    fn check_effect(&mut self, effect: &Effect) -> VerifyResult {
        let results: Vec<Type> = effect.results().iter().map(|&result| self.ty(result)).collect();
        let expected = match *effect {
            Effect::Load { result, place } => return self.check_place(place, self.ty(result), false),
            Effect::Store { place, value } => {
                self.check_value(value)?;
                return self.check_place(place, self.ty(value), true);
            }
            Effect::Device { handler, port, .. } => {
                self.expect(port, &[if handler == Handler::NextInput { Type::Short } else { Type::Byte }])?;
                vec![Type::Byte]
            }
            Effect::MoveTop { top, by, .. } => {
                self.only_in_units("moves a top")?;
                require!(by.unsigned_abs() as usize <= 2 * STACK_MARGIN, "a top moves by {by}");
                self.expect(top, &[Type::Top])?;
                vec![Type::Top]
            }
            Effect::Call { callee, ref args, .. } => {
                let callee = self.module.functions.get(callee).filter(|callee| !callee.is_unit());
                let callee = callee.ok_or("what it calls is not a routine")?;
                self.expect_all(args, callee.param_types())?;
                [&[Type::Status], &callee.results[..]].concat()
            }
            Effect::CallUnit { target, .. } => {
                self.only_in_units("calls a unit")?;
                self.expect(target, &[Type::Short])?;
                vec![Type::Status]
            }
            Effect::VectorLoop(ref vector_loop) => {
                self.check_vector_loop(vector_loop)?;
                vector_loop.outputs.iter().map(|output| output.width(vector_loop.lane).into()).collect()
            }
            Effect::Stop => vec![],
        };
        require!(results == expected, "an effect gives {results:?}, not {expected:?}");
        Ok(())
    }

    fn check_vector_loop(&mut self, vector_loop: &VectorLoop) -> VerifyResult {
        let has_lanes =
            |id: usize| vector_loop.insts.get(id).is_some_and(|inst| !matches!(inst, VectorInst::Store(..)));
        let fitting = &NUMBER[..vector_loop.lane.bytes()];
        for (id, &inst) in vector_loop.insts.iter().enumerate() {
            require!(
                inst.inputs().iter().all(|&input| input < id && has_lanes(input)),
                "instruction {id} lacks an input"
            );
            if let VectorInst::Store(stream, _) = inst {
                require!(stream.inner_step == 0 && !vector_loop.is_inner(id), "a store is part of an inner loop");
            }
            match inst {
                VectorInst::Splat(value) => self.expect(value, fitting)?,
                VectorInst::Load(stream) | VectorInst::Store(stream, _) => {
                    require!(stream.width <= vector_loop.lane, "a stream is wider than its lanes");
                    let may_gather = matches!(inst, VectorInst::Load(_)) && stream.width == Width::Short;
                    let is_shared = stream.stride == 0 && stream.inner_step != 0;
                    require!(stream.is_contiguous() || may_gather || is_shared, "only a load of shorts may have gaps");
                    self.expect(stream.first, &[Type::Short])?;
                }
                VectorInst::Shl(_, amount) | VectorInst::Shr(_, amount) => self.expect(amount, &[Type::Byte])?,
                VectorInst::Total(op, _, iterations) => {
                    require!(op.identity(vector_loop.lane).is_some(), "a total depends on the order of its terms");
                    self.expect(iterations, &[Type::Short])?;
                }
                VectorInst::Binary(Lanewise::Mul | Lanewise::Div, ..) => {
                    require!(fitting == NUMBER, "lanes of bytes are multiplied or divided");
                }
                VectorInst::Iteration | VectorInst::Binary(..) | VectorInst::Blend(..) => {}
            }
        }
        if vector_loop.outputs.iter().any(|output| matches!(output, Output::First(_))) {
            let does_more =
                |inst: &VectorInst| inst.is_gather() || matches!(inst, VectorInst::Store(..) | VectorInst::Total(..));
            let is_search = vector_loop.sought().is_some() && !vector_loop.insts.iter().any(does_more);
            require!(is_search, "a search does more than search");
        }
        for (index, &output) in vector_loop.outputs.iter().enumerate() {
            if let Output::LastWhere(mask, _) = output {
                require!(vector_loop.count_of(mask).is_some_and(|count| count < index), "a last write is not counted");
            }
            let is_ordered = matches!(output, Output::Reduce(op, _) if op.identity(vector_loop.lane).is_none());
            require!(
                has_lanes(output.inst()) && !vector_loop.is_inner(output.inst()) && !is_ordered,
                "a vector loop cannot give one of its outputs"
            );
        }
        self.expect(vector_loop.iterations, &[Type::Short])
    }

    /// `ty` is the type of what is loaded or stored.
    fn check_place(&mut self, place: Place, ty: Type, is_store: bool) -> VerifyResult {
        let (operand, holds, is_writable): (_, &[Type], _) = match place {
            Place::Memory(address) => (Some((address, Type::Short)), NUMBER, true),
            Place::ZeroPage(address) => (Some((address, Type::Short)), &[Type::Short], false),
            Place::Port(port) => (Some((port, Type::Byte)), NUMBER, true),
            Place::Register(_) => (None, &[Type::Short], true),
            Place::Ring { top, depth, .. } => {
                let margin = STACK_MARGIN as i32;
                let lowest = if self.function.is_unit() { -margin } else { 0 };
                let is_in_reach = lowest <= depth && depth + ty.width().bytes() as i32 <= margin;
                require!(is_in_reach, "depth {depth} is out of reach");
                (Some((top, Type::Top)), NUMBER, true)
            }
            Place::Top(_) => (None, &[Type::Top], true),
            Place::Pointer { top, .. } => (Some((top, Type::Top)), &[Type::Byte], false),
            Place::Exhausted => (None, &[Type::Byte], false),
        };
        require!(holds.contains(&ty), "a place of {holds:?} is used as {ty:?}");
        require!(is_writable || !is_store, "it stores to a place that can only be loaded");
        if !is_store && matches!(place, Place::Top(_)) {
            self.only_in_units("loads a top")?;
        }
        operand.map_or(Ok(()), |(operand, ty)| self.expect(operand, &[ty]))
    }

    fn check_end(&mut self, end: &End) -> VerifyResult {
        let function = self.function;
        match *end {
            End::Unreachable => Err("it has no end".to_owned()),
            End::Jump(target, ref args) => {
                self.expect_all(args, function.blocks[target].params.iter().map(|&param| function.values.ty(param)))
            }
            End::Branch { condition, .. } => self.expect(condition, &[Type::Byte, Type::Short, Type::Status]),
            End::Switch { value, ref cases, .. } => {
                let mut seen = FxHashSet::default();
                for &(case, _) in cases {
                    require!(case <= self.ty(value).width().mask(), "case {case:04x} does not fit a byte");
                    require!(seen.insert(case), "case {case:04x} is there twice");
                }
                self.expect(value, &[Type::Byte, Type::Short, Type::Status])
            }
            End::Guard { address, width, byte, .. } => {
                require!(byte.is_none() || width.bytes() == 1, "the guard of a short has a byte");
                self.expect(address, &[Type::Short])?;
                byte.map_or(Ok(()), |byte| self.expect(byte, &[Type::Byte]))
            }
            End::Return(ref values) => {
                self.expect_all(values, [Type::Status].into_iter().chain(function.results.iter().copied()))
            }
            End::Transfer(target) => {
                self.only_in_units("transfers")?;
                self.expect(target, &[Type::Short])
            }
            End::SideExit(status) => self.expect(status, &[Type::Status]),
        }
    }

    fn only_in_units(&self, deed: &str) -> VerifyResult {
        require!(self.function.is_unit(), "a routine {deed}");
        Ok(())
    }

    fn ty(&self, value: Value) -> Type {
        self.function.values.ty(value)
    }

    fn define(&mut self, value: Value) -> VerifyResult {
        require!(self.function.values.def(value) == Def::Opaque, "a parameter or result is a computed value");
        require!(self.def_blocks[value].replace(self.block).is_none(), "a value is defined twice");
        Ok(())
    }

    fn expect_all(&mut self, values: &[Value], types: impl Iterator<Item = Type>) -> VerifyResult {
        let types: Vec<Type> = types.collect();
        require!(values.len() == types.len(), "{} values are given for {}", values.len(), types.len());
        values.iter().zip(types).try_for_each(|(&value, ty)| self.expect(value, &[ty]))
    }

    fn expect(&mut self, value: Value, types: &[Type]) -> VerifyResult {
        require!(types.contains(&self.ty(value)), "a {:?} is given for {types:?}", self.ty(value));
        self.check_value(value).map(drop)
    }

    /// Checks a use of a value in the present block, and on its first use all that it is computed from.
    /// Returns the first block in which the value can be used.
    fn check_value(&mut self, value: Value) -> Result<BlockId, String> {
        if let Some(block) = self.def_blocks[value] {
            require!(self.dominance.dominates(block, self.block), "a value is used where it may not be defined");
            return Ok(block);
        }
        // The blocks that define the operands all dominate the present block, so one of them lies below the others.
        let mut latest = BlockId::ENTRY;
        for operand in self.function.values.operands(value) {
            let block = self.check_value(operand)?;
            latest = self.dominance.deeper(latest, block);
        }
        self.check_definition(value)?;
        Ok(*self.def_blocks[value].insert(latest))
    }

    fn check_definition(&self, value: Value) -> VerifyResult {
        let values = &self.function.values;
        let (ty, def) = (values.ty(value), values.def(value));
        let is_well_typed = match def {
            Def::Opaque => return Err("a value is used before it is defined".to_owned()),
            Def::Constant(constant) => NUMBER.contains(&ty) && constant <= ty.width().mask(),
            Def::Unary(op, a) => {
                let takes = match op {
                    Unary::High | Unary::Low | Unary::Status(_) => Type::Short,
                    Unary::SignExtend => Type::Byte,
                    Unary::Pushed(_) | Unary::Under(_) | Unary::Over(_) => Type::Top,
                };
                self.ty(a) == takes && ty == op.result_type()
            }
            Def::Binary(op, a, b) => {
                let first = if op == Binary::Join { &[Type::Byte] } else { NUMBER };
                let second = if op.is_shift() { Type::Byte } else { self.ty(a) };
                first.contains(&self.ty(a)) && self.ty(b) == second && ty == op.result_type(self.ty(a))
            }
            Def::Select(condition, yes, no) => {
                NUMBER.contains(&self.ty(condition)) && NUMBER.contains(&ty) && [self.ty(yes), self.ty(no)] == [ty; 2]
            }
        };
        require!(is_well_typed, "the types do not fit in {def:?}");

        let (bounds, derived) = (values.bounds(value), values.derive_bounds(ty, def));
        let follows = bounds.min <= derived.min && derived.min <= derived.max && derived.max <= bounds.max;
        require!(follows && bounds.max <= ty.width().mask(), "{bounds:x?} do not hold for {def:?}");
        Ok(())
    }
}
