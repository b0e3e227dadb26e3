//! Writes the text form.

use super::{BINARIES, HANDLERS, LANEWISE, REGISTERS, ROLES, SIDES, TYPES, UNARIES, spell};
use crate::ir::footprint::Locations;
use crate::ir::loops::LoopTree;
use crate::ir::ranges::Ranges;
use crate::ir::values::Bounds;
use crate::ir::{
    BlockId, Def, Effect, End, Function, FunctionId, Module, Output, Place, Stream, Type, Unary, Value, VectorInst,
    VectorLoop,
};
use crate::support::parallel;
use rustc_hash::FxHashMap;

impl Module<'_> {
    pub fn text(&self) -> String {
        let mut text = format!("dialect {}\n", self.isa.dialect.name());
        text += &ranges_line("assumable", &self.guardable.assumable);
        text += &ranges_line("pinnable", &self.guardable.pinnable);
        for (index, snapshot) in self.snapshots.iter().enumerate() {
            for (table, targets) in &snapshot.jump_tables {
                let targets: String = targets.iter().map(|target| format!(" {target:04x}")).collect();
                text += &format!("table {table:04x}{}:{targets}\n", in_snapshot(index));
            }
        }

        let ids: Vec<FunctionId> = self.functions.keys().collect();
        let bodies = parallel::map(&ids, |&id| self.function_text(id));
        for ((function, footprint), body) in self.functions.values().zip(self.footprints().values()).zip(bodies) {
            text += "\n";
            if !function.name.is_empty() {
                text += &format!("; {}\n", function.name);
            }
            text += &footprint_line("reads", &footprint.reads);
            text += &footprint_line("writes", &footprint.writes);
            text += &body;
        }
        text
    }

    pub(in crate::ir) fn function_text(&self, id: FunctionId) -> String {
        let function = &self.functions[id];
        let cfg = function.cfg();
        let mut printer = Printer {
            module: self,
            function,
            loops: LoopTree::new(&cfg, &cfg.dominance()),
            block_numbers: cfg.order.iter().copied().zip(0..).collect(),
            value_numbers: FxHashMap::default(),
            text: heading(id, function),
        };
        for block in cfg.order {
            printer.block(block);
        }
        printer.text
    }
}

fn heading(id: FunctionId, function: &Function) -> String {
    let Function { role, entry, snapshot, results, assumed, pinned, .. } = function;
    let exact = if function.keeps_popped { " exact" } else { "" };
    let mut text = format!("{id} = {}{exact} at {entry:04x}{}", spell(ROLES, *role), in_snapshot(*snapshot));
    if !results.is_empty() {
        let results: Vec<_> = results.iter().map(|&ty| spell(TYPES, ty)).collect();
        text += &format!(" -> {}", results.join(", "));
    }
    text + "\n" + &ranges_line("    assumes", assumed) + &ranges_line("    pins", pinned)
}

fn in_snapshot(snapshot: usize) -> String {
    if snapshot == 0 { String::new() } else { format!(" in {snapshot}") }
}

fn ranges_line(word: &str, ranges: &Ranges) -> String {
    if ranges.is_empty() { String::new() } else { format!("{word} {ranges}\n") }
}

fn footprint_line(verb: &str, reach: &Locations) -> String {
    ranges_line(&format!("; {verb} memory"), &reach.memory) + &ranges_line(&format!("; {verb} ports"), &reach.ports)
}

struct Printer<'a> {
    module: &'a Module<'a>,
    function: &'a Function,
    loops: LoopTree,
    block_numbers: FxHashMap<BlockId, usize>,
    /// The values that have been shown.
    value_numbers: FxHashMap<Value, usize>,
    text: String,
}

