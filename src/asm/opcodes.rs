//! Mnemonics to bytes, worked out from the instruction set's own table.

use rustc_hash::FxHashMap;
use std::sync::OnceLock;
use uxnc_runtime::isa::{Dialect, Instr, Isa, Op};

pub struct Opcodes {
    isa: Isa,
    /// For each mnemonic, its byte under each set of modes, if the dialect has those modes.
    spellings: FxHashMap<&'static str, [Option<u8>; 8]>,
}

/// The mode letters. A set of modes has bit n set for the nth letter.
const MODES: &str = "2rk";

impl Opcodes {
    pub fn of(dialect: Dialect) -> &'static Self {
        static TABLES: [OnceLock<Opcodes>; Dialect::ALL.len()] = [const { OnceLock::new() }; _];
        TABLES[dialect as usize].get_or_init(|| Self::new(dialect))
    }

    fn new(dialect: Dialect) -> Self {
        let isa = Isa::new(dialect, false);
        let all = (0..=u8::MAX).map(|byte| isa.decode(byte).op);
        // The immediate jumps have a rune and no mnemonic.
        let named = all.filter(|op| !matches!(op, Op::Jci | Op::Jmi | Op::Jsi));
        let mut spellings = FxHashMap::default();
        for op in named {
            spellings.entry(isa.mnemonic(op)).or_insert_with(|| std::array::from_fn(|modes| spell(isa, op, modes)));
        }
        Self { isa, spellings }
    }

    /// The byte for a mnemonic followed by any run of mode letters.
    pub fn byte(&self, word: &str) -> Option<u8> {
        let (mnemonic, letters) = word.split_at_checked(3)?;
        let spellings = self.spellings.get(mnemonic)?;
        spellings[letters.chars().try_fold(0, |modes, letter| Some(modes | 1 << MODES.find(letter)?))?]
    }

    pub fn mnemonics(&self) -> impl Iterator<Item = &str> {
        self.spellings.keys().copied()
    }

    /// Whether `word` is `BRK` with modes, which is a name to one reference assembler and a byte to the other.
    pub fn is_break_with_modes(&self, word: &str) -> bool {
        word.len() > 3 && word.starts_with(self.isa.mnemonic(Op::Brk)) && self.byte(word).is_some()
    }

    /// The opcode that pushes the `size` bytes after it.
    pub fn literal(&self, size: usize) -> u8 {
        self.spellings[self.isa.mnemonic(Op::Lit)][size - 1].expect("every dialect has LIT and LIT2")
    }

    /// The opcode of an immediate jump or call, in a dialect whose syntax has them.
    pub fn immediate(&self, op: Op) -> u8 {
        self.isa.encode(Instr { op, short: false, ret: false, keep: false }).expect("the dialect has this opcode")
    }
}

/// Source sets a mode's bit even where the CPU gives it another meaning, as in `BRK2` and `LITk`.
fn spell(isa: Isa, op: Op, modes: usize) -> Option<u8> {
    let encode =
        |op, modes: usize| isa.encode(Instr { op, short: modes & 1 != 0, ret: modes & 2 != 0, keep: modes & 4 != 0 });
    let mode_bits = encode(Op::Add, modes)? ^ encode(Op::Add, 0)?;
    Some(encode(op, modes & 3).or(encode(op, 0))? | mode_bits)
}
