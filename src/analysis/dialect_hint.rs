//! Recognising a ROM from another era. The result is only ever a hint: no file states its age.

use super::paths::Tracer;
use crate::asm::{Diagnostic, Warning};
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
        let warning =
            Diagnostic::warning(Warning::OtherDialect, format!("this ROM seems to be in the `{name}` dialect"));
        warning.note(sign).help(format!("if it is that old, pass `--dialect {name}`"))
    };
    let first = Isa::CURRENT.decode(*rom.first()?);
    let bad_start = format!("today it would start with `{}` on an empty stack", Isa::CURRENT.spell(first));
    match first.op {
        Op::Inc if !first.keep && is_uxambly(rom) => Some(suggest(Dialect::Uxambly, &bad_start)),
        Op::Inc if !first.keep => Some(
            Diagnostic::warning(
                Warning::OtherDialect,
                "this ROM seems to be from between May and August 2021, which no `--dialect` covers",
            )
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

/// Late in 2021 only the five shuffles had other numbers, so the ROM is followed with both tables. Wrong advice breaks
/// a working program, so today's gets the benefit of every doubt.
fn runs_better_in_2021(rom: &[u8]) -> bool {
    let today = Symptoms::of(rom, Dialect::Current);
    if today.has_immediate_jumps {
        // 2021 had none. Until late that year its literals had their numbers, but those make no sense as distances.
        let first = Isa::CURRENT.decode(rom[0]);
        let starts_with_lit = first.op == Op::Lit && !first.short && !first.ret;
        if !starts_with_lit || today.wild_jumps == 0 {
            return false;
        }
    }
    let old = Symptoms::of(rom, Dialect::Y2021);
    // That machine stopped at an underflow.
    let could_run = old.underflows == 0;
    // A walk that is lost before reset ends meets little, which counts only against jumps that no program would make.
    let is_telling = old.reset_ends || today.wild_jumps > 0;
    // Small programs often leave bytes on the stack, and a shuffle that pushes less would seem to cure that.
    could_run && is_telling && old.faults() + old.leaks < today.faults()
}

/// What is odd about a ROM when it is read in one dialect. The counts are of the working stack.
struct Symptoms {
    underflows: usize,
    /// The ends of vectors at which bytes are left.
    leaks: usize,
    /// The places where paths meet at different depths.
    meetings: usize,
    /// The immediate jumps that lead out of the ROM.
    wild_jumps: usize,
    has_immediate_jumps: bool,
    reset_ends: bool,
}

impl Symptoms {
    fn of(rom: &[u8], dialect: Dialect) -> Self {
        let code = super::unexplored(Isa::new(dialect, false), rom);
        let traces = Tracer::new(&code, None).trace(std::iter::empty());
        let reset = &traces.vectors[&RESET];
        let ends = traces.vectors.values().flat_map(|trace| &trace.breaks).filter(|end| end.is_counted);
        let depths_at_ends = ends.map(|end| end.depths[Side::Work]);
        // Any other vector may use what reset left, as long as it puts as much back.
        let reset_underflows = reset.deepest[Side::Work].bytes > 0;
        let meetings = traces.all().flat_map(|trace| &trace.meetings);
        let inside = usize::from(RESET)..=usize::from(RESET) + rom.len();
        Self {
            underflows: usize::from(reset_underflows) + depths_at_ends.clone().filter(|&depth| depth < 0).count(),
            leaks: depths_at_ends.filter(|&depth| depth > 0).count(),
            meetings: meetings.filter(|meeting| meeting.side == Side::Work).count(),
            wild_jumps: traces.immediate_targets.iter().filter(|&&target| !inside.contains(&target.into())).count(),
            has_immediate_jumps: !traces.immediate_targets.is_empty(),
            reset_ends: !reset.breaks.is_empty(),
        }
    }

    fn faults(&self) -> usize {
        self.underflows + self.meetings + self.wild_jumps
    }
}
