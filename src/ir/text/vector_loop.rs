//! A vector loop as text. It is one line, in which `s2` names the third instruction.
//!
//! ```text
//! v3: short = vector-loop short up v2 | load byte[v0] | splat #0003 | mul s0, s1 | store byte[v1], s2 | reduce add s2
//! ```

use super::{LANEWISE, TYPES, spell};
use crate::ir::{Output, Stream, Value, VectorInst, VectorLoop};

/// All that follows the word `vector-loop`.
pub(super) fn print(vector_loop: &VectorLoop, mut name: impl FnMut(Value) -> String) -> String {
    let direction = if vector_loop.descends { "down" } else { "up" };
    let mut parts =
        vec![format!("{} {direction} {}", spell(TYPES, vector_loop.lane.into()), name(vector_loop.iterations))];
    for &inst in &vector_loop.insts {
        let mut place = |stream: Stream| format!("{}[{}]", spell(TYPES, stream.width.into()), name(stream.first));
        parts.push(match inst {
            VectorInst::Load(stream) => format!("load {}", place(stream)),
            VectorInst::Store(stream, from) => format!("store {}, s{from}", place(stream)),
            VectorInst::Splat(value) => format!("splat {}", name(value)),
            VectorInst::Iteration => "iteration".to_owned(),
            VectorInst::Binary(op, a, b) => format!("{} s{a}, s{b}", spell(LANEWISE, op)),
            VectorInst::Shl(a, amount) => format!("shl s{a}, {}", name(amount)),
            VectorInst::Shr(a, amount) => format!("shr s{a}, {}", name(amount)),
            VectorInst::Blend(mask, yes, no) => format!("blend s{mask}, s{yes}, s{no}"),
        });
    }
    parts.extend(vector_loop.outputs.iter().map(|&output| match output {
        Output::Last(inst) => format!("last s{inst}"),
        Output::Reduce(op, inst) => format!("reduce {} s{inst}", spell(LANEWISE, op)),
    }));
    parts.join(" | ")
}

#[cfg(test)]
mod read {
    use super::*;
    use crate::ir::VectorInstId;
    use crate::ir::text::parse::{Parsed, Parser, numbered};

    impl Parser<'_> {
        pub(in crate::ir::text) fn vector_loop(&mut self, results: Vec<Value>) -> Parsed<VectorLoop> {
            let (lane, descends) = (self.one_of(TYPES)?.width(), self.one_of(&[(false, "up"), (true, "down")])?);
            let mut vector_loop =
                VectorLoop { lane, descends, iterations: self.value()?, insts: vec![], outputs: vec![], results };
            while self.accept("|") {
                if self.accept("last") {
                    vector_loop.outputs.push(Output::Last(self.inst_id()?));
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
                "blend" => VectorInst::Blend(self.inst_id()?, self.inst_id()?, self.inst_id()?),
                other => return Err(format!("there is no instruction `{other}`")),
            })
        }

        fn stream(&mut self) -> Parsed<Stream> {
            Ok(Stream { width: self.one_of(TYPES)?.width(), first: self.value()? })
        }

        fn inst_id(&mut self) -> Parsed<VectorInstId> {
            numbered(self.word()?, 's').ok_or_else(|| "an instruction is expected".to_owned())
        }
    }
}
