//! Reads the text form. Values come back just as they are written, unfolded, and only the verifier judges them.

use super::{BINARIES, HANDLERS, LANEWISE, REGISTERS, ROLES, SIDES, TYPES, UNARIES, Words};
use crate::ir::guards::Guardable;
use crate::ir::module::SnapshotMemory;
use crate::ir::ranges::Ranges;
use crate::ir::values::Bounds;
use crate::ir::{
    Block, BlockId, Def, Effect, End, Function, FunctionId, Inst, Module, Names, Output, Place, Stream, Type, Unary,
    Value, VectorInst, VectorInstId, VectorLoop,
};
use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashMap;
use uxnc_runtime::isa::{Dialect, Isa};

/// The error says what was wrong.
type Parsed<T> = Result<T, String>;

impl Module<'static> {
    /// The error names the line.
    pub fn parse(text: &str) -> Parsed<Self> {
        let module = Module {
            isa: Isa::CURRENT,
            functions: PrimaryMap::new(),
            source: None,
            names: Names::new(&[]),
            snapshots: vec![SnapshotMemory::default()],
            guardable: Guardable::default(),
        };
        let mut parser = Parser { module, words: Vec::new(), values: FxHashMap::default(), block: BlockId::ENTRY };
        for (number, line) in (1..).zip(text.lines()) {
            parser.line(line).map_err(|fault| format!("line {number}: {fault}: {line}"))?;
        }
        Ok(parser.module)
    }
}

struct Parser<'a> {
    module: Module<'static>,
    /// What is left of the line, last word first.
    words: Vec<&'a str>,
    /// The values of the function being read, by name, and the block being read.
    values: FxHashMap<&'a str, Value>,
    block: BlockId,
}

impl<'a> Parser<'a> {
    fn line(&mut self, line: &'a str) -> Parsed<()> {
        // Punctuation is only there for the eye.
        let code = line.split(';').next().unwrap_or_default();
        self.words = code.split([' ', ',', ':', '(', ')', '[', ']']).filter(|word| !word.is_empty()).rev().collect();
        let Some(&first) = self.words.last() else { return Ok(()) };
        if numbered(first, 'f').is_some() {
            self.heading()?;
        } else if self.module.functions.is_empty() {
            self.fact()?;
        } else if self.accept("assumes") {
            self.function().assumed = self.ranges()?;
        } else if self.accept("pins") {
            self.function().pinned = self.ranges()?;
        } else if numbered(first, 'b').is_some() {
            self.label()?;
        } else if self.function().blocks.is_empty() {
            return Err("a block must start first".to_owned());
        } else if self.words.iter().rev().nth(1) == Some(&"=") {
            self.computation()?;
        } else if let Some(end) = self.end()? {
            self.current().end = end;
        } else {
            let effect = self.effect()?;
            self.current().insts.push(Inst { pc: 0, effect });
        }
        self.words.last().map_or(Ok(()), |extra| Err(format!("`{extra}` is left over")))
    }

    fn fact(&mut self) -> Parsed<()> {
        match self.word()? {
            "dialect" => {
                let name = self.word()?;
                let dialect = Dialect::ALL.into_iter().find(|dialect| dialect.name() == name);
                self.module.isa = Isa::new(dialect.ok_or("there is no such dialect")?, false);
            }
            "assumable" => self.module.guardable.assumable = self.ranges()?,
            "pinnable" => self.module.guardable.pinnable = self.ranges()?,
            "table" => {
                let (table, snapshot) = (hex(self.word()?)?, self.snapshot()?);
                let targets = self.rest(|this| hex(this.word()?))?;
                self.module.snapshots[snapshot].jump_tables.insert(table, targets);
            }
            other => return Err(format!("`{other}` is not a fact about the program")),
        }
        Ok(())
    }

