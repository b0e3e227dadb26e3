//! How deep each line stands.
//!
//! Labels, padding, macros and includes stand at the margin, and all else a tab in. Each *block* adds a tab to the
//! lines in it: a lambda, a loop, or an inner routine.
//!
//! ```text
//! @print ( text* -- )
//!     &next
//!         LDAk DUP ?{
//!             POP POP2 JMP2r }
//!         #18 DEO INC2 !&next
//! ```

use super::lines::{Line, is_stack_comment};
use crate::asm::{Span, Syntax, Token};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;
use uxnc_runtime::isa::RESET;

/// Deeper lines would be off the screen, and a generated file could grow without bound.
const MOST_TABS: usize = 16;

/// Numbers of lines.
type Block = Range<usize>;

/// What the braces and square brackets of a file enclose.
#[derive(Default)]
pub struct Braces<'a> {
    /// The lines after an opening brace, up to the closing one.
    blocks: Vec<Block>,
    /// For a line that starts by closing a brace or bracket, the line that opened it.
    openers: FxHashMap<usize, usize>,
    /// How many braces are open at the end of each line.
    open_after: Vec<usize>,
    pub unmatched: Option<&'a Span>,
}

impl<'a> Braces<'a> {
    pub fn pair(lines: &[Line<'a>], syntax: &Syntax) -> Self {
        let mut found = Self::default();
        let (mut braces, mut brackets) = (Vec::new(), Vec::new());
        for (number, line) in lines.iter().enumerate() {
            for (position, token) in line.tokens.iter().enumerate() {
                let Token::Word(word) = token else { continue };
                let mut opener = None;
                match word.text() {
                    "[" => brackets.push(number),
                    "]" => opener = brackets.pop(),
                    // A macro has braces even in a dialect that has no lambdas.
                    text if text == "{" || syntax.opens_brace(text) => braces.push((number, word)),
                    text if text.starts_with('}') => {
                        opener = braces.pop().map(|(opener, _)| opener);
                        found.blocks.extend(opener.map(|opener| opener + 1..number + 1));
                        found.unmatched = found.unmatched.or(opener.is_none().then_some(word));
                    }
                    _ => {}
                }
                if let (0, Some(opener)) = (position, opener) {
                    found.openers.insert(number, opener);
                }
            }
            found.open_after.push(braces.len());
        }
        found.unmatched = found.unmatched.or(braces.last().map(|&(_, word)| word));
        found
    }
}

pub fn indent(lines: &mut [Line], braces: &Braces) {
    let (at_margin, fields) = margins_and_fields(lines);
    let loops = loops(lines);
    let routines = inner_routines(lines, &loops, &braces.open_after);
    // A brace on a line at the margin adds no tab, since the lines inside it are indented anyway.
    let lambdas = braces.blocks.iter().filter(|block| !at_margin[block.start - 1]).cloned();
    // Code that comes before the first label is not indented.
    let body = at_margin.iter().position(|&is| is).map(|first| first..lines.len());
    let mut depths = depths(lines.len(), lambdas.chain(loops.into_values()).chain(routines).chain(fields).chain(body));

    for number in 0..lines.len() {
        if at_margin[number] {
            depths[number] = 0;
        } else if let Some(&opener) = braces.openers.get(&number) {
            depths[number] = depths[opener];
        }
    }
    // From the end, since a comment goes with the line after it.
    for number in (0..lines.len()).rev() {
        let line = &lines[number];
        // The rest of a long comment is kept as it is, so its start stays in line with that.
        if line.tokens[0].span().text().contains('\n') {
            continue;
        }
        let mut depth = depths[number];
        if line.is_comment() {
            let precedes_body = lines.get(number + 1).is_some_and(|next| !next.follows_blank && !next.is_at_margin());
            let is_heading = line.is_at_margin() && (!precedes_body || depth == 0);
            depth = if is_heading { 0 } else { depth.max(1) };
        }
        lines[number].indentation = "\t".repeat(depth.min(MOST_TABS));
    }
}

/// How many blocks each line is in.
fn depths(line_count: usize, blocks: impl Iterator<Item = Block>) -> Vec<usize> {
    let mut changes = vec![0_isize; line_count + 1];
    for block in blocks {
        changes[block.start] += 1;
        changes[block.end] -= 1;
    }
    let mut depths = Vec::with_capacity(line_count);
    let mut depth = 0;
    for change in &changes[..line_count] {
        depth += change;
        depths.push(depth as usize);
    }
    depths
}

/// Which lines stand at the margin, and as blocks the lines that carry on a variable. Variables are the labels under
/// a lone `|00`, and stand a tab in.
fn margins_and_fields(lines: &[Line]) -> (Vec<bool>, Vec<Block>) {
    let is_zero_page = |word: &str| u16::from_str_radix(&word[1..], 16).is_ok_and(|address| address < RESET);
    let (mut margins, mut fields) = (Vec::with_capacity(lines.len()), Vec::new());
    let (mut among_variables, mut under_variable) = (false, false);
    for (number, line) in lines.iter().enumerate() {
        let is_variable = among_variables && !line.is_head && line.starts_with(&['@']);
        let is_at_margin = line.is_head || (line.starts_with(&['@', '|', '%', '~']) && !is_variable);
        margins.push(is_at_margin);
        fields.extend((under_variable && line.starts_with(&['&'])).then_some(number..number + 1));
        under_variable = is_variable || (under_variable && !is_at_margin);
        if let Some(padding) = line.words().rfind(|word| word.starts_with('|')) {
            among_variables = is_zero_page(padding) && line.words().count() == 1;
        }
    }
    (margins, fields)
}

/// The name that a line defines, if a sublabel is all that it holds.
fn lone_sublabel<'a>(line: &Line<'a>) -> Option<&'a str> {
    let mut words = line.words();
    words.next()?.strip_prefix('&').filter(|_| words.next().is_none())
}

