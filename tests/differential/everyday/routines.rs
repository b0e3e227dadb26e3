//! Routines, and the ways to call them.

use super::template::Instance;
use super::variables::Variable;
use super::{Frame, Writer};
use uxnc_runtime::isa::{Side, Width};

/// A routine is called again only if that runs no more than about this many instructions.
const MOST_WORK_OF_A_CALL: usize = 3000;

/// Each takes a count of levels as a byte, and leaves a value.
const RECURSIONS: &[&str] = &[
    "DUP ?&deeper POP <x> JMP2r &deeper #01 SUB <recurse> <x> <op>",
    "DUP ?&deeper POP <x> JMP2r &deeper STHk <maybe> #01 SUB <recurse> <maybe> <local> <op> POPr",
    "DUP #01 GTH ?&deeper POP <x> JMP2r &deeper #01 SFT STHk <recurse> STHr <recurse> <op>",
    "DUP ?&deeper POP <get> JMP2r &deeper <get> STH* <x> <set> #01 SUB <recurse> STH*r <set> <get> <op>",
];

const LAMBDAS: &[&str] = &[
    "{ <simple> JMP2r } STH2r JSR2",
    "{ <simple> JMP2r } STH2kr JSR2 STH2r JSR2",
    "{ 1f2e 3d4c } STH2r #00 <flag> ADD2 LDA* <sink>",
];

#[derive(Clone, Copy)]
pub struct Routine {
    number: usize,
    /// How many bytes it takes from the working stack.
    inputs: i32,
    output: Option<Width>,
    /// Roughly how many instructions a call runs.
    pub work: usize,
}

impl Writer {
    /// Adds a routine, whose `body` must take its inputs and leave its output.
    pub fn routine(&mut self, inputs: i32, output: Option<Width>, body: impl FnOnce(&mut Self)) -> Routine {
        let mut routine = Routine { number: self.serial(), inputs, output, work: 0 };
        let (caller, work_before) = (self.frame, self.work);
        let callers_code = std::mem::replace(&mut self.code, format!("\n@routine-{}", routine.number));
        self.frame = Frame { depth: [inputs, 0], locals: [inputs, 0], routine: Some(routine), ..caller };
        self.new_line();
        body(self);
        self.new_line();
        self.word("JMP2r");
        self.routine_code += &std::mem::replace(&mut self.code, callers_code);
        routine.work = (self.work - work_before) / caller.repeats;
        (self.frame, self.work) = (caller, work_before);
        self.routines.push(routine);
        routine
    }

    pub fn call(&mut self, routine: Routine) {
        let name = format!("routine-{}", routine.number);
        match self.rng.u8(..12) {
            0 => self.write(&format!(";{name} JSR2")),
            1 => self.write(&format!(";{name} <hide> JSR2")),
            _ => self.word(&name),
        }
        self.count_call(routine);
    }

    fn count_call(&mut self, routine: Routine) {
        self.frame.depth[Side::Work] += routine.output.map_or(0, |width| width.bytes() as i32) - routine.inputs;
        self.work += routine.work * self.frame.repeats;
    }

    pub fn call_statement(&mut self) {
        let width = self.any_width();
        match self.rng.u8(..12) {
            0..3 => {
                let routine = self.some_routine(None);
                self.call_with_arguments(routine);
            }
            // A variable is kept across the call.
            3..5 => {
                let (routine, mut instance) = (self.some_routine(None), self.instance(width));
                self.expand("<x> <set> <get>", &mut instance);
                self.call_with_arguments(routine);
                self.expand("<get> <op> <sink>", &mut instance);
            }
            5 | 6 => {
                self.function_call(width);
                self.sink(width);
            }
            7 => self.call_with_each_setting(|this, width, setting| {
                this.body();
                this.load(setting);
                this.idiom_of(width, &["?&set <x> !&done &set <x> &done"]);
            }),
            8 => self.call_through_table(),
            9 => self.idiom(LAMBDAS),
            _ => self.recursion(width),
        }
    }

    pub fn function_call(&mut self, width: Width) {
        self.frame.expression_nesting += 1;
        let routine = self.some_routine(Some(width));
        self.call_with_arguments(routine);
        self.frame.expression_nesting -= 1;
    }

