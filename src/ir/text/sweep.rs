//! A sweep as text. It is one line, in which `s2` names the third step.
//!
//! ```text
//! v3: short = sweep short up v2 | load byte[v0] | spread #0003 | mul s0, s1 | store byte[v1], s2 | total add s2
//! ```

use super::{LANEWISE, TYPES, spell};
use crate::ir::{Output, Step, Stream, Sweep, Value};

/// All that follows the word `sweep`.
pub(super) fn print(sweep: &Sweep, mut name: impl FnMut(Value) -> String) -> String {
    let direction = if sweep.descends { "down" } else { "up" };
    let mut parts = vec![format!("{} {direction} {}", spell(TYPES, sweep.lane.into()), name(sweep.turns))];
    for &step in &sweep.steps {
        let mut place = |stream: Stream| format!("{}[{}]", spell(TYPES, stream.width.into()), name(stream.first));
        parts.push(match step {
            Step::Load(stream) => format!("load {}", place(stream)),
            Step::Store(stream, from) => format!("store {}, s{from}", place(stream)),
            Step::Spread(value) => format!("spread {}", name(value)),
            Step::Turn => "turn".to_owned(),
            Step::Binary(op, a, b) => format!("{} s{a}, s{b}", spell(LANEWISE, op)),
            Step::Shl(a, amount) => format!("shl s{a}, {}", name(amount)),
            Step::Shr(a, amount) => format!("shr s{a}, {}", name(amount)),
            Step::Blend(mask, yes, no) => format!("blend s{mask}, s{yes}, s{no}"),
        });
    }
    parts.extend(sweep.outputs.iter().map(|&output| match output {
        Output::Last(step) => format!("last s{step}"),
        Output::Total(op, step) => format!("total {} s{step}", spell(LANEWISE, op)),
    }));
    parts.join(" | ")
}

#[cfg(test)]
mod read {
    use super::*;
    use crate::ir::StepId;
    use crate::ir::text::parse::{Parsed, Parser, numbered};

    impl Parser<'_> {
        pub(in crate::ir::text) fn sweep(&mut self, results: Vec<Value>) -> Parsed<Sweep> {
            let (lane, descends) = (self.one_of(TYPES)?.width(), self.one_of(&[(false, "up"), (true, "down")])?);
            let mut sweep = Sweep { lane, descends, turns: self.value()?, steps: vec![], outputs: vec![], results };
            while self.accept("|") {
                if self.accept("last") {
                    sweep.outputs.push(Output::Last(self.step_id()?));
                } else if self.accept("total") {
                    sweep.outputs.push(Output::Total(self.one_of(LANEWISE)?, self.step_id()?));
                } else {
                    sweep.steps.push(self.step()?);
                }
            }
            Ok(sweep)
        }

        fn step(&mut self) -> Parsed<Step> {
            if let Some(op) = self.maybe_one_of(LANEWISE) {
                return Ok(Step::Binary(op, self.step_id()?, self.step_id()?));
            }
            Ok(match self.word()? {
                "load" => Step::Load(self.stream()?),
                "store" => Step::Store(self.stream()?, self.step_id()?),
                "spread" => Step::Spread(self.value()?),
                "turn" => Step::Turn,
                "shl" => Step::Shl(self.step_id()?, self.value()?),
                "shr" => Step::Shr(self.step_id()?, self.value()?),
                "blend" => Step::Blend(self.step_id()?, self.step_id()?, self.step_id()?),
                other => return Err(format!("there is no step `{other}`")),
            })
        }

        fn stream(&mut self) -> Parsed<Stream> {
            Ok(Stream { width: self.one_of(TYPES)?.width(), first: self.value()? })
        }

        fn step_id(&mut self) -> Parsed<StepId> {
            numbered(self.word()?, 's').ok_or_else(|| "a step is expected".to_owned())
        }
    }
}
