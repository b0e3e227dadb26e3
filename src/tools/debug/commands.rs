//! The debugger's commands.

use super::condition::{Condition, Value};
use super::motion::{Direction, Goal};
use super::place::{Place, Space, hex};
use super::points::Trigger;
use super::{Debugger, Result};

/// Each command's name, short form, arguments and meaning.
const COMMANDS: &[[&str; 4]] = &[
    ["break", "b", "WHERE [if CONDITION]", "Stop at a label, a line (game.tal:12 or :12) or an address (0123)"],
    ["watch", "w", "PLACE [SIZE] [if CONDITION]", "Stop when memory changes, or a port is written"],
    ["delete", "d", "[N]", "Remove that breakpoint or watchpoint, or all"],
    ["info", "i", "", "List the breakpoints and watchpoints"],
    ["run", "r", "", "Run from the start"],
    ["continue", "c", "[N]", "Run on, to the next stop or the Nth"],
    ["step", "s", "[N]", "Run one opcode"],
    ["next", "n", "[N]", "Run one opcode, or one whole call"],
    ["line", "l", "[N]", "Run to another source line, over calls"],
    ["finish", "f", "[N]", "Run until this routine returns"],
    ["back", "bk", "[COMMAND] [N]", "Do one of the five above backward; `step` if none is named"],
    ["present", "", "", "Return from the past to where the program waits"],
    ["stack", "st", "", "Show both stacks"],
    ["where", "bt", "", "Show the next instruction, and the calls that led to it"],
    ["print", "p", "PLACE...", "Show a variable, a record, a port or a device"],
    ["set", "", "PLACE VALUE...", "Change one"],
    ["dump", "x", "PLACE [SIZE]", "Show memory"],
    ["list", "", "[WHERE]", "Show source"],
    ["dis", "", "[WHERE] [N]", "Show the instructions that memory now holds"],
    ["help", "h", "", "Show this"],
    ["quit", "q", "", "End the program and the debugger"],
];

const NOTATION: &str = "
PLACE      score, Screen/x, buffer+1f, 0200, port:2e, wst, rst; add ^ for a byte or * for a short
VALUE      0a, #1234, ;label, frame, or a PLACE
CONDITION  score > 0a and wst* != ;buffer
Numbers are hexadecimal, but for lines and N. Ctrl+C interrupts the program.
";

const DUMP_SIZE: usize = 0x40;
const INSTRUCTIONS_SHOWN: u32 = 10;

/// What a command leaves for its front end to do.
pub enum Reply {
    Text(String),
    Move(Direction, Goal, u32),
    Run,
    Quit,
}

impl Debugger {
    pub(super) fn command(&mut self, line: &str) -> Result<Reply> {
        let words: Vec<_> = line.split_whitespace().collect();
        let Some((&first, arguments)) = words.split_first() else { return Ok(Reply::Text(String::new())) };
        let [name, _, usage, _] = *find_command(first)?;
        if let Some(goal) = goal_of(name).filter(|_| arguments.len() <= 1) {
            return Ok(Reply::Move(Direction::Forward, goal, count(arguments.first(), 1)?));
        }
        let (arguments, condition) = match arguments.iter().position(|&word| word == "if") {
            Some(index) if usage.contains("CONDITION") => {
                (&arguments[..index], Some(Condition::parse(&arguments[index + 1..].join(" "), &self.symbols)?))
            }
            _ => (arguments, None),
        };
        Ok(Reply::Text(match (name, arguments) {
            ("run", []) => return Ok(Reply::Run),
            ("quit", []) => return Ok(Reply::Quit),
            ("back", [] | [_] | [_, _]) => return backward(arguments),
            ("present", []) => {
                self.timeline.seek(self.timeline.position().time + self.timeline.age());
                self.whereabouts() + &self.stacks()
            }
            ("break", [location]) => self.add_point(Trigger::Reach(self.symbols.code_address(location)?), condition),
            ("watch", [place, size @ ..]) if size.len() <= 1 => {
                self.add_point(Trigger::watch(self.sized_place(place, size.first())?), condition)
            }
            ("delete", numbers) => self.delete(numbers)?,
            ("info", []) if self.points.iter().next().is_none() => "There are no breakpoints or watchpoints\n".into(),
            ("info", []) => self.points.iter().map(|point| self.point(point)).collect(),
            ("stack", []) => self.stacks(),
            ("where", []) => self.backtrace(),
            ("print", [_, ..]) => arguments.iter().map(|word| self.print(word)).collect::<Result<_>>()?,
            ("set", [place, "=", values @ ..] | [place, values @ ..]) if !values.is_empty() => {
                let place = self.assign(place, values)?;
                let note = if place.has_action(&self.timeline) { "The device acts only on a DEO\n" } else { "" };
                self.variable(&place) + note
            }
            ("dump", [word, size @ ..]) if size.len() <= 1 => {
                let mut place = self.sized_place(word, size.first())?;
                if size.is_empty() && place.size <= 2 && place.space == Space::Memory {
                    place.size = DUMP_SIZE.min(0x10000 - usize::from(place.start));
                }
                self.dump(&place)
            }
            ("list", [] | [_]) => {
                let listing = self.listing(self.address_or_pc(arguments.first())?);
                listing.ok_or("this code has no source: `dis` shows its instructions")?
            }
            ("dis", [] | [_] | [_, _]) => {
                let length = count(arguments.get(1), INSTRUCTIONS_SHOWN)?.min(0x10000);
                self.disassembly(self.address_or_pc(arguments.first())?, length)
            }
            ("help", _) => help(),
            _ => return Err(format!("the command is `{}`", format!("{name} {usage}").trim_end())),
        }))
    }