    fn heading(&mut self) -> Parsed<()> {
        self.expect(&format!("f{}", self.module.functions.len()))?;
        self.expect("=")?;
        let (role, keeps_popped) = (self.one_of(ROLES)?, self.accept("exact"));
        self.expect("at")?;
        let mut function = Function::new(String::new(), role, hex(self.word()?)?, self.snapshot()?);
        function.keeps_popped = keeps_popped;
        if self.accept("->") {
            function.results = self.rest(|this| this.one_of(TYPES))?;
        }
        self.module.functions.push(function);
        self.values.clear();
        Ok(())
    }

    fn label(&mut self) -> Parsed<()> {
        self.block = self.target()?;
        self.current().params = self.declarations()?;
        self.current().is_cold = self.accept("cold");
        if self.accept("ran") {
            self.current().weight = self.decimal()?;
        }
        if self.accept("missed") {
            self.current().misses = Some(self.decimal()?);
        }
        Ok(())
    }

    /// `v2 = add v0, v1`
    fn computation(&mut self) -> Parsed<()> {
        let name = self.word()?;
        self.expect("=")?;
        let of_tops: Words<fn(i32) -> Unary> =
            &[(Unary::Pushed, "pushed"), (Unary::Under, "under"), (Unary::Over, "over")];
        let (ty, def) = if let Some(with_number) = self.maybe_one_of(of_tops) {
            let (top, op) = (self.value()?, with_number(self.decimal()?));
            (op.result_type(), Def::Unary(op, top))
        } else if self.accept("select") {
            let (condition, yes, no) = (self.value()?, self.value()?, self.value()?);
            (self.function().values.ty(yes), Def::Select(condition, yes, no))
        } else if let Some(op) = self.maybe_one_of(UNARIES) {
            (op.result_type(), Def::Unary(op, self.value()?))
        } else {
            let (op, a, b) = (self.one_of(BINARIES)?, self.value()?, self.value()?);
            (op.result_type(self.function().values.ty(a)), Def::Binary(op, a, b))
        };
        let value = self.function().values.verbatim(ty, def);
        self.define(name, value).map(drop)
    }

    fn effect(&mut self) -> Parsed<Effect> {
        let results = self.declarations()?;
        if !results.is_empty() {
            self.expect("=")?;
        }
        Ok(match (self.word()?, &results[..]) {
            ("load", &[result]) => Effect::Load { result, place: self.place()? },
            ("store", []) => Effect::Store { place: self.place()?, value: self.value()? },
            ("device", &[result]) => Effect::Device { result, handler: self.one_of(HANDLERS)?, port: self.value()? },
            (word @ ("move" | "move-recentring"), &[result]) => Effect::MoveTop {
                result,
                side: self.one_of(SIDES)?,
                top: self.value()?,
                by: self.decimal()?,
                recentres: word != "move",
            },
            ("call", _) => {
                let callee = numbered(self.word()?, 'f').map(FunctionId::new).ok_or("a function is expected")?;
                Effect::Call { results, callee, args: self.rest(Self::value)? }
            }
            ("call-unit", &[result]) => Effect::CallUnit { result, target: self.value()? },
            ("vector-loop", _) => Effect::VectorLoop(Box::new(self.vector_loop(results)?)),
            ("stop", []) => Effect::Stop,
            (other, _) => return Err(format!("there is no effect `{other}` with {} results", results.len())),
        })
    }

    fn vector_loop(&mut self, results: Vec<Value>) -> Parsed<VectorLoop> {
        let (lane, descends) = (self.one_of(TYPES)?.width(), self.one_of(&[(false, "up"), (true, "down")])?);
        let mut vector_loop =
            VectorLoop { lane, descends, iterations: self.value()?, insts: vec![], outputs: vec![], results };
        while self.accept("|") {
            if self.accept("last") {
                vector_loop.outputs.push(Output::Last(self.inst_id()?));
            } else if self.accept("first") {
                vector_loop.outputs.push(Output::First(self.inst_id()?));
            } else if self.accept("up-to-last") {
                vector_loop.outputs.push(Output::UpToLast(self.inst_id()?));
            } else if self.accept("last-where") {
                vector_loop.outputs.push(Output::LastWhere(self.inst_id()?, self.inst_id()?));
            } else if self.accept("reduce") {
                vector_loop.outputs.push(Output::Reduce(self.one_of(LANEWISE)?, self.inst_id()?));
            } else {
                vector_loop.insts.push(self.inst()?);
            }
        }
        Ok(vector_loop)
    }

