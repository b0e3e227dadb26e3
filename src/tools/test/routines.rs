//! The tests of a `.tal` file: routines that are assembled after the program, and called one at a time.
//!
//! ```text
//! @test-sum ( -- 46 ) #12 #34 sum JMP2r
//! ```

use super::Request;
use super::machine::{Checks, Subject, checked_build};
use super::outcome::{Failure, Outcome, name_of, parse_bytes};
use crate::api::error::quoted;
use crate::asm::{self, Definition, Diagnostic, SourceMap, Token, Warning};
use crate::support::parallel;
use crate::support::watched::Watched;
use crate::{Error, Headless, Instance, Program};
use std::ops::Range;
use std::path::Path;
use uxnc_runtime::emulator::faults;
use uxnc_runtime::isa::{RESET, Side};
use uxnc_runtime::machine::{self, BANK_SIZE};

const PREFIX: &str = "@test-";

/// A file that does not assemble is one failed test, so that the others go on.
pub fn run(request: &Request, program: &Program, path: &Path, watched: &mut Watched) -> Result<Vec<Outcome>, Error> {
    let name_of_test = |word: &str| format!("{}::{}", name_of(path), &word[1..]);
    let is_wanted =
        |word: &str| word.starts_with(PREFIX) && !word.contains('/') && name_of_test(word).contains(&request.filter);
    if is_known_to_lack(path, request, is_wanted) {
        return Ok(Vec::new());
    }
    let whole = match assemble(request, program, path) {
        Ok(whole) => whole,
        Err(error) => {
            watched.add(error.files());
            let is_error = |diagnostic: &&Diagnostic| diagnostic.severity == asm::Severity::Error;
            let errors: asm::Diagnostics = error.diagnostics.iter().filter(is_error).cloned().collect();
            let failure = Failure::new("it does not assemble").with_details(format!("{errors}\n"));
            return Ok(vec![Outcome::of(path).failing(failure)]);
        }
    };
    watched.add(whole.files());
    let is_of_tests = |span: &asm::Span| program.files().all(|file| file != span.outside_macros().path());
    let is_new = |warning: &&Diagnostic| {
        warning.name != Some(Warning::UnusedLabel) && warning.marks.first().is_some_and(|mark| is_of_tests(&mark.span))
    };
    request.reporter.warn(&whole.assembled.warnings.iter().filter(is_new).cloned().collect())?;

    let heads = whole.assembled.source_map.iter().flat_map(SourceMap::heads);
    let mut tests: Vec<_> = heads.filter(|head| is_wanted(head.span.text()) && is_of_tests(&head.span)).collect();
    tests.sort_by_key(|test| test.address);
    let build = checked_build(request, &whole)?;
    let (subject, headless) = (Subject::new(request, &build)?, Headless::new().instruction_limit(request.limit));
    let outcomes = parallel::map(&tests, |test| {
        let word = test.span.outside_macros();
        let outcome = Outcome { name: name_of_test(test.span.text()), ..Outcome::of(word.path()) };
        subject.run(&headless, None, outcome, |instance, checks, outcome| {
            outcome.failures.extend(call(instance, checks, test).err().map(|failure| failure.at(word.line())));
            Ok(())
        })
    });
    outcomes.into_iter().collect()
}

/// Whether the file has no test that is wanted, like one that only holds routines for the others to include.
fn is_known_to_lack(path: &Path, request: &Request, is_wanted: impl Fn(&str) -> bool) -> bool {
    let options = &request.source.options;
    let tokens = options.read(path).and_then(|bytes| asm::tokens(path, &bytes, options.dialect));
    let may_bring_one = |word: &str| is_wanted(word) || word.starts_with('~');
    tokens
        .is_ok_and(|tokens| tokens.unclosed.is_none() && !tokens.list.iter().filter_map(Token::word).any(may_bring_one))
}

