//! Makes a failing program small, and writes it as Uxntal.

use super::{Case, Hints, Tally, native};
use uxnc_runtime::isa::{Instr, Op};

/// A description of the failure, with the smallest program found that still fails.
pub fn report(mut case: Case) -> String {
    let fails = |case: &Case| native::watched(case.seed, || case.compare(&mut Tally::default())).err();
    let plainer = Case { hints: Hints::None, ..case.clone() };
    if fails(&plainer).is_some() {
        case = plainer;
    }
    // Removing bytes would move every address, so they become BRK, or an instruction that does nothing.
    let idle = [Op::Nop, Op::Pop]
        .into_iter()
        .find_map(|op| case.isa.encode(Instr { op, short: false, ret: false, keep: op == Op::Pop }));
    let fillers = [0, idle.expect("every dialect can idle")];
    for length in [64, 16, 8, 4, 3, 2, 1] {
        for start in (0..case.rom.len()).step_by((length / 4).max(1)) {
            for filler in fillers {
                let mut smaller = case.clone();
                let part = &mut smaller.rom[start..case.rom.len().min(start + length)];
                if part.iter().any(|&byte| byte != 0 && byte != filler) {
                    part.fill(filler);
                    case = if fails(&smaller).is_some() { smaller } else { case };
                }
            }
        }
    }
    let Case { seed, isa, optimise, exact_stacks, hints, .. } = case;
    let difference = fails(&case).unwrap_or_default();
    format!(
        "seed {seed}: {difference}\n( {isa:?}, optimise {optimise}, exact stacks {exact_stacks}, hints {hints:?} )\n{}",
        source(&case)
    )
}

fn source(case: &Case) -> String {
    let mut text = String::new();
    let (mut at, mut is_placed) = (0, false);
    while let Some(&byte) = case.rom.get(at) {
        let instr = case.isa.decode(byte);
        let bytes = &case.rom[at..case.rom.len().min(at + usize::from(instr.size()))];
        if byte != 0 && !is_placed {
            text += &format!("\n|{:04x}", 0x100 + at);
        }
        is_placed = byte != 0 && !instr.op.is_control();
        let has_mnemonic = !matches!(instr.op, Op::Jci | Op::Jmi | Op::Jsi) && case.isa.encode(instr) == Some(byte);
        if byte != 0 {
            text += &if has_mnemonic { format!(" {}", case.isa.spell(instr)) } else { format!(" {byte:02x}") };
            text.extend(bytes[1..].iter().map(|byte| format!(" {byte:02x}")));
        }
        at += bytes.len();
    }
    text
}
