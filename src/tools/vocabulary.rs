//! The words that a program does not define for itself: opcodes, and the customary names of ports.

use crate::asm::Opcodes;
use uxnc_runtime::isa::Dialect;

/// Mnemonic, effect and meaning. In an effect `^` marks a byte and `*` a short; the rest follow the mode.
const OPERATIONS: &[(&str, &str, &str)] = &[
    ("BRK", "( -- )", "Ends the vector"),
    ("LIT", "( -- value )", "Pushes what follows it in memory"),
    ("INC", "( a -- a+1 )", "Adds one"),
    ("POP", "( a -- )", "Drops the top item"),
    ("NIP", "( a b -- b )", "Drops the second item"),
    ("SWP", "( a b -- b a )", "Exchanges the top two items"),
    ("ROT", "( a b c -- b c a )", "Brings the third item to the top"),
    ("DUP", "( a -- a a )", "Copies the top item"),
    ("OVR", "( a b -- a b a )", "Copies the second item"),
    ("EQU", "( a b -- flag^ )", "Whether a equals b"),
    ("NEQ", "( a b -- flag^ )", "Whether a differs from b"),
    ("GTH", "( a b -- flag^ )", "Whether a is greater than b, unsigned"),
    ("LTH", "( a b -- flag^ )", "Whether a is less than b, unsigned"),
    ("JMP", "( to -- )", "Jumps by a byte, or to a short"),
    ("JCN", "( flag^ to -- )", "Jumps unless the flag is zero"),
    ("JSR", "( to -- )", "Jumps, and pushes the return address on the other stack"),
    ("STH", "( a -- )", "Moves the top item to the other stack"),
    ("LDZ", "( address^ -- value )", "Loads from the zero page"),
    ("STZ", "( value address^ -- )", "Stores in the zero page"),
    ("LDR", "( distance^ -- value )", "Loads from nearby"),
    ("STR", "( value distance^ -- )", "Stores nearby"),
    ("LDA", "( address* -- value )", "Loads from anywhere"),
    ("STA", "( value address* -- )", "Stores anywhere"),
    ("DEI", "( port^ -- value )", "Reads a port"),
    ("DEO", "( value port^ -- )", "Writes a port"),
    ("ADD", "( a b -- a+b )", "Adds"),
    ("SUB", "( a b -- a-b )", "Subtracts"),
    ("MUL", "( a b -- product )", "Multiplies"),
    ("DIV", "( a b -- a/b )", "Divides, unsigned"),
    ("AND", "( a b -- c )", "The bits that are set in both"),
    ("ORA", "( a b -- c )", "The bits that are set in either"),
    ("EOR", "( a b -- c )", "The bits that differ"),
    ("SFT", "( a shift^ -- b )", "Shifts right by the low nibble, then left by the high one"),
];
const MODES: [(char, &str); 3] =
    [('2', "on shorts"), ('k', "keeping its operands"), ('r', "with the stacks exchanged")];

/// Each opcode in its customary spelling, with its effect.
pub fn opcodes(dialect: Dialect) -> impl Iterator<Item = (String, &'static str)> {
    let spellings = OPERATIONS.iter().flat_map(|&(mnemonic, effect, _)| {
        let modes: &[&str] = match mnemonic {
            "BRK" => &[""],
            "LIT" => &["", "2", "r", "2r"],
            _ => &["", "2", "k", "r", "2k", "2r", "kr", "2kr"],
        };
        modes.iter().map(move |modes| (format!("{mnemonic}{modes}"), effect))
    });
    spellings.filter(move |(word, _)| Opcodes::of(dialect).byte(word).is_some())
}

/// In Markdown.
pub fn describe_opcode(word: &str, dialect: Dialect) -> Option<String> {
    let byte = Opcodes::of(dialect).byte(word)?;
    let (mnemonic, effect, meaning) = OPERATIONS.iter().find(|(mnemonic, ..)| word.starts_with(mnemonic))?;
    let modes = MODES.iter().filter(|(letter, _)| word[mnemonic.len()..].contains(*letter));
    let modes: String = modes.map(|(_, mode)| format!(", {mode}")).collect();
    Some(format!("`{word} {effect}`\n\n{meaning}{modes}. Opcode `{byte:02x}`."))
}

/// A device of today's Varvara.
pub struct Device {
    pub name: &'static str,
    pub address: u8,
    /// As source. Gaps are padding with no label.
    ports: &'static str,
}

const AUDIO: &str = "&vector $2 &position $2 &output $1 $3 &adsr $2 &length $2 &addr $2 &volume $1 &pitch $1";
const FILE: &str = "&vector $2 &success $2 &stat $2 &delete $1 &append $1 &name $2 &length $2 &read $2 &write $2";

pub const DEVICES: &[Device] = &[
    device(
        "System",
        0x00,
        "&vector $2 &expansion $2 &wst $1 &rst $1 &metadata $2 &r $2 &g $2 &b $2 &debug $1 &state $1",
    ),
    device("Console", 0x10, "&vector $2 &read $1 $4 &type $1 &write $1 &error $1"),
    device("Screen", 0x20, "&vector $2 &width $2 &height $2 &auto $1 $1 &x $2 &y $2 &addr $2 &pixel $1 &sprite $1"),
    device("Audio0", 0x30, AUDIO),
    device("Audio1", 0x40, AUDIO),
    device("Audio2", 0x50, AUDIO),
    device("Audio3", 0x60, AUDIO),
    device("Controller", 0x80, "&vector $2 &button $1 &key $1"),
    device("Mouse", 0x90, "&vector $2 &x $2 &y $2 &state $1 $3 &scrollx $2 &scrolly $2"),
    device("File", 0xa0, FILE),
    device("File2", 0xb0, FILE),
    device("DateTime", 0xc0, "&year $2 &month $1 &day $1 &hour $1 &minute $1 &second $1 &dotw $1 &doty $2 &isdst $1"),
];

const fn device(name: &'static str, address: u8, ports: &'static str) -> Device {
    Device { name, address, ports }
}

impl Device {
    pub fn declaration(&self) -> String {
        format!("|{:02x} @{} {}", self.address, self.name, self.ports)
    }

    /// The name, address and size of each port.
    pub fn ports(&self) -> Vec<(&'static str, u16, usize)> {
        let (mut ports, mut address, mut name) = (Vec::new(), u16::from(self.address), None);
        for word in self.ports.split(' ') {
            match word.strip_prefix('$').and_then(|size| size.parse::<u16>().ok()) {
                Some(size) => {
                    ports.extend(name.take().map(|name| (name, address, size.into())));
                    address += size;
                }
                None => name = word.strip_prefix('&'),
            }
        }
        ports
    }

    pub fn port_names(&self) -> impl Iterator<Item = &'static str> {
        self.ports.split(' ').filter_map(|word| word.strip_prefix('&'))
    }
}
