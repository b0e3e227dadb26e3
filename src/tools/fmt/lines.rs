//! Tokens as lines: those of the author, and one of its own for the head of each routine.

use crate::asm::{Token, is_hex};

pub struct Line<'a> {
    /// At least one. A comment among them may run over several lines of the file.
    pub tokens: &'a [Token],
    /// At first, the author's.
    pub indentation: String,
    pub follows_blank: bool,
    /// Whether it is a routine's label and stack comment.
    pub is_head: bool,
}

impl<'a> Line<'a> {
    pub fn words(&self) -> impl DoubleEndedIterator<Item = &'a str> + use<'a> {
        self.tokens.iter().filter_map(Token::word)
    }

    pub fn is_comment(&self) -> bool {
        self.words().next().is_none()
    }

    pub fn starts_with(&self, runes: &[char]) -> bool {
        self.words().next().is_some_and(|word| word.starts_with(runes))
    }

    /// Whether it holds several data or fields, and no instruction.
    pub fn is_row_of_table(&self) -> bool {
        let is_cell = |word: &str| is_hex(word) || word.starts_with(['$', '"', '=', '-', '_']);
        let is_plain = self.words().all(|word| is_cell(word) || word.starts_with(['|', '@', '&', '[', ']']));
        is_plain && self.words().filter(|word| is_cell(word)).count() > 1
    }

    pub fn is_at_margin(&self) -> bool {
        self.indentation.is_empty()
    }
}

pub fn cut<'a>(tokens: &'a [Token], source: &str) -> Vec<Line<'a>> {
    let gap_before = |index: usize| {
        let start = index.checked_sub(1).map_or(0, |before| tokens[before].span().range().end);
        &source[start..tokens[index].span().range().start]
    };
    let mut lines: Vec<Line> = Vec::new();
    // Of the last line: its first token, and whether it has any word but padding.
    let (mut start, mut has_content) = (0, false);
    for (index, token) in tokens.iter().enumerate() {
        let gap = gap_before(index);
        let is_head = starts_routine(&tokens[index..]) && !gap_before(index + 1).contains('\n');
        let starts_body = token.word().is_some() && lines.last().is_some_and(|line| line.is_head);
        if index == 0 || gap.contains('\n') || starts_body || (is_head && has_content) {
            let indentation = gap.rsplit('\n').next().unwrap_or_default().replace(|c| c != ' ' && c != '\t', "");
            lines.push(Line { tokens, indentation, follows_blank: index > 0 && holds_blank_line(gap), is_head });
            (start, has_content) = (index, false);
        }
        has_content |= token.word().is_some_and(|word| !word.starts_with('|'));
        if let Some(line) = lines.last_mut() {
            line.tokens = &tokens[start..=index];
            line.is_head |= is_head;
        }
    }
    lines
}

/// Puts a blank line above each routine, and above the comments that introduce it.
pub fn set_routines_apart(lines: &mut [Line]) {
    for head in 0..lines.len() {
        if !lines[head].is_head {
            continue;
        }
        let mut top = head;
        while top > 0 && !lines[top].follows_blank && lines[top - 1].is_comment() && lines[top - 1].is_at_margin() {
            top -= 1;
        }
        // Two heads in a row name one routine.
        lines[top].follows_blank |= top > 0 && !lines[top - 1].is_head;
    }
}

pub fn holds_blank_line(gap: &str) -> bool {
    gap.matches('\n').nth(1).is_some()
}

/// Such as `( a b -- c )`, or a vector's `( -> )`.
pub fn is_stack_comment(token: &Token) -> bool {
    token.word().is_none() && token.span().text().split_ascii_whitespace().any(|word| word == "--" || word == "->")
}

fn starts_routine(tokens: &[Token]) -> bool {
    let [Token::Word(label), comment, rest @ ..] = tokens else { return false };
    let is_variable = || rest.iter().find_map(Token::word).is_some_and(|word| word.starts_with('$'));
    label.text().starts_with('@') && is_stack_comment(comment) && !is_variable()
}