    /// Gives a byte or short one value, or consecutive bytes one each. Returns what was changed.
    pub(super) fn assign(&mut self, word: &str, values: &[&str]) -> Result<Place> {
        let mut place = Place::parse(word, &self.symbols)?;
        let width = if place.size == 2 && values.len() == 1 { 2 } else { 1 };
        let mut bytes = Vec::new();
        for text in values {
            let value = Value::parse(text, &self.symbols)?.get(&self.timeline);
            if value >> (8 * width) != 0 {
                let advice = if width == 1 { format!("a byte: `{word}*` is a short") } else { "a short".into() };
                return Err(format!("`{text}` does not fit in {advice}"));
            }
            bytes.extend(&value.to_be_bytes()[8 - width..]);
        }
        place = place.with_size(bytes.len())?;
        place.write(&mut self.timeline, &bytes)?;
        Ok(place)
    }

    fn print(&self, word: &str) -> Result<String> {
        let is_value = (word == "frame" || word.starts_with(';')) && self.symbols.find(word).is_none();
        if is_value {
            let value = Value::parse(word, &self.symbols)?.get(&self.timeline);
            return Ok(format!("{word} = {value:04x} ({value})\n"));
        }
        Ok(self.variable(&Place::parse(word, &self.symbols)?))
    }

    fn add_point(&mut self, trigger: Trigger, condition: Option<Condition>) -> String {
        self.points.add(trigger, condition);
        self.points.iter().last().map(|point| self.point(point)).unwrap_or_default()
    }

    fn delete(&mut self, numbers: &[&str]) -> Result<String> {
        if numbers.is_empty() {
            self.points.clear();
        }
        for word in numbers {
            if !word.parse().is_ok_and(|number| self.points.remove(number)) {
                return Err(format!("`{word}` is not the number of a breakpoint or watchpoint: `info` lists them"));
            }
        }
        Ok(String::new())
    }

    fn sized_place(&self, word: &str, size: Option<&&str>) -> Result<Place> {
        let place = Place::parse(word, &self.symbols)?;
        let Some(size) = size else { return Ok(place) };
        let size = hex(size).filter(|&size| size > 0).ok_or_else(|| format!("`{size}` is no size from 1 to ffff"))?;
        place.with_size(size.into())
    }

    fn address_or_pc(&self, word: Option<&&str>) -> Result<u16> {
        match word {
            Some(word) => self.symbols.code_address(word),
            None => Ok(self.timeline.position().pc.ok_or("no vector is running: name a label or an address")?),
        }
    }
}

fn find_command(word: &str) -> Result<&'static [&'static str; 4]> {
    let command = COMMANDS.iter().find(|[name, short, ..]| word == *name || word == *short);
    command.ok_or_else(|| format!("there is no command `{word}`: `help` lists them"))
}

fn goal_of(name: &str) -> Option<Goal> {
    match name {
        "continue" => Some(Goal::Continue),
        "step" => Some(Goal::Step),
        "next" => Some(Goal::Next),
        "line" => Some(Goal::LineOver),
        "finish" => Some(Goal::Finish),
        _ => None,
    }
}

fn backward(arguments: &[&str]) -> Result<Reply> {
    let (goal, times) = match arguments {
        [] => (Goal::Step, None),
        [times] if times.starts_with(|first: char| first.is_ascii_digit()) => (Goal::Step, Some(times)),
        [word, rest @ ..] => {
            let goal = goal_of(find_command(word)?[0]).ok_or_else(|| format!("`{word}` cannot be done backward"))?;
            (goal, rest.first())
        }
    };
    Ok(Reply::Move(Direction::Backward, goal, count(times, 1)?))
}

fn count(word: Option<&&str>, default: u32) -> Result<u32> {
    let Some(word) = word else { return Ok(default) };
    word.parse().ok().filter(|&count| count > 0).ok_or_else(|| format!("`{word}` is no count, such as 10"))
}

fn help() -> String {
    let line =
        |[name, short, usage, meaning]: &[&str; 4]| format!("{short:3}{:35}{meaning}\n", format!("{name} {usage}"));
    COMMANDS.iter().map(line).collect::<String>() + NOTATION
}
