//! Runs a vector loop as SIMD code would: each instruction for all the lanes, before the next instruction.

use super::{Call, Checked, Evaluator, Host, operators};
use crate::ir::{Binary, JAMMED_VECTORS, Lanewise, Output, Stream, Type, VectorInst, VectorLoop};
use uxnc_runtime::isa::Width;

impl<H: Host> Evaluator<'_, H> {
    pub(super) fn vector_loop(&mut self, call: &mut Call, vector_loop: &VectorLoop) -> Checked<()> {
        let (iterations, lanes) = (call.get(vector_loop.iterations)?, vector_loop.lanes());
        if iterations == 0 || !((iterations as usize).is_multiple_of(lanes) || vector_loop.sought().is_some()) {
            return Err(format!("a vector loop has {iterations} iterations"));
        }
        // For each instruction, what it has given in each iteration so far.
        let mut given: Vec<Vec<u32>> = vec![Vec::new(); vector_loop.insts.len()];
        let together = if vector_loop.has_total() { JAMMED_VECTORS * lanes } else { lanes };
        let outer: Vec<usize> = (0..given.len()).filter(|&id| !vector_loop.is_inner(id)).collect();
        for first in (0..iterations).step_by(together) {
            for &id in &outer {
                for iteration in (first..iterations).take(together) {
                    let (inst, of) = (vector_loop.insts[id], |id: usize| given[id][iteration as usize]);
                    let number = self.inst(call, vector_loop, inst, (iteration, 0), &of)?;
                    given[id].push(number);
                }
            }
            if vector_loop.sought().is_some_and(|id| given[id][first as usize..].iter().any(|&lane| lane != 0)) {
                break;
            }
        }
        for (&result, &output) in vector_loop.results.iter().zip(&vector_loop.outputs) {
            let lanes = &given[output.inst()];
            let set_in = |mask: usize| -> Checked<Vec<usize>> {
                let is_mask = given[mask].iter().all(|&lane| lane == 0 || lane == u32::from(vector_loop.lane.mask()));
                let set = (0..given[mask].len()).filter(|&iteration| given[mask][iteration] != 0);
                if is_mask { Ok(set.collect()) } else { Err("a lane of a mask is neither set nor clear".into()) }
            };
            let number = match output {
                Output::Last(_) => lanes.last().copied(),
                Output::Reduce(op, _) => lanes.iter().copied().reduce(|a, b| lanewise(op, vector_loop.lane, a, b)),
                Output::First(mask) => Some(set_in(mask)?.first().map_or(iterations, |&first| first as u32)),
                Output::UpToLast(mask) => set_in(mask)?.last().map(|&last| last as u32 + 1),
                Output::LastWhere(mask, _) => set_in(mask)?.last().map(|&last| lanes[last]),
            };
            call.frame.define(result, number.unwrap_or(0));
        }
        Ok(())
    }

    /// The position is the numbers of the iteration and of the inner iteration.
    fn inst(
        &mut self,
        call: &mut Call,
        vector_loop: &VectorLoop,
        inst: VectorInst,
        position @ (iteration, _): (u32, u32),
        of: &dyn Fn(usize) -> u32,
    ) -> Checked<u32> {
        let (ty, mask) = (Type::from(vector_loop.lane), u32::from(vector_loop.lane.mask()));
        Ok(match inst {
            VectorInst::Splat(value) => call.get(value)?,
            VectorInst::Iteration => iteration & mask,
            VectorInst::Load(stream) => {
                let address = element(call, vector_loop, stream, position)?;
                self.load_element(call, address, stream.width)?
            }
            VectorInst::Store(stream, from) => {
                let address = element(call, vector_loop, stream, position)?;
                self.store_element(call, address, stream.width, of(from))?;
                0
            }
            VectorInst::Binary(op, a, b) => lanewise(op, vector_loop.lane, of(a), of(b)),
            VectorInst::Shl(_, amount) | VectorInst::Shr(_, amount) if call.get(amount)? > mask.ilog2() => {
                return Err("a lane is shifted by all its bits".into());
            }
            VectorInst::Shl(a, amount) => operators::binary(Binary::Shl, ty, of(a), call.get(amount)?),
            VectorInst::Shr(a, amount) => operators::binary(Binary::Shr, ty, of(a), call.get(amount)?),
            VectorInst::Blend(bits, yes, no) => of(yes) & of(bits) | of(no) & !of(bits),
            VectorInst::Total(op, term, iterations) => {
                let (inner, mut terms) = (vector_loop.inner_insts(term), Vec::new());
                for inner_iteration in 0..call.get(iterations)? {
                    let mut given = vec![None; term + 1];
                    for &id in &inner {
                        let of = |id: usize| given[id].unwrap_or_else(|| of(id));
                        given[id] = Some(self.inst(
                            call,
                            vector_loop,
                            vector_loop.insts[id],
                            (iteration, inner_iteration),
                            &of,
                        )?);
                    }
                    terms.push(given[term].unwrap_or_else(|| of(term)));
                }
                terms.into_iter().reduce(|a, b| lanewise(op, vector_loop.lane, a, b)).ok_or("a total has no terms")?
            }
        })
    }
}

fn element(call: &mut Call, vector_loop: &VectorLoop, stream: Stream, (iteration, inner): (u32, u32)) -> Checked<u16> {
    let (first, size) = (i64::from(call.get(stream.first)?), stream.width.bytes() as i64);
    let first = first + i64::from(inner) * i64::from(stream.inner_step);
    let moved = i64::from(iteration) * i64::from(stream.stride);
    let address = if vector_loop.descends { first - moved } else { first + moved };
    if (0..=0x10000 - size).contains(&address) { Ok(address as u16) } else { Err("a stream wraps".into()) }
}

fn lanewise(op: Lanewise, lane: Width, a: u32, b: u32) -> u32 {
    let scalar = |op| operators::binary(op, lane.into(), a, b);
    let ones = u32::from(lane.mask());
    match op {
        Lanewise::Add => scalar(Binary::Add),
        Lanewise::Sub => scalar(Binary::Sub),
        Lanewise::Mul => scalar(Binary::Mul),
        Lanewise::Div => scalar(Binary::Div),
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
