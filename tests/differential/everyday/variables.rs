//! Variables, wherever Uxntal keeps them. A program has few, so that its statements meet in them.

use super::Writer;
use uxnc_runtime::isa::Width;

/// Counters lie beyond the reach of a fill that wraps round into the zero page.
const FIRST_COUNTER: u8 = 0xb0;
const MOST_COUNTERS_IN_ZERO_PAGE: usize = 32;

const ASSIGNMENTS: &[&str] = &[
    "<x> <set>",
    "<k> <set>",
    "<get> <x> <op> <set>",
    "<get> INC* <set>",
    "<get> <x> <set> <sink>",
    "<x> DUP* <set> <sink>",
    // Stored more than once, on some paths.
    "<k> <set> <test> ?{ <x> <set> }",
    "<x> <set> <x> <sink> <x> <set>",
    "<get> <x> <set> <x> <sink> <set>",
    // A short and its halves.
    "<x:2> <set:2> <x:1> <ref:2> INC2 STA <get:2> <sink:2>",
    "<get:2> <sink:2> <x:1> <ref:2> STA <get:2> <sink:2>",
    "<x:1> <ref:2> STA <x:1> <ref:2> INC2 STA <get:2> <sink:2>",
    "<x:2> <set:2> <ref:2> LDA <ref:2> INC2 LDA SUB <sink:1>",
    "<x:1> <x:1> <k:1> #00 ADD2 <k:1> AND <sink:1> <k:1> ADD <sink:1>",
    // Shorts that overlap in a scratch area, as in arithmetic on 32 bits.
    "<x:2> ;buffer INC2 STA2 <x:2> ;buffer STA2 ;buffer INC2 INC2 LDA <sink:1>",
    "<x:2> ;buffer STA2 <x:2> ;buffer INC2 STA2 ;buffer LDA* <sink>",
    "<x> ;buffer INC2 STA* <x> <x:2> ;buffer STA2 <test> ?{ <k:1> ;buffer INC2 INC2 STA } <sink>",
    "<x:1> ;buffer INC2 INC2 STA <leaf:2> #0001 AND2 ;buffer ADD2 LDA2 <k:1> ;buffer INC2 INC2 STA <sink:2>",
    "<x> <set> <area> LDA* <x> <set> <sink>",
    // Kept beside the code that uses it.
    "<x> [ LIT* &total *01 ] <op> DUP* ,&total STR* <sink>",
    "<x> ,&kept STR* <leaf> [ LIT* &kept *00 ] <op> <sink>",
    "<x> ,&near LDR* <op> ,&near STR* !&over &near *07 &over",
];

/// Ways to read a variable, by name or by handing its address to a device.
const USES: &[&str] = &[
    "<get> <sink>",
    "<body>",
    "<k:1> #18 DEO <get> <sink>",
    "<leaf> ;buffer STA* <get> <sink>",
    "<ref> <hide> LDA* <sink>",
    "<ref> #ae DEO2",
    "<ref> #2c DEO2 #01 #2f DEO",
];

const SINKS: &[&str] = &[
    "<set>",
    "<get> ADD* <set>",
    ";checksum LDA* #*1f MUL* ADD* ;checksum STA*",
    ";checksum LDA* EOR* INC* ;checksum STA*",
    "#00 <local:1> #1f AND ;buffer ADD2 STA*",
];

#[derive(Clone, Copy)]
pub struct Variable {
    pub width: Width,
    number: usize,
    home: Home,
    /// Whether it is the second byte of the short of the same number.
    is_low_half: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Home {
    ZeroPage,
    Absolute,
    /// The operand of the first instruction that reads it.
    Literal,
}

impl Variable {
    fn label(self) -> String {
        format!("var-{}{}", self.number, if self.is_low_half { "-low" } else { "" })
    }

    /// Its labels, and room for it.
    fn definition(self, [high, low]: [&str; 2]) -> String {
        let label = self.label();
        match self.width {
            Width::Byte => format!("@{label} {low}"),
            Width::Short => format!("@{label} {high} @{label}-low {low}"),
        }
    }
}

impl Writer {
    pub fn declare_variables(&mut self) {
        // Now and then there are more than the compiler keeps track of.
        let count = self.pick(&[2, 2, 3, 4, 6, 20]);
        for index in 0..count {
            let width = [Width::Byte, Width::Short][index % 2];
            let variable = self.new_variable(width);
            self.variables.push(variable);
            if width == Width::Short && self.rng.u8(..4) == 0 {
                self.variables.push(Variable { width: Width::Byte, is_low_half: true, ..variable });
            }
        }
    }

