//! Makes programs by changing a few bytes of real ones.

use super::devices::Mock;
use super::oracle::{MOST_INSTRUCTIONS, run_vectors_by};
use crate::asm;
use fastrand::Rng;
use std::path::{Path, PathBuf};
use uxnc_runtime::isa::{Dialect, Instr, Isa, Op, RESET};
use uxnc_runtime::machine::{BANK_SIZE, Machine, Outcome};

/// How many changes are tried to get a program further within its instructions.
const SHORTCUTS_TRIED: usize = 6;

/// Operations that take and leave the same as each other.
const FAMILIES: [&[Op]; 2] =
    [&[Op::Add, Op::Sub, Op::Mul, Op::Div, Op::And, Op::Ora, Op::Eor, Op::Nip], &[Op::Equ, Op::Neq, Op::Gth, Op::Lth]];

pub struct Corpus(Vec<Original>);

pub struct Original {
    pub path: PathBuf,
    pub isa: Isa,
    rom: Vec<u8>,
}

impl Corpus {
    /// Every ROM under these folders, and every source that assembles. A folder that is missing has none.
    pub fn gather(folders: &[PathBuf]) -> Self {
        let mut paths = Vec::new();
        folders.iter().for_each(|folder| find_programs(folder, &mut paths));
        paths.sort();
        Self(paths.into_iter().filter_map(Original::load).collect())
    }

    /// Large programs are chosen seldom, so that each gets about the same time.
    pub fn choose(&self, rng: &mut Rng) -> Option<&Original> {
        let weight = |original: &Original| BANK_SIZE / original.rom.len().clamp(512, BANK_SIZE);
        let total: usize = self.0.iter().map(weight).sum();
        let mut left = rng.choice(0..total)?;
        self.0.iter().find(|original| left.checked_sub(weight(original)).map(|rest| left = rest).is_none())
    }
}

fn find_programs(folder: &Path, found: &mut Vec<PathBuf>) {
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let path = entry.path();
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            find_programs(&path, found);
        } else if path.extension().is_some_and(|extension| extension == "tal" || extension == "rom") {
            found.push(path);
        }
    }
}

impl Original {
    /// A program in a folder that is named after a dialect is in that dialect.
    fn load(path: PathBuf) -> Option<Self> {
        let folder = path.parent()?.file_name()?;
        let dialect = Dialect::ALL.into_iter().find(|dialect| folder == dialect.name()).unwrap_or_default();
        let rom = asm::load(&path, dialect).ok()?.rom;
        (!rom.is_empty()).then(|| Self { path, isa: Isa::new(dialect, false), rom })
    }

    /// The ROM with a few of the instructions that it runs changed, and cut short if its reset would take too long.
    pub fn mutant(&self, rng: &mut Rng) -> Vec<u8> {
        let (isa, mut rom) = (self.isa, self.rom.clone());
        let original = Trace::of(isa, &rom);
        for _ in 0..rng.u8(..5) {
            rng.choice(&original.reached).inspect(|&&offset| mutate(rng, isa, &mut rom[offset..]));
        }

        // A loop's limit is often the last literal that was reached, and a smaller one lets the program go on.
        let mut trace = Trace::of(isa, &rom);
        for _ in 0..SHORTCUTS_TRIED {
            if trace.finishes_reset {
                return rom;
            }
            let literals = trace.reached.iter().rev().filter(|&&offset| isa.decode(rom[offset]).op == Op::Lit);
            let Some(&offset) = rng.choice(literals.take(8).collect::<Vec<_>>()) else { break };
            let (mut shorter, limit) = (rom.clone(), rng.u16(1..16));
            set_operand(isa, &mut shorter[offset..], |_| limit);
            let further = Trace::of(isa, &shorter);
            if further.reached.len() > trace.reached.len() {
                (rom, trace) = (shorter, further);
            }
        }
        // Nothing but the program can stop native code, so it gets a BRK at the last new place that it came to.
        if let (Some(&last), false) = (trace.reached.last(), trace.finishes_reset) {
            rom[last] = 0;
        }
        rom
    }
}

/// Changes the instruction that `code` starts with, mostly so that the stacks stay in step.
fn mutate(rng: &mut Rng, isa: Isa, code: &mut [u8]) {
    let instr = isa.decode(code[0]);
    let family = FAMILIES.into_iter().find(|family| family.contains(&instr.op));
    let changed = match (instr.op, family) {
        (Op::Lit, _) => {
            return set_operand(isa, code, |old| {
                [old.wrapping_add(1), old.wrapping_sub(1), old / 2, old ^ 1 << rng.u8(..16), 0, 0xffff][rng.usize(..6)]
            });
        }
        (_, Some(family)) => Instr { op: family[rng.usize(..family.len())], ..instr },
        _ if rng.u8(..4) == 0 => Instr { keep: !instr.keep, ..instr },
        _ if rng.u8(..4) == 0 => Instr { short: !instr.short, ..instr },
        _ => instr,
    };
    code[0] = isa.encode(changed).unwrap_or(code[0]);
}

fn set_operand(isa: Isa, code: &mut [u8], change: impl FnOnce(u16) -> u16) {
    match (isa.decode(code[0]).short, &mut code[1..]) {
        (true, [high, low, ..]) => [*high, *low] = change(u16::from_be_bytes([*high, *low])).to_be_bytes(),
        (false, [byte, ..]) => *byte = change((*byte).into()) as u8,
        _ => {}
    }
}

struct Trace {
    /// The offset in the ROM of each instruction that ran, in the order of their first runs.
    reached: Vec<usize>,
    finishes_reset: bool,
}

impl Trace {
    fn of(isa: Isa, rom: &[u8]) -> Self {
        let (mut reached, mut is_reached) = (Vec::new(), vec![false; rom.len()]);
        let (mut machine, mut devices) = (Machine::new(isa, rom, None), Mock::new(isa.dialect));
        let outcomes = run_vectors_by(&mut machine, &mut devices, usize::MAX, |machine, devices, mut pc| {
            while machine.stats().interpreted < MOST_INSTRUCTIONS {
                let offset = usize::from(pc).wrapping_sub(RESET.into());
                if is_reached.get(offset) == Some(&false) {
                    is_reached[offset] = true;
                    reached.push(offset);
                }
                machine.set_fuel(1);
                match machine.run(devices, pc) {
                    Outcome::OutOfFuel { next } => pc = next,
                    outcome => return outcome,
                }
            }
            Outcome::OutOfFuel { next: pc }
        });
        Self { reached, finishes_reset: !matches!(outcomes[0], Outcome::OutOfFuel { .. }) }
    }
}
