//! Makes programs that look like written ones, as Uxntal source.
//!
//! Most of this folder is tables of idioms: snippets of Uxntal with holes, which [`template`] explains. A statement
//! leaves the stacks as it found them, and sends what it computes to memory or to a device. An expression pushes one
//! value. Holes are filled with further statements and expressions, so each idiom meets all the others.

mod devices;
mod elements;
mod jumps;
mod loops;
mod memory;
mod routines;
mod searches;
mod stacks;
mod template;
mod tests;
mod values;
mod variables;

use fastrand::Rng;
use routines::Routine;
use uxnc_runtime::isa::Width;
use variables::Variable;

/// This many words make a ROM of more than 10 KiB.
const WORDS_OF_A_LARGE_PROGRAM: usize = 8000;
const DEEPEST_NESTING: usize = 4;

/// The port of each device's vector, and what its handler does with the event.
const HANDLERS: [(u8, &str); 4] =
    [(0x10, "#12 DEI <sink:1>"), (0x20, "<get> INC* <set>"), (0x80, "#82 DEI <sink:1>"), (0x90, "#92 DEI2 <sink:2>")];

/// What the Console's handler may do at the end of a line, while more input is waiting.
const ENDS_OF_INPUT: &[&str] = &[
    "#12 DEI #0a NEQ ?&more #810f DEO &more",
    "#12 DEI #0a NEQ ?&more #0000 #10 DEO2 &more",
    "#12 DEI #0a NEQ ?&more ;&next #10 DEO2 BRK &next #12 DEI <sink:1> &more",
    "#12 DEI #0a NEQ ?&more ;on-10 #10 DEO2 #0217 DEO BRK &more <get> INC* <set>",
];

#[derive(Clone, Copy, Default)]
pub struct Habits {
    /// Without this, every vector leaves the stacks empty.
    pub misuses_stacks: bool,
    /// All that it does can be seen from outside the process: it sets colours, opens a file for stray writes, and ends
    /// each vector by saving its memory.
    pub shows_results: bool,
}

/// A program in today's dialect.
pub fn source(rng: &mut Rng, habits: Habits) -> String {
    // Most programs are small: they are quick to compile, and find most faults.
    let (words, most_repeats) = match rng.u16(..400) {
        0 => (WORDS_OF_A_LARGE_PROGRAM, 4),
        1..20 => (500, 48),
        20..120 => (140, 255),
        _ => (50, 255),
    };
    let mut writer = Writer { rng: rng.fork(), most_repeats, habits, ..Writer::default() };
    writer.declare_variables();
    writer.vectors(words);
    writer.finish()
}

#[derive(Default)]
struct Writer {
    rng: Rng,
    /// The code of the vector or routine at hand.
    code: String,
    /// The code of the routines that are finished.
    routine_code: String,
    data: String,
    labels: usize,
    frame: Frame,
    variables: Vec<Variable>,
    /// Variables that only their own loop writes, so that it ends.
    counters: Vec<Variable>,
    /// The variables whose literal has been written, by number.
    placed_literals: Vec<usize>,
    routines: Vec<Routine>,
    /// How many words have been written, and the count from which only the simplest things are.
    words: usize,
    word_limit: usize,
    /// Roughly how many instructions the code so far will run.
    work: usize,
    /// How often loops may repeat any one instruction.
    most_repeats: usize,
    /// Whether the arrays of element-wise loops have been filled.
    has_noise: bool,
    habits: Habits,
}

/// What surrounds the code at hand.
#[derive(Clone, Copy, Default)]
struct Frame {
    /// How many bytes its routine holds on each stack.
    depth: [i32; 2],
    /// The depths at the start of its statement. What lies below is counters, arguments and running totals.
    locals: [i32; 2],
    statement_nesting: usize,
    expression_nesting: usize,
    /// How often it will run.
    repeats: usize,
    routine: Option<Routine>,
}

