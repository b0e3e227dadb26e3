//! Recognising a ROM from another era. The result is only ever a hint: no file states its age.

use super::trace::Traces;
use super::tracer::Tracer;
use crate::analysis;
use crate::asm::Diagnostic;
use uxnc_runtime::isa::{Dialect, Isa, Op, RESET, Side};

/// `LIT` until August 2021.
const OLD_LITERAL: u8 = 0x01;
/// `DEO`, `DEO2` and the conditional jump, which often follow a literal: in `uxambly`, and in the months after it.
const UXAMBLY_AFTER_LITERAL: [u8; 3] = [0x0f, 0x2f, 0x15];
const MID_2021_AFTER_LITERAL: [u8; 3] = [0x17, 0x37, 0x0d];

/// A warning if the ROM seems to be for an older opcode table than today's, with which it is about to be read.
pub fn hint_for_rom(rom: &[u8], chosen: Dialect) -> Option<Diagnostic> {
    if !matches!(chosen, Dialect::Current | Dialect::Y2023) {
        return None;
    }
    let suggest = |dialect: Dialect, sign: &str| {
        let name = dialect.name();
        let warning = Diagnostic::warning(format!("this ROM seems to be in the `{name}` dialect"));
        warning.note(sign).help(format!("if it is that old, pass `--dialect {name}`"))
    };
    let first = Isa::CURRENT.decode(*rom.first()?);
    let bad_start = format!("today it would start with `{}` on an empty stack", Isa::CURRENT.spell(first));
    match first.op {
        Op::Inc if !first.keep && is_uxambly(rom) => Some(suggest(Dialect::Uxambly, &bad_start)),
        Op::Inc if !first.keep => Some(
            Diagnostic::warning("this ROM seems to be from between May and August 2021, which no `--dialect` covers")
                .note(bad_start),
        ),
        Op::Jci => Some(suggest(Dialect::Y2021, &bad_start)),
        _ => runs_better_in_2021(rom).then(|| suggest(Dialect::Y2021, "its stacks balance better with those opcodes")),
    }
}

fn is_uxambly(rom: &[u8]) -> bool {
    let count = |opcodes: [u8; 3]| rom.windows(3).filter(|w| w[0] == OLD_LITERAL && opcodes.contains(&w[2])).count();
    count(UXAMBLY_AFTER_LITERAL) > count(MID_2021_AFTER_LITERAL)
}

fn runs_better_in_2021(rom: &[u8]) -> bool {
    let trace = |dialect| {
        let code = analysis::unexplored(Isa::new(dialect, false), rom);
        Tracer::new(&code, None).trace(std::iter::empty())
    };
    let today = trace(Dialect::Current);
    // 2021 had no immediate jumps, but until late that year its literals had their numbers.
    let first = Isa::CURRENT.decode(rom[0]);
    let may_be_old = today.immediate_targets.is_empty() || (first.op == Op::Lit && !first.short && !first.ret);
    if !may_be_old {
        return false;
    }
    let old = trace(Dialect::Y2021);
    // A walk that is lost before reset ends has few faults, which counts only against jumps that no program would make.
    let is_telling = !old.vectors[&RESET].breaks.is_empty() || wild_jumps(&today, rom) > 0;
    is_telling && faults(&old, rom) < faults(&today, rom)
}

fn faults(traces: &Traces, rom: &[u8]) -> usize {
    let meetings = traces.all().flat_map(|trace| &trace.meetings);
    let breaks = traces.vectors.values().flat_map(|trace| &trace.breaks);
    meetings.filter(|meeting| meeting.side == Side::Work).count()
        + breaks.filter(|end| end.is_counted && end.depths[Side::Work] != 0).count()
        + wild_jumps(traces, rom)
}

fn wild_jumps(traces: &Traces, rom: &[u8]) -> usize {
    let inside = usize::from(RESET)..=usize::from(RESET) + rom.len();
    traces.immediate_targets.iter().filter(|&&target| !inside.contains(&target.into())).count()
}