impl Printer<'_> {
    fn block(&mut self, id: BlockId) {
        let block = &self.function.blocks[id];
        let mut label = format!("{}({}):", self.label(id), self.declare(&block.params));
        if block.is_cold {
            label += " cold";
        }
        if block.weight > 0 {
            label += &format!(" ran {}", block.weight);
        }
        if let (Some(misses), End::Branch { .. }) = (block.misses, &block.end) {
            label += &format!(" missed {misses}");
        }
        let headers: Vec<String> = self.loops.headers_around(id).map(|header| self.label(header)).collect();
        self.write(&label, (!headers.is_empty()).then(|| format!("loop {}", headers.join(" in "))));

        for inst in &block.insts {
            let effect = self.effect(&inst.effect);
            let line = match inst.effect.results() {
                [] => effect,
                results => format!("{} = {effect}", self.declare(results)),
            };
            self.line(&line, inst.pc);
        }
        let end = self.end(&block.end);
        self.line(&end, block.end_pc);
    }

    fn effect(&mut self, effect: &Effect) -> String {
        match *effect {
            Effect::Load { place, .. } => format!("load {}", self.place(place)),
            Effect::Store { place, value } => format!("store {}, {}", self.place(place), self.name(value)),
            Effect::Device { handler, port, .. } => format!("device {} {}", spell(HANDLERS, handler), self.name(port)),
            Effect::MoveTop { side, top, by, recentres, .. } => format!(
                "{} {} {} {by:+}",
                if recentres { "move-recentring" } else { "move" },
                spell(SIDES, side),
                self.name(top)
            ),
            Effect::Call { callee, ref args, .. } => format!("call {callee}({})", self.names(args)),
            Effect::CallUnit { target, .. } => format!("call-unit {}", self.name(target)),
            Effect::VectorLoop(ref own) => format!("vector-loop {}", self.vector_loop(own)),
            Effect::Stop => "stop".to_owned(),
        }
    }

    /// All that follows the word `vector-loop`.
    fn vector_loop(&mut self, vector_loop: &VectorLoop) -> String {
        let direction = if vector_loop.descends { "down" } else { "up" };
        let mut parts = vec![format!(
            "{} {direction} {}",
            spell(TYPES, vector_loop.lane.into()),
            self.name(vector_loop.iterations)
        )];
        for &inst in &vector_loop.insts {
            let mut place = |stream: Stream| {
                let gaps = if stream.is_contiguous() { String::new() } else { format!(" every {}", stream.stride) };
                let inner =
                    if stream.inner_step == 0 { String::new() } else { format!(" inner {:+}", stream.inner_step) };
                format!("{}[{}]{gaps}{inner}", spell(TYPES, stream.width.into()), self.name(stream.first))
            };
            parts.push(match inst {
                VectorInst::Load(stream) => format!("load {}", place(stream)),
                VectorInst::Store(stream, from) => format!("store {}, s{from}", place(stream)),
                VectorInst::Splat(value) => format!("splat {}", self.name(value)),
                VectorInst::Iteration => "iteration".to_owned(),
                VectorInst::Binary(op, a, b) => format!("{} s{a}, s{b}", spell(LANEWISE, op)),
                VectorInst::Shl(a, amount) => format!("shl s{a}, {}", self.name(amount)),
                VectorInst::Shr(a, amount) => format!("shr s{a}, {}", self.name(amount)),
                VectorInst::Total(op, term, iterations) => {
                    format!("total {} s{term}, {}", spell(LANEWISE, op), self.name(iterations))
                }
                VectorInst::Blend(mask, yes, no) => format!("blend s{mask}, s{yes}, s{no}"),
            });
        }
        parts.extend(vector_loop.outputs.iter().map(|&output| match output {
            Output::Last(inst) => format!("last s{inst}"),
            Output::First(inst) => format!("first s{inst}"),
            Output::UpToLast(mask) => format!("up-to-last s{mask}"),
            Output::LastWhere(mask, inst) => format!("last-where s{mask}, s{inst}"),
            Output::Reduce(op, inst) => format!("reduce {} s{inst}", spell(LANEWISE, op)),
        }));
        parts.join(" | ")
    }

    fn place(&mut self, place: Place) -> String {
        match place {
            Place::Memory(address) => format!("memory[{}]", self.name(address)),
            Place::ZeroPage(address) => format!("zero-page[{}]", self.name(address)),
            Place::Port(port) => format!("port[{}]", self.name(port)),
            Place::Register(register) => format!("screen[{}]", spell(REGISTERS, register)),
            Place::Ring { side, top, depth } => format!("{}[{} {depth:+}]", spell(SIDES, side), self.name(top)),
            Place::Top(side) => format!("top[{}]", spell(SIDES, side)),
            Place::Pointer { side, top } => format!("pointer[{} {}]", spell(SIDES, side), self.name(top)),
            Place::Exhausted => "exhausted".to_owned(),
        }
    }

    fn end(&mut self, end: &End) -> String {
        match *end {
            End::Unreachable => "unreachable".to_owned(),
            End::Jump(target, ref args) => format!("jump {}({})", self.label(target), self.names(args)),
            End::Branch { condition, yes, no } => {
                format!("if {} {} else {}", self.name(condition), self.label(yes), self.label(no))
            }
            End::Switch { value, ref cases, default } => {
                let case = |&(case, block): &(u16, BlockId)| format!("{case:04x} {}, ", self.label(block));
                let cases: String = cases.iter().map(case).collect();
                format!("switch {}: {cases}else {}", self.name(value), self.label(default))
            }
            End::Guard { address, width, byte, hit, clear } => {
                let (width, address) = (spell(TYPES, width.into()), self.name(address));
                let byte = byte.map_or_else(String::new, |byte| format!(" unless {}", self.name(byte)));
                format!("guard {width} {address}{byte} hit {} else {}", self.label(hit), self.label(clear))
            }
            End::Return(ref values) => format!("return {}", self.names(values)),
            End::Transfer(target) => format!("transfer {}", self.name(target)),
            End::SideExit(status) => format!("side-exit {}", self.name(status)),
        }
    }

    fn label(&self, block: BlockId) -> String {
        format!("b{}", self.block_numbers[&block])
    }

    /// Parameters or results, with their types.
    fn declare(&mut self, values: &[Value]) -> String {
        let declare = |&value: &Value| {
            let (ty, Bounds { min, max }) = (self.function.values.ty(value), self.function.values.bounds(value));
            let is_bounded = (min, max) != (0, ty.width().mask());
            let bounds = if is_bounded { format!(" within {min:04x}-{max:04x}") } else { String::new() };
            format!("{}: {}{bounds}", self.name(value), spell(TYPES, ty))
        };
        values.iter().map(declare).collect::<Vec<_>>().join(", ")
    }

    fn names(&mut self, values: &[Value]) -> String {
        values.iter().map(|&value| self.name(value)).collect::<Vec<_>>().join(", ")
    }

    /// The first time, a computed value gets a line of its own.
    fn name(&mut self, value: Value) -> String {
        if let Some(number) = self.value_numbers.get(&value) {
            return format!("v{number}");
        }
        let values = &self.function.values;
        let computation = match values.def(value) {
            Def::Constant(constant) if values.ty(value) == Type::Byte => return format!("#{constant:02x}"),
            Def::Constant(constant) => return format!("#{constant:04x}"),
            Def::Opaque => None,
            Def::Unary(Unary::Pushed(depth), top) => Some(format!("pushed {} {depth:+}", self.name(top))),
            Def::Unary(Unary::Under(limit), top) => Some(format!("under {} {limit}", self.name(top))),
            Def::Unary(Unary::Over(limit), top) => Some(format!("over {} {limit}", self.name(top))),
            Def::Unary(op, a) => Some(format!("{} {}", spell(UNARIES, op), self.name(a))),
            Def::Binary(op, a, b) => Some(format!("{} {}", spell(BINARIES, op), self.names(&[a, b]))),
            Def::Select(condition, yes, no) => Some(format!("select {}", self.names(&[condition, yes, no]))),
        };
        let number = self.value_numbers.len();
        self.value_numbers.insert(value, number);
        if let Some(computation) = computation {
            self.line(&format!("v{number} = {computation}"), values.origin(value));
        }
        format!("v{number}")
    }

    fn line(&mut self, line: &str, pc: u16) {
        // A module that was read from text has no memory to find its instructions in.
        let has_origins = !self.module.snapshots[self.function.snapshot].memory.is_empty();
        self.write(&format!("    {line}"), has_origins.then(|| self.module.describe(self.function, pc)));
    }

    fn write(&mut self, line: &str, comment: Option<String>) {
        self.text += &match comment {
            Some(comment) => format!("{line:<52} ; {comment}\n"),
            None => format!("{line}\n"),
        };
    }
}