    fn inst(&mut self) -> Parsed<VectorInst> {
        if let Some(op) = self.maybe_one_of(LANEWISE) {
            return Ok(VectorInst::Binary(op, self.inst_id()?, self.inst_id()?));
        }
        Ok(match self.word()? {
            "load" => VectorInst::Load(self.stream()?),
            "store" => VectorInst::Store(self.stream()?, self.inst_id()?),
            "splat" => VectorInst::Splat(self.value()?),
            "iteration" => VectorInst::Iteration,
            "shl" => VectorInst::Shl(self.inst_id()?, self.value()?),
            "shr" => VectorInst::Shr(self.inst_id()?, self.value()?),
            "total" => VectorInst::Total(self.one_of(LANEWISE)?, self.inst_id()?, self.value()?),
            "blend" => VectorInst::Blend(self.inst_id()?, self.inst_id()?, self.inst_id()?),
            other => return Err(format!("there is no instruction `{other}`")),
        })
    }

    fn stream(&mut self) -> Parsed<Stream> {
        let (width, first) = (self.one_of(TYPES)?.width(), self.value()?);
        let stride = if self.accept("every") { self.word()?.parse().ok() } else { Some(width.bytes() as u16) };
        let inner_step = if self.accept("inner") { self.decimal()? } else { 0 };
        Ok(Stream { first, width, stride: stride.ok_or("a stride is expected")?, inner_step })
    }

    fn inst_id(&mut self) -> Parsed<VectorInstId> {
        numbered(self.word()?, 's').ok_or_else(|| "an instruction is expected".to_owned())
    }

    fn place(&mut self) -> Parsed<Place> {
        if let Some(side) = self.maybe_one_of(SIDES) {
            return Ok(Place::Ring { side, top: self.value()?, depth: self.decimal()? });
        }
        Ok(match self.word()? {
            "memory" => Place::Memory(self.value()?),
            "zero-page" => Place::ZeroPage(self.value()?),
            "port" => Place::Port(self.value()?),
            "screen" => Place::Register(self.one_of(REGISTERS)?),
            "top" => Place::Top(self.one_of(SIDES)?),
            "pointer" => Place::Pointer { side: self.one_of(SIDES)?, top: self.value()? },
            "exhausted" => Place::Exhausted,
            other => return Err(format!("there is no place `{other}`")),
        })
    }

    /// `None` if the line is not an end.
    fn end(&mut self) -> Parsed<Option<End>> {
        let word = self.word()?;
        Ok(Some(match word {
            "unreachable" => End::Unreachable,
            "jump" => End::Jump(self.target()?, self.rest(Self::value)?),
            "if" => End::Branch { condition: self.value()?, yes: self.target()?, no: self.target_after("else")? },
            "switch" => {
                let (value, mut cases) = (self.value()?, Vec::new());
                while !self.accept("else") {
                    cases.push((hex(self.word()?)?, self.target()?));
                }
                End::Switch { value, cases, default: self.target()? }
            }
            "guard" => End::Guard {
                width: self.one_of(TYPES)?.width(),
                address: self.value()?,
                byte: if self.accept("unless") { Some(self.value()?) } else { None },
                hit: self.target_after("hit")?,
                clear: self.target_after("else")?,
            },
            "return" => End::Return(self.rest(Self::value)?),
            "transfer" => End::Transfer(self.value()?),
            "side-exit" => End::SideExit(self.value()?),
            _ => {
                self.words.push(word);
                return Ok(None);
            }
        }))
    }

