//! From places in an image to its functions and their Uxn instructions.
//!
//! A build is repeatable, so the listing of `--emit asm` describes the code that ran. Images therefore carry
//! no table for this.

use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

const MISS_SYMBOL: &str = "uxnc_miss";

/// Each machine instruction of the program's functions, by its distance from the miss function.
pub struct MachineCode<'a>(BTreeMap<i64, Line<'a>>);

struct Line<'a> {
    function: &'a str,
    text: &'a str,
    /// The Uxn instruction that it comes from. A function's first few come from none.
    pc: Option<u16>,
}

/// A function that was running, and the Uxn instruction that it had reached.
pub struct Frame<'a> {
    pub function: &'a str,
    pub pc: u16,
}

impl<'a> MachineCode<'a> {
    /// `addresses` says where each function starts. `None` if it lacks one of the listing's.
    pub fn new(addresses: &FxHashMap<&str, u64>, listing: &'a str) -> Option<Self> {
        let miss = addresses.get(MISS_SYMBOL)?;

        let mut lines = BTreeMap::new();
        let (mut function, mut start, mut pc) = ("", 0, None);
        for line in listing.lines() {
            if let Some(name) = line.strip_prefix("; ") {
                (function, start, pc) = (name, addresses.get(name)?.wrapping_sub(*miss).cast_signed(), None);
            } else if let Some((offset, rest)) = line.trim_start().split_once(":  ") {
                // The comment is there only where the Uxn instruction changes.
                let (text, comment) = rest.split_once(" ; ").unwrap_or((rest, ""));
                pc = comment.get(..4).and_then(|address| u16::from_str_radix(address, 16).ok()).or(pc);
                lines.insert(start + i64::from_str_radix(offset, 16).ok()?, Line { function, text, pc });
            }
        }
        Some(Self(lines))
    }

    /// The frames from the innermost out to the first unit, whose callers are on the Uxn return stack.
    ///
    /// The words of the stack include stale ones, so a word counts only if it follows a call of the frame before it.
    pub fn frames(&self, distances: &[i64]) -> Vec<Frame<'a>> {
        let Some((position, words)) = distances.split_first() else { return Vec::new() };
        let mut frames = Vec::from_iter(self.next_branch(*position).and_then(|branch| self.frame_at(branch)));
        for word in words.iter().filter(|word| self.0.contains_key(word)) {
            let Some((&call, line)) = self.0.range(..word).next_back() else { continue };
            let is_call = matches!(line.text.split(' ').next(), Some("call" | "bl" | "blr"));
            let is_caller = match frames.last() {
                // The processor was in a device, which is called through a pointer.
                None => !line.text.contains('<'),
                Some(callee) if callee.function.ends_with(".routine") => {
                    line.text.contains(&format!("<{}>", callee.function))
                }
                Some(_) => break,
            };
            if is_call && is_caller {
                frames.extend(self.frame_at(call));
            }
        }
        frames
    }

    /// The compiler may move arithmetic far from its Uxn instruction, but a branch's source position is reliable.
    fn next_branch(&self, distance: i64) -> Option<i64> {
        let is_branch = |line: &Line| {
            let name = line.text.split([' ', '.']).next().unwrap_or_default();
            name.starts_with('j')
                || ["call", "ret", "b", "bl", "blr", "br", "cbz", "cbnz", "tbz", "tbnz"].contains(&name)
        };
        self.0.get(&distance)?;
        self.0.range(distance..).find(|(_, line)| is_branch(line)).map(|(&branch, _)| branch)
    }

    fn frame_at(&self, distance: i64) -> Option<Frame<'a>> {
        let function = self.0.get(&distance)?.function;
        let mut rest = self.0.range(distance..).map(|(_, line)| line).take_while(|line| line.function == function);
        Some(Frame { function, pc: rest.find_map(|line| line.pc)? })
    }
}
