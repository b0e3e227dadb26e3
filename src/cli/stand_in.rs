//! Standing in for `uxnasm`, `uxncli` and `uxnemu`, when called through a link with one of those names.

use super::options::SourceOptions;
use super::report::{Messages, deliver, print};
use crate::driver::aot::destination::Destination;
use crate::{Compiler, Dialect, Emit, Error, Program, asm};
use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::ExitCode;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tool {
    Assembler,
    Console,
    Emulator,
}

const TOOLS: [(Tool, &str, &str); 3] = [
    (Tool::Assembler, "uxnasm", "[-v] input.tal output.rom"),
    (Tool::Console, "uxncli", "[-v] file.rom [args...]"),
    (Tool::Emulator, "uxnemu", "[-v | -f | -2x | -3x | -s N] file.rom [args...]"),
];

/// What uxnemu runs when it is given no ROM.
const BOOT_ROM: &str = "boot.rom";

impl Tool {
    pub fn called_as(program: &OsStr) -> Option<Self> {
        let name = Path::new(program).file_stem()?;
        TOOLS.iter().find(|(_, own, _)| name.eq_ignore_ascii_case(own)).map(|&(tool, ..)| tool)
    }

    pub fn execute(self, words: &[OsString]) -> Result<ExitCode, Error> {
        let (_, name, synopsis) = TOOLS[self as usize];
        let say = |text: String| print(text.as_bytes()).map(|()| ExitCode::SUCCESS);
        let first = words.first().map(|word| word.to_string_lossy());
        match (self, first.as_deref(), words) {
            (_, Some("-v" | "--version"), [_]) => say(format!("{name}: uxnc {}\n", env!("CARGO_PKG_VERSION"))),
            (Self::Emulator, None, _) if Path::new(BOOT_ROM).exists() => run(&[], &[BOOT_ROM.into()]),
            (_, None | Some("-h" | "--help"), _) => say(format!("usage: {name} {synopsis}\n")),
            (Self::Assembler, _, [input, output]) => assemble(input.as_ref(), output.as_ref()),
            (Self::Assembler, ..) => Err(Error::setting(format!("usage: {name} {synopsis}"))),
            (Self::Console, ..) => run(console_options(words[0].as_ref()), words),
            (Self::Emulator, Some("-f"), [_, rest @ ..]) => run(&["--fullscreen"], rest),
            (Self::Emulator, Some(zoom @ ("-1x" | "-2x" | "-3x")), [_, rest @ ..]) => {
                run(&["--zoom", &zoom[1..2]], rest)
            }
            (Self::Emulator, Some("-s"), [_, zoom, rest @ ..]) => run(&["--zoom", &zoom.to_string_lossy()], rest),
            (Self::Emulator, ..) => run(&[], words),
        }
    }
}

/// `words` are the ROM and its arguments.
fn run(options: &[&str], words: &[OsString]) -> Result<ExitCode, Error> {
    let boot = [BOOT_ROM.into()];
    let before = ["uxnc", "run"].iter().chain(options).chain(&["--"]).map(OsString::from);
    super::execute(before.chain(if words.is_empty() { &boot } else { words }.iter().cloned()).collect())
}

/// uxncli has no screen or sound, and ignores a program's use of them. So does a headless run of no frames.
fn console_options(rom: &Path) -> &'static [&'static str] {
    let is_graphical = |program: Program| Compiler::new().start(&program).is_ok_and(|build| build.needs_window());
    if rom.is_file() && Program::load(rom, Dialect::Current).is_ok_and(is_graphical) {
        &["--runtime", "console", "--frames", "0"]
    } else {
        &["--runtime", "console"]
    }
}

fn assemble(input: &Path, output: &Path) -> Result<ExitCode, Error> {
    let reporter = Messages { has_short_warnings: true, ..Messages::default() }.install();
    let mut program = SourceOptions::default().at(input).load(reporter)?;
    if program.assembled.source_map.is_none() {
        return Err(Error::setting("the input is a ROM\nuxnasm takes the source first, and then the ROM to write"));
    }
    asm::uxnasm::trim_zeros(&mut program.assembled);
    let artifact = Compiler::new().emit(Emit::Rom).compile(&program)?;
    Destination::new(input, Some(output), Some(Emit::Rom), None)?.refuse_overwriting(&artifact)?;
    deliver(&artifact, output)?;
    Ok(ExitCode::SUCCESS)
}