    fn new_variable(&mut self, width: Width) -> Variable {
        let home = self.pick(&[Home::ZeroPage, Home::ZeroPage, Home::Absolute, Home::Absolute, Home::Literal]);
        Variable { width, number: self.serial(), home, is_low_half: false }
    }

    /// The zero page starts empty, and arithmetic on zeros hides mistakes.
    pub fn initialise_variables(&mut self) {
        let in_zero_page = self.variables.iter().filter(|variable| variable.home == Home::ZeroPage);
        for variable in in_zero_page.copied().take(4).collect::<Vec<_>>() {
            self.idiom_of(variable.width, &["<k>", "#c0 DEI*", ";buffer #0009 ADD2 LDA*"]);
            self.store(variable);
        }
    }

    pub fn variable(&mut self, width: Width) -> Variable {
        loop {
            let variable = self.variables[self.rng.usize(..self.variables.len())];
            if variable.width == width {
                return variable;
            }
        }
    }

    pub fn counter(&mut self, width: Width) -> Variable {
        let mut counter = self.new_variable(width);
        if counter.home == Home::ZeroPage && self.counters.len() >= MOST_COUNTERS_IN_ZERO_PAGE {
            counter.home = Home::Absolute;
        }
        self.counters.push(counter);
        counter
    }

    pub fn load(&mut self, variable: Variable) {
        let label = variable.label();
        let template = match variable.home {
            Home::ZeroPage => format!(".{label} LDZ*"),
            Home::Literal if !variable.is_low_half && !self.placed_literals.contains(&variable.number) => {
                self.placed_literals.push(variable.number);
                format!("[ LIT* {} ]", variable.definition(["01", "35"]))
            }
            Home::Absolute | Home::Literal => format!(";{label} LDA*"),
        };
        self.idiom_of(variable.width, &[&template]);
    }

    pub fn store(&mut self, variable: Variable) {
        let label = variable.label();
        let template =
            if variable.home == Home::ZeroPage { format!(".{label} STZ*") } else { format!(";{label} STA*") };
        self.idiom_of(variable.width, &[&template]);
    }

    pub fn address_of(&mut self, variable: Variable) {
        self.word(&format!(";{}", variable.label()));
    }

    pub fn assignment(&mut self) {
        self.idiom(ASSIGNMENTS);
    }

    pub fn use_variable(&mut self, variable: Variable) {
        let (template, mut instance) = (self.pick(USES), self.instance(variable.width));
        instance.variables[variable.width as usize] = variable;
        self.expand(template, &mut instance);
    }

    pub fn sink(&mut self, width: Width) {
        match (self.rng.u8(..4), width) {
            (0, Width::Byte) => self.write("#18 DEO"),
            (0, Width::Short) => self.write("#18 DEO #18 DEO"),
            _ => self.idiom_of(width, SINKS),
        }
    }

    pub fn zero_page(&self) -> String {
        let define = |variables: &[Variable]| -> String {
            let own = variables.iter().filter(|variable| variable.home == Home::ZeroPage && !variable.is_low_half);
            own.map(|variable| variable.definition(["$1", "$1"]) + " ").collect()
        };
        format!("|00 {}\n|{FIRST_COUNTER:02x} {}", define(&self.variables), define(&self.counters))
    }

    /// The counters come first, so that what runs on from `@state` into the buffer misses them.
    pub fn variables_in_memory(&self) -> String {
        let needs_room = |variable: &&Variable| {
            variable.home != Home::ZeroPage && !variable.is_low_half && !self.placed_literals.contains(&variable.number)
        };
        let define = |variables: &[Variable]| -> String {
            let line = |variable: &Variable| {
                let [high, low] = [0x4d, 0xa7].map(|factor| format!("{:02x}", (variable.number * factor) as u8));
                variable.definition([&high, &low]) + "\n"
            };
            variables.iter().filter(needs_room).map(line).collect()
        };
        format!("{}@checksum 0000\n@state\n{}", define(&self.counters), define(&self.variables))
    }
}
