//! The IR as text, for `--emit ir`.

use super::{Def, Effect, End, Function, Place, Type, Value};
use rustc_hash::FxHashSet;
use std::fmt::Write;

impl Function {
    /// `describe` names the instruction at an address. Each value is shown where it is first needed.
    pub fn listing(&self, describe: &dyn Fn(u16) -> String) -> String {
        let mut printer = Printer { function: self, describe, shown: FxHashSet::default(), text: String::new() };
        for id in self.cfg().order {
            let block = &self.blocks[id];
            let params: Vec<_> =
                block.params.iter().map(|&p| format!("{}: {:?}", printer.name(p), self.values.ty(p))).collect();
            let note = if block.is_cold { " cold".to_owned() } else { format!(" ran {}", block.weight) };
            printer.text += &format!("b{id}({}):{note}\n", params.join(", ").to_lowercase());
            for inst in &block.insts {
                let line = printer.effect(&inst.effect);
                printer.line(&line, inst.pc);
            }
            let line = printer.end(&block.end);
            printer.line(&line, block.end_pc);
        }
        printer.text
    }
}

struct Printer<'a> {
    function: &'a Function,
    describe: &'a dyn Fn(u16) -> String,
    shown: FxHashSet<Value>,
    text: String,
}

impl Printer<'_> {
    fn line(&mut self, line: &str, pc: u16) {
        writeln!(self.text, "    {:<48} ; {}", line.to_lowercase(), (self.describe)(pc))
            .expect("a string takes any text");
    }

    fn name(&mut self, value: Value) -> String {
        let values = &self.function.values;
        let op = match values.def(value) {
            Def::Constant(constant) if values.ty(value) == Type::Byte => return format!("#{constant:02x}"),
            Def::Constant(constant) => return format!("#{constant:04x}"),
            Def::Unary(op, _) if self.shown.insert(value) => Some(format!("{op:?}")),
            Def::Binary(op, ..) if self.shown.insert(value) => Some(format!("{op:?}")),
            _ => None,
        };
        if let Some(op) = op {
            let operands = self.names(&values.operands(value).collect::<Vec<_>>());
            self.line(&format!("v{} = {op} {operands}", value.index()), values.origin(value));
        }
        format!("v{}", value.index())
    }

    fn names(&mut self, values: &[Value]) -> String {
        values.iter().map(|&value| self.name(value)).collect::<Vec<_>>().join(", ")
    }

    fn place(&mut self, place: Place) -> String {
        match place {
            Place::Memory(address) => format!("memory[{}]", self.name(address)),
            Place::ZeroPage(address) => format!("zero-page[{}]", self.name(address)),
            Place::Port(port) => format!("port[{}]", self.name(port)),
            Place::Register(register) => format!("screen.{register:?}"),
            Place::Ring { side, top, depth } => format!("{side:?}[{} {depth:+}]", self.name(top)),
            Place::Top(side) => format!("{side:?}.top"),
            Place::Pointer(side) => format!("{side:?}.pointer"),
            Place::Exhausted => "native-stack-exhausted".to_owned(),
        }
    }

    fn effect(&mut self, effect: &Effect) -> String {
        match effect {
            Effect::Load { result, place } => {
                format!("{} = {:?} {}", self.name(*result), self.function.values.ty(*result), self.place(*place))
            }
            Effect::Store { place, value } => format!("{} = {}", self.place(*place), self.name(*value)),
            Effect::Device { result, handler, port } => {
                format!("{} = device {handler:?} {}", self.name(*result), self.name(*port))
            }
            Effect::MoveTop { result, side, top, by } => {
                format!("{} = move {side:?} {} {by:+}", self.name(*result), self.name(*top))
            }
            Effect::Call { results, routine, args } => {
                format!("{} = call {routine:04x}({})", self.names(results), self.names(args))
            }
            Effect::CallUnit { result, target } => format!("{} = call unit {}", self.name(*result), self.name(*target)),
            Effect::Stop => "stop".to_owned(),
        }
    }

    fn end(&mut self, end: &End) -> String {
        match end {
            End::Unreachable => "unreachable".to_owned(),
            End::Jump(target, args) => format!("jump b{target}({})", self.names(args)),
            End::Branch { condition, yes, no } => format!("if {} b{yes} else b{no}", self.name(*condition)),
            End::Switch { value, cases, default } => {
                let cases: String = cases.iter().map(|(case, block)| format!("{case:04x} b{block}, ")).collect();
                format!("switch {}: {cases}else b{default}", self.name(*value))
            }
            End::Return(values) => format!("return {}", self.names(values)),
            End::Transfer(target) => format!("transfer {}", self.name(*target)),
            End::Leave(exit) => {
                let [work, ret] =
                    exit.stacks.each_ref().map(|(moved, held)| format!("{moved:+} [{}]", self.names(held)));
                format!("leave {} work {work} return {ret}", self.name(exit.status))
            }
        }
    }
}
