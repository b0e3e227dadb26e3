//! Runs a sweep, a step at a time for all the turns of a round.

use super::{Call, Checked, Evaluator, Host, operators};
use crate::ir::{Binary, Lanewise, Output, Step, Stream, Sweep, Type};
use uxnc_runtime::isa::Width;

impl<H: Host> Evaluator<'_, H> {
    pub(super) fn sweep(&mut self, call: &mut Call, sweep: &Sweep) -> Checked<()> {
        let (turns, lanes) = (call.get(sweep.turns)?, sweep.lanes());
        if turns == 0 || !(turns as usize).is_multiple_of(lanes) {
            return Err(format!("a sweep has {turns} turns"));
        }
        // For each step, what it has given in each turn so far.
        let mut given: Vec<Vec<u32>> = vec![Vec::new(); sweep.steps.len()];
        for first in (0..turns).step_by(lanes) {
            for (id, &step) in sweep.steps.iter().enumerate() {
                for turn in (first..).take(lanes) {
                    let number = self.step(call, sweep, step, turn, |id| given[id][turn as usize])?;
                    given[id].push(number);
                }
            }
        }
        for (&result, &output) in sweep.results.iter().zip(&sweep.outputs) {
            let combine = |earlier, later| match output {
                Output::Last(_) => later,
                Output::Total(op, _) => lanewise(op, sweep.lane, earlier, later),
            };
            call.frame.define(result, given[output.step()].iter().copied().reduce(combine).unwrap_or(0));
        }
        Ok(())
    }

    fn step(
        &mut self,
        call: &mut Call,
        sweep: &Sweep,
        step: Step,
        turn: u32,
        of: impl Fn(usize) -> u32,
    ) -> Checked<u32> {
        let (ty, mask) = (Type::from(sweep.lane), u32::from(sweep.lane.mask()));
        Ok(match step {
            Step::Spread(value) => call.get(value)?,
            Step::Turn => turn & mask,
            Step::Load(stream) => {
                let address = element(call, sweep, stream, turn)?;
                self.load_element(call, address, stream.width)?
            }
            Step::Store(stream, from) => {
                let address = element(call, sweep, stream, turn)?;
                self.store_element(call, address, stream.width, of(from))?;
                0
            }
            Step::Binary(op, a, b) => lanewise(op, sweep.lane, of(a), of(b)),
            Step::Shl(_, amount) | Step::Shr(_, amount) if call.get(amount)? > mask.ilog2() => {
                return Err("a lane is shifted by all its bits".into());
            }
            Step::Shl(a, amount) => operators::binary(Binary::Shl, ty, of(a), call.get(amount)?),
            Step::Shr(a, amount) => operators::binary(Binary::Shr, ty, of(a), call.get(amount)?),
            Step::Blend(bits, yes, no) => of(yes) & of(bits) | of(no) & !of(bits),
        })
    }
}

fn element(call: &mut Call, sweep: &Sweep, stream: Stream, turn: u32) -> Checked<u16> {
    let (first, size) = (i64::from(call.get(stream.first)?), stream.width.bytes() as i64);
    let address = first + i64::from(turn) * if sweep.descends { -size } else { size };
    if (0..=0x10000 - size).contains(&address) { Ok(address as u16) } else { Err("a stream wraps".into()) }
}

fn lanewise(op: Lanewise, lane: Width, a: u32, b: u32) -> u32 {
    let scalar = |op| operators::binary(op, lane.into(), a, b);
    let ones = u32::from(lane.mask());
    match op {
        Lanewise::Add => scalar(Binary::Add),
        Lanewise::Sub => scalar(Binary::Sub),
        Lanewise::Mul => scalar(Binary::Mul),
        Lanewise::And => a & b,
        Lanewise::Or => a | b,
        Lanewise::Xor => a ^ b,
        Lanewise::Min => a.min(b),
        Lanewise::Max => a.max(b),
        Lanewise::Eq => ones * scalar(Binary::Eq),
        Lanewise::Less => ones * scalar(Binary::Less),
        Lanewise::SignedLess => ones * scalar(Binary::SignedLess),
    }
}