    fn call_with_arguments(&mut self, routine: Routine) {
        (0..routine.inputs / 2).for_each(|_| self.expression(Width::Short));
        (0..routine.inputs % 2).for_each(|_| self.expression(Width::Byte));
        self.call(routine);
    }

    /// One that the program has already, or a new one.
    fn some_routine(&mut self, output: Option<Width>) -> Routine {
        let is_fit =
            |routine: &Routine| routine.output == output && routine.work * self.frame.repeats <= MOST_WORK_OF_A_CALL;
        let fit: Vec<Routine> = self.routines.iter().copied().filter(is_fit).collect();
        let known = self.rng.choice(fit).filter(|_| self.rng.u8(..3) != 0);
        known.unwrap_or_else(|| {
            let inputs = self.rng.i32(0..=5);
            self.routine(inputs, output, |this| this.ordinary_body(inputs, output))
        })
    }

    fn ordinary_body(&mut self, inputs: i32, output: Option<Width>) {
        if self.rng.u8(..4) == 0 {
            let mut instance = self.instance(Width::Byte);
            self.expand("<test> ?&more", &mut instance);
            self.leave_output(inputs, output);
            self.expand("JMP2r &more", &mut instance);
        }
        if output.is_none() || self.rng.bool() {
            self.body();
        }
        // Too long to be inlined, but quick to compile.
        if self.rng.u8(..4) == 0 {
            let length = self.pick(&[24, 24, 60, 210]);
            self.code += &"#00 POP ".repeat(length);
            self.work += 2 * length * self.frame.repeats;
            self.new_line();
        }
        self.leave_output(inputs, output);
        let is_tail = |routine: &&Routine| routine.inputs == 0 && routine.output.is_none() && routine.work < 100;
        if let Some(&tail) = self.routines.last().filter(is_tail) {
            self.word(&format!("!routine-{}", tail.number));
            self.count_call(tail);
        }
    }

    fn leave_output(&mut self, inputs: i32, output: Option<Width>) {
        output.inspect(|&width| self.idiom_of(width, &["<x> STH*"]));
        (0..inputs / 2).for_each(|_| self.word("POP2"));
        (0..inputs % 2).for_each(|_| self.word("POP"));
        output.inspect(|&width| self.idiom_of(width, &["STH*r"]));
    }

    /// A loop calls a function of its counter several times, each with another constant in a variable that the
    /// function reads. `result` pushes what it returns.
    pub fn call_with_each_setting(&mut self, result: impl FnOnce(&mut Self, Width, Variable)) {
        let (setting, mut instance) = (self.variable(Width::Byte), self.repeating(8));
        // Enough to bring the counter's low bits round.
        instance.trips = instance.trips.max(4);
        let width = instance.width;
        let function = self.routine(1, Some(width), |this| {
            result(this, width, setting);
            this.word(if width == Width::Short { "ROT" } else { "SWP" });
            this.word("POP");
        });
        self.expand("#00 &loop", &mut instance);
        for value in 0..self.pick(&[2, 3, 4, 4]) {
            self.new_line();
            self.literal(Width::Byte, value);
            self.store(setting);
            self.word("DUP");
            self.call(function);
            self.sink(width);
        }
        self.new_line();
        self.expand("INC DUP <trips:1> LTH ?&loop POP", &mut instance);
    }

    fn call_through_table(&mut self) {
        let [first, second] = [(); 2].map(|()| self.routine(0, None, Self::body));
        let table = format!("table-{}", self.serial());
        self.data += &format!("@{table} =routine-{} =routine-{}\n", first.number, second.number);
        self.write(&format!("#00 <flag> DUP ADD ;{table} ADD2 LDA2 JSR2"));
        self.count_call(first);
    }

    fn recursion(&mut self, width: Width) {
        let mut instance = self.repeating(12);
        instance.width = width;
        let template = self.pick(RECURSIONS);
        self.call_recursive(template, &mut instance);
    }

    /// Calls a new routine with the count of iterations, and sinks its result.
    pub fn call_recursive(&mut self, template: &str, instance: &mut Instance) {
        let routine = self.routine(1, Some(instance.width), |this| {
            // The count is soon taken off the stack.
            this.frame.locals = [0, 0];
            this.expand(template, instance);
        });
        // Any other caller might ask for too many levels.
        self.routines.pop();
        self.expand("<trips:1>", instance);
        self.call(routine);
        self.sink(instance.width);
    }
}