impl Writer {
    fn vectors(&mut self, words: usize) {
        let listens = self.rng.u8(..3) == 0;
        let handlers: Vec<_> = HANDLERS.into_iter().filter(|_| listens && self.rng.u8(..3) == 0).collect();
        let share = words / (handlers.len() + 1);

        self.frame.repeats = 1;
        self.code += "|0100\n@on-reset";
        self.new_line();
        if self.habits.shows_results {
            self.write("#0f5a #08 DEO2 #0fa5 #0a DEO2 #0f3c #0c DEO2");
            self.write(";&name #a8 DEO2 #0002 #aa DEO2 !&over &name \"log 00 &over");
            self.new_line();
        }
        self.initialise_variables();
        for (port, _) in &handlers {
            self.write(&format!(";on-{port:02x} #{port:02x} DEO2"));
        }
        self.fill_vector(share);
        if handlers.is_empty() {
            self.write("#800f DEO");
        }
        self.write("BRK");

        for (port, reaction) in &handlers {
            self.frame = Frame { repeats: super::devices::MOST_EVENTS / handlers.len(), ..Frame::default() };
            self.code += &format!("\n@on-{port:02x}");
            self.new_line();
            self.idiom(&[reaction]);
            self.fill_vector(share);
            if *port == 0x10 && self.rng.bool() {
                self.idiom(ENDS_OF_INPUT);
            }
            self.write("BRK");
        }
    }

    /// Writes about that many words. More than a screenful are divided among routines, as a person would.
    fn fill_vector(&mut self, words: usize) {
        const SCREENFUL: usize = 250;
        let end = self.words + words;
        while self.words < end {
            self.word_limit = end.min(self.words + SCREENFUL);
            if words > SCREENFUL {
                self.new_line();
                let part = self.routine(0, None, |this| this.statements_up_to_limit());
                self.call(part);
            } else {
                self.statements_up_to_limit();
            }
        }
        if self.habits.shows_results {
            self.new_line();
            self.write(";&name #b8 DEO2 #ffff #ba DEO2 #0000 #be DEO2 !&over &name \"memory 00 &over");
        }
        self.new_line();
    }

    fn statements_up_to_limit(&mut self) {
        while self.has_room() {
            self.statement();
        }
    }

    fn has_room(&self) -> bool {
        self.words < self.word_limit
    }

    fn finish(mut self) -> String {
        let (zero_page, variables) = (self.zero_page(), self.variables_in_memory());
        let buffer = self.random_bytes(0x40);
        let Self { code, routine_code, data, .. } = self;
        let text = format!("{zero_page}\n{code}{routine_code}\n{data}{variables}@buffer {buffer}\n");
        text.lines().filter(|line| !line.trim().is_empty()).flat_map(|line| [line, "\n"]).collect()
    }

    fn random_bytes(&mut self, count: usize) -> String {
        (0..count / 2).map(|_| format!("{:04x}", self.rng.u16(..))).collect::<Vec<_>>().join(" ")
    }

    fn body(&mut self) {
        self.frame.statement_nesting += 1;
        for _ in 0..self.pick(&[1, 1, 1, 2, 2, 3]) {
            self.statement();
        }
        self.frame.statement_nesting -= 1;
        self.new_line();
    }

    fn statement(&mut self) {
        self.new_line();
        let outer = self.frame;
        (self.frame.locals, self.frame.expression_nesting) = (outer.depth, 0);
        let is_at_top = outer.depth == [0, 0] && outer.routine.is_none();
        let is_simple = !self.has_room() || self.rng.usize(..DEEPEST_NESTING + 1) <= outer.statement_nesting;
        match self.rng.u8(..23) {
            0..8 if self.habits.misuses_stacks && is_at_top && self.has_room() => self.misuse_stacks(),
            _ if is_simple => self.simple_statement(),
            0..6 => self.counted_loop(),
            6..9 => self.memory_loop(),
            9..11 => self.conditional(),
            11..14 => self.computed_jump(),
            14..18 => self.call_statement(),
            18 if is_at_top && outer.repeats == 1 => self.long_search(),
            18..21 => self.element_loop(),
            _ => self.device_sequence(),
        }
        self.frame = outer;
    }

    /// A statement with no other inside it.
    fn simple_statement(&mut self) {
        match self.rng.u8(..10) {
            0..3 => self.idiom(&["<x> <sink>"]),
            3..6 => self.assignment(),
            6..8 => self.pointer_access(),
            _ => self.device_write(),
        }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn any_width(&mut self) -> Width {
        self.pick(&[Width::Byte, Width::Short])
    }
}