/// By the line of its sublabel: each run of lines from a lone sublabel to the last jump back to it.
fn loops(lines: &[Line]) -> BTreeMap<usize, Block> {
    let mut loops = BTreeMap::new();
    let mut sublabels = FxHashMap::default();
    for (number, line) in lines.iter().enumerate() {
        if line.starts_with(&['@']) {
            sublabels.clear();
        }
        sublabels.extend(lone_sublabel(line).map(|name| (name, number)));
        let following = line.words().skip(1).chain([""]);
        for target in line.words().zip(following).filter_map(|(word, next)| jump_target(word, next)) {
            loops.extend(sublabels.get(target).map(|&head| (head, head + 1..number + 1)));
        }
    }
    loops
}

/// The sublabel that `word` jumps to, alone as in `?&loop` or with the next word as in `,&loop JCN`.
fn jump_target<'a>(word: &'a str, next: &str) -> Option<&'a str> {
    let is_jump = next.starts_with("JMP") || next.starts_with("JCN");
    let name = word.strip_prefix(['?', '!']).or(word.strip_prefix([',', ';']).filter(|_| is_jump))?;
    name.strip_prefix(['&', '/'])
}

/// Each run of lines from a lone sublabel with a stack comment to the end of its code, unless that is a loop.
fn inner_routines(lines: &[Line], loops: &BTreeMap<usize, Block>, open_after: &[usize]) -> Vec<Block> {
    let is_head = |number: usize| {
        let line = &lines[number];
        lone_sublabel(line).is_some() && line.tokens.iter().any(is_stack_comment) && !loops.contains_key(&number)
    };
    let leaves = |line: &Line| {
        line.words().next_back().is_some_and(|word| matches!(word, "BRK" | "JMP2r") || word.starts_with('!'))
    };
    let mut blocks = Vec::new();
    for head in (0..lines.len()).filter(|&number| is_head(number)) {
        let mut end = head + 1;
        while end < lines.len() && !is_head(end) && !lines[end].starts_with(&['@', '|']) {
            let (line, open) = (&lines[end], open_after[end]);
            end += 1;
            if open < open_after[head] || (open == open_after[head] && leaves(line)) {
                break;
            }
        }
        blocks.push(head + 1..end);
    }
    blocks
}