/// The program with the file's routines in memory that it does not use.
fn assemble(request: &Request, program: &Program, path: &Path) -> Result<Program, Error> {
    let Some(map) = &program.assembled.source_map else {
        return Err(Error::setting("a routine test needs the program's source, and this is a ROM"));
    };
    let assemble_at = |address: usize| {
        let options = asm::Options { appendix: Some((path.into(), address as u16)), ..request.source.options.clone() };
        Program::load_with(&request.source.path, &options)
    };
    // A buffer of no stated size may grow up from the start of the free memory, and a stack down from its end.
    let free = free_memory(map);
    let fits = |whole: &Program| usize::from(RESET) + whole.rom().len() <= free.end.max(program.rom().len() + 0x100);
    let middle = assemble_at(free.start.midpoint(free.end)).ok().filter(fits);
    let whole = middle.map_or_else(|| assemble_at(free.start), Ok)?;

    let is_kept = |address| {
        map.span_at(address).is_none()
            || asm::byte_of_rom(whole.rom(), address) == asm::byte_of_rom(program.rom(), address)
    };
    match (RESET..=u16::MAX).find(|&address| !is_kept(address)) {
        Some(address) => Err(Error::setting(format!(
            "the tests write over the program, at {address:04x}\n\
             uxnc finds room for them itself, so remove any `|` before their code"
        ))),
        None => Ok(whole),
    }
}

/// The longest stretch that the program neither fills nor reserves. If it leaves too little, the longest that it does not fill.
fn free_memory(map: &SourceMap) -> Range<usize> {
    const TOO_LITTLE: usize = 0x400;
    let mut is_used: Vec<bool> =
        (0..=u16::MAX).map(|address| address <= RESET || map.span_at(address).is_some()).collect();
    let unfilled = longest_gap(&is_used);
    for (room, _) in &map.rooms {
        is_used[room.clone()].fill(true);
    }
    Some(longest_gap(&is_used)).filter(|gap| gap.len() > TOO_LITTLE).unwrap_or(unfilled)
}

/// It leaves out the first byte after what is used, which may be a `BRK` that the author did not need to write.
fn longest_gap(is_used: &[bool]) -> Range<usize> {
    let (mut longest, mut start) = (0..0, 0);
    for end in (0..BANK_SIZE).filter(|&address| is_used[address]).chain([BANK_SIZE]) {
        longest = std::cmp::max_by_key(longest, start..end, Range::len);
        start = end + 2;
    }
    longest
}

fn call(instance: &mut Instance, checks: &Checks, test: &Definition) -> Result<(), Failure> {
    let [inputs, expected] = stacks_of(test)?;
    let ending = instance.call_at(test.address, &inputs);
    if let Some(failure) = checks.failure(instance, ending.err()) {
        return Err(failure);
    }
    let (package, state) = (instance.session.package, &instance.session.machine.state);
    let (actual, left_over) = (instance.stack(Side::Work), instance.stack(Side::Return));
    let (failure, pc) = match ending {
        Err(machine::Outcome::Break { next }) => {
            (Failure::new("it ends with `BRK`, and does not return"), next.wrapping_sub(1))
        }
        Ok(pc) if !left_over.is_empty() => {
            (Failure::new("it leaves bytes on the return stack").with_bytes(&[], &left_over), pc)
        }
        Ok(pc) if actual != expected => {
            (Failure::new("it returns another working stack").with_bytes(&expected, &actual), pc)
        }
        _ => return Ok(()),
    };
    Err(failure.with_details(faults::backtrace(package, state, pc)))
}

/// What the test's comment puts on the working stack, and what it expects there. With no comment, both are nothing.
fn stacks_of(test: &Definition) -> Result<[Vec<u8>; 2], Failure> {
    const EXAMPLE: &str = "a test's stack comment gives bytes and shorts in hex, as in `( -- 46 0100 )`";
    let Some(comment) = &test.comment else { return Ok(Default::default()) };
    let words: Vec<&str> = comment.text().trim_matches(['(', ')']).split_ascii_whitespace().collect();
    let middle = words.iter().position(|&word| word == "--").ok_or_else(|| Failure::new(EXAMPLE))?;
    let parse = |words: &[&str]| {
        parse_bytes(words.iter().copied())
            .map_err(|word| Failure::new(format!("{} is no number; {EXAMPLE}", quoted(word))))
    };
    Ok([parse(&words[..middle])?, parse(&words[middle + 1..])?])
}
