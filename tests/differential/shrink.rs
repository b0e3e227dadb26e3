//! Makes a failing program small, and writes it as Uxntal.

use super::{Case, Hints, Tally, assemble, native};
use uxnc_runtime::isa::{Instr, Op};

/// A description of the failure, with the smallest program found that still fails.
pub fn report(mut case: Case) -> String {
    let plainer = Case { hints: Hints::None, ..case.clone() };
    if difference(&plainer).is_some() {
        case = plainer;
    }
    case = if case.source.is_some() { without_lines(case) } else { without_bytes(case) };
    let difference = difference(&case).unwrap_or_default();
    let text = case.source.clone().unwrap_or_else(|| listing(&case));
    format!("seed {}: {difference}\n( {} )\n{text}", case.seed, case.settings())
}

fn difference(case: &Case) -> Option<String> {
    native::watched(case.seed, || case.compare(&mut Tally::default())).err()
}

/// Takes out runs of lines, for as long as what is left assembles and fails.
fn without_lines(mut case: Case) -> Case {
    let source = case.source.clone().unwrap_or_default();
    let mut lines: Vec<&str> = source.lines().collect();
    for length in [256, 64, 16, 8, 6, 5, 4, 3, 2, 1, 3, 2, 1] {
        let mut start = 0;
        while start + length <= lines.len() {
            let fewer = [&lines[..start], &lines[start + length..]].concat();
            let text = fewer.join("\n");
            let smaller = assemble(&text).ok().map(|rom| Case { rom, source: Some(text), ..case.clone() });
            match smaller.filter(|smaller| difference(smaller).is_some()) {
                Some(smaller) => (case, lines) = (smaller, fewer),
                None => start += (length / 8).max(1),
            }
        }
    }
    case
}

fn without_bytes(mut case: Case) -> Case {
    // Removing bytes would move every address, so they become BRK, or an instruction that does nothing.
    let idle = [Op::Nop, Op::Pop]
        .into_iter()
        .find_map(|op| case.isa.encode(Instr { op, short: false, ret: false, keep: op == Op::Pop }));
    let fillers = [0, idle.expect("every dialect can idle")];
    // Each try compiles the whole program, so a large one is only cut coarsely.
    let finest = case.rom.len() / 1024;
    for length in [1024, 256, 64, 16, 8, 4, 3, 2, 1].into_iter().filter(|&length| length > finest * finest) {
        for start in (0..case.rom.len()).step_by((length / 4).max(1)) {
            for filler in fillers {
                let mut smaller = case.clone();
                let part = &mut smaller.rom[start..case.rom.len().min(start + length)];
                if part.iter().any(|&byte| byte != 0 && byte != filler) {
                    part.fill(filler);
                    case = if difference(&smaller).is_some() { smaller } else { case };
                }
            }
        }
    }
    case
}

fn listing(case: &Case) -> String {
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
