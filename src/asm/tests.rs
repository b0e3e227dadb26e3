//! What the command line cannot show: the source map, the list of files, and that no input causes a panic.

use super::*;
use std::fs;

fn program(source: &str) -> Program {
    assemble("test.tal", source.as_bytes(), Dialect::Current).unwrap()
}

#[test]
fn each_byte_leads_back_to_its_word() {
    let map = program("%TWICE { DUP ADD }\n|100 ( é ) #01 TWICE\n$2 ;end @end").source_map.unwrap();
    let place = |address| map.span_at(address).map(|span| (span.text(), span.line(), span.column()));
    assert_eq!(place(0x100), Some(("#01", 2, 12)));
    assert_eq!(place(0x101), place(0x100));
    assert_eq!(place(0x103), Some(("ADD", 1, 14)));
    assert_eq!(place(0x104), None);
    assert_eq!(place(0x108), Some((";end", 3, 4)));

    let site = map.span_at(0x103).unwrap().outside_macros();
    assert_eq!((site.text(), site.line_text()), ("TWICE", "|100 ( é ) #01 TWICE"));
}

#[test]
fn a_label_keeps_only_the_comment_directly_after_it() {
    let map = program("@one ( a b* -- c ) ( more ) POP &two\n( x -- ) @three INC ( late )").source_map.unwrap();
    let comment = |name: &str| map.definitions[name].comment.as_ref().map(Span::text);
    assert_eq!(comment("one"), Some("( a b* -- c )"));
    assert_eq!(comment("one/two"), Some("( x -- )"));
    assert_eq!(comment("three"), None);
}

#[test]
fn a_build_names_the_files_that_it_depends_on_even_if_it_fails() {
    let folder = tempfile::tempdir().unwrap();
    let [main, first, second] = ["main.tal", "first.tal", "second.tal"].map(|name| folder.path().join(name));
    assert_eq!(load(&main, Dialect::Current).unwrap_err().files(), std::slice::from_ref(&main));

    fs::write(&main, "~first.tal ~first.tal ~second.tal").unwrap();
    fs::write(&first, "01").unwrap();
    let failure = load(&main, Dialect::Current).unwrap_err();
    assert!([&main, &first, &second].iter().all(|file| failure.files().contains(file)), "{:?}", failure.files());

    fs::write(&second, "02").unwrap();
    assert_eq!(load(&main, Dialect::Current).unwrap().files, [main, first, second]);
}

#[test]
fn both_forms_of_symbol_file_are_read() {
    let folder = tempfile::tempdir().unwrap();
    let rom = folder.path().join("game.rom");
    fs::write(&rom, [0x80, 0x00]).unwrap();
    let labels = |symbols: &[u8]| {
        fs::write(symbol_file_path(&rom), symbols).unwrap();
        load(&rom, Dialect::Current).unwrap().labels
    };
    let assembled = program("|00 @zero |100 @main ?{ }");
    assert_eq!(labels(&assembled.symbol_file()), assembled.labels);
    assert_eq!(labels(b"\0\0zero\0\x01\x03\xce\xbb00\0"), [(0, "zero".to_owned()), (0x103, "λ00".to_owned())]);
}

#[test]
fn random_source_gives_a_program_or_a_printable_error() {
    let pieces: Vec<&str> =
        "| $ @ & , _ . - ; = ! ? # \" % ( ) [ ] { } { } ' : / a b m 00 ff 0100 ffff ADD BRK2 LIT k \
                             é 漢 “ \u{a0}x \u{1b} \u{9b} \u{202e} %m @a &b include"
            .split(' ')
            .collect();
    let formats = [MessageFormat::Human { color: false }, MessageFormat::Short, MessageFormat::Json];
    let mut random = fastrand::Rng::with_seed(1);
    let mut assembled = 0;
    for _ in 0..2000 {
        let mut source = Vec::new();
        for _ in 0..random.usize(1..9) {
            source.extend(random.choice(&pieces).unwrap().bytes());
            source.extend(*random.choice(&[&b""[..], b"", b" ", b" ", b" ", b"\r\n", b"\t"]).unwrap());
        }
        if random.u8(..8) == 0 {
            source.insert(random.usize(..source.len()), random.u8(..));
        }
        let result = assemble("random.tal", &source, random.choice(Dialect::ALL).unwrap());
        assembled += usize::from(result.is_ok());
        let diagnostics = result.map_or_else(|errors| errors, |program| program.warnings);
        for text in formats.map(|format| diagnostics.render(format)) {
            assert!(text.lines().all(|line| escape_controls(line) == line), "{source:?} gave {text:?}");
        }
    }
    assert!((100..1900).contains(&assembled), "{assembled} assembled, so one outcome is hardly tested");
}