    /// Any number of `v0: byte`.
    fn declarations(&mut self) -> Parsed<Vec<Value>> {
        let mut values = Vec::new();
        while let Some(name) = self.words.pop_if(|word| numbered(word, 'v').is_some()) {
            let ty = self.one_of(TYPES)?;
            let (min, max) = if self.accept("within") { range(self.word()?)? } else { (0, ty.width().mask()) };
            let value = self.function().values.bounded(ty, Bounds { min, max });
            values.push(self.define(name, value)?);
        }
        Ok(values)
    }

    fn define(&mut self, name: &'a str, value: Value) -> Parsed<Value> {
        self.values.insert(name, value).map_or(Ok(value), |_| Err(format!("{name} is defined already")))
    }

    fn value(&mut self) -> Parsed<Value> {
        let word = self.word()?;
        let Some(digits) = word.strip_prefix('#') else {
            return self.values.get(word).copied().ok_or(format!("{word} is not defined above"));
        };
        let ty = if digits.len() <= 2 { Type::Byte } else { Type::Short };
        Ok(self.function().values.constant(ty, hex(digits)?))
    }

    /// A block may be named before it is written.
    fn target(&mut self) -> Parsed<BlockId> {
        let id = numbered(self.word()?, 'b').ok_or("a block is expected")?;
        let blocks = &mut self.function().blocks;
        while blocks.len() <= id {
            blocks.push(Block::default());
        }
        Ok(BlockId::new(id))
    }

    fn target_after(&mut self, word: &str) -> Parsed<BlockId> {
        self.expect(word)?;
        self.target()
    }

    fn snapshot(&mut self) -> Parsed<usize> {
        let snapshot = if self.accept("in") { self.decimal()? } else { 0 };
        let snapshots = &mut self.module.snapshots;
        snapshots.resize_with(snapshots.len().max(snapshot + 1), SnapshotMemory::default);
        Ok(snapshot)
    }

    fn ranges(&mut self) -> Parsed<Ranges> {
        let mut ranges = Ranges::default();
        while let Some(word) = self.words.pop() {
            let (first, last) = range(word)?;
            ranges.insert(first..=last);
        }
        Ok(ranges)
    }

    /// Items up to the end of the line.
    fn rest<T>(&mut self, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.words.is_empty() {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn maybe_one_of<T: Copy>(&mut self, words: Words<T>) -> Option<T> {
        words.iter().find(|(_, word)| self.accept(word)).map(|&(thing, _)| thing)
    }

    fn one_of<T: Copy>(&mut self, words: Words<T>) -> Parsed<T> {
        let choices = || words.iter().map(|&(_, word)| word).collect::<Vec<_>>().join(", ");
        self.maybe_one_of(words).ok_or_else(|| format!("one of {} is expected", choices()))
    }

    fn decimal<T: std::str::FromStr>(&mut self) -> Parsed<T> {
        let word = self.word()?;
        word.parse().map_err(|_| format!("`{word}` is not a number"))
    }

    fn word(&mut self) -> Parsed<&'a str> {
        self.words.pop().ok_or_else(|| "the line ends too soon".to_owned())
    }

    fn accept(&mut self, wanted: &str) -> bool {
        self.words.pop_if(|word| *word == wanted).is_some()
    }

    fn expect(&mut self, wanted: &str) -> Parsed<()> {
        if self.accept(wanted) { Ok(()) } else { Err(format!("`{wanted}` is expected")) }
    }

    fn function(&mut self) -> &mut Function {
        self.module.functions.values_mut().next_back().expect("facts are all that comes before a function")
    }

    fn current(&mut self) -> &mut Block {
        let block = self.block;
        &mut self.function().blocks[block]
    }
}

/// The number in a name such as `b12`.
fn numbered(word: &str, letter: char) -> Option<usize> {
    word.strip_prefix(letter)?.parse().ok()
}

/// `0100-0137`, or one address.
fn range(word: &str) -> Parsed<(u16, u16)> {
    let (first, last) = word.split_once('-').unwrap_or((word, word));
    Ok((hex(first)?, hex(last)?))
}

fn hex(word: &str) -> Parsed<u16> {
    u16::from_str_radix(word, 16).map_err(|_| format!("`{word}` is not hex"))
}
