//! Source as people really save it gives the same ROM, or a message that names the cause.

use crate::common::Project;
use crate::common::assembling::{assemble, assemble_file, bytes, makes, refuses};

const SOURCE: &str = "( Привет, 世界 🙂 )\n|100 @начало\n  ;начало #01 POP \"é\n";
const ROM: &str = "a00100 8001 02 c3a9";

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn encodings_and_line_breaks_make_no_difference() {
    let marked = format!("\u{feff}{}", SOURCE.replace('\n', "\r\n"));
    let variants = [
        SOURCE.replace('\n', "\r\n").into_bytes(),
        SOURCE.replace('\n', "\r").into_bytes(),
        SOURCE.replace(' ', "\t").into_bytes(),
        SOURCE.trim_end().into(),
        format!("{SOURCE}\x1a\0\0\0\0\0\0").into_bytes(),
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
    ];
    for variant in variants {
        let project = Project::new();
        project.write("saved.tal", &variant);
        project.write("including.tal", "~saved.tal");
        for name in ["saved.tal", "including.tal"] {
            assert_eq!(assemble_file(&project, name, &[]).success().stderr(), "");
            assert_eq!(project.read("out.rom"), bytes(ROM), "from {variant:?}");
        }
    }
}

#[test]
fn utf32_and_unmarked_utf16_are_refused_with_the_remedy() {
    let utf32 =
        |order: fn(u32) -> [u8; 4]| format!("\u{feff}{SOURCE}").chars().map(u32::from).flat_map(order).collect();
    let unmarked = [u16::to_le_bytes, u16::to_be_bytes].map(|order| utf16(SOURCE, order));
    for file in unmarked.into_iter().chain([u32::to_le_bytes, u32::to_be_bytes].map(utf32)) {
        let project = Project::new();
        project.write("saved.tal", &file);
        project.write("including.tal", "~saved.tal");
        for name in ["saved.tal", "including.tal"] {
            assemble_file(&project, name, &[]).fails_saying(&["saved.tal", "save it as UTF-8"]);
        }
    }
}

#[test]
fn lines_are_counted_whatever_breaks_them() {
    for line_break in ["\n", "\r\n", "\r"] {
        refuses(["01", "", "02 gone"].join(line_break), &[], &["main.tal:3:4"]);
    }
}

#[test]
fn other_encodings_keep_their_bytes_and_warn_only_where_that_shows() {
    for (source, rom, warns) in [(&b"( caf\xe9 ) @\xe9 =\xe9"[..], "0100", false), (b"\"caf\xe9", "636166e9", true)] {
        let (project, finished) = assemble(source, &[]);
        assert_eq!(finished.success().stderr().contains("not UTF-8"), warns);
        assert_eq!(project.read("out.rom"), bytes(rom));
    }
}

#[test]
fn the_name_or_else_the_contents_tell_source_from_rom() {
    let project = Project::new();
    let sources =
        ["GAME.TAL", "game.tal.txt", "my games/first try.tal", "game.usm", "game"].map(|name| (name, SOURCE.into()));
    let roms = ["GAME.ROM", "game.tal.rom", "game.bin"].map(|name| (name, bytes(ROM)));
    for (name, contents) in sources.into_iter().chain(roms) {
        project.write(name, contents);
        assemble_file(&project, name, &[]).success();
        assert_eq!(project.read("out.rom"), bytes(ROM), "from {name}");
    }
}

#[test]
fn a_rom_may_happen_to_be_printable() {
    let project = Project::new();
    project.write("letters.rom", "abc def");
    assemble_file(&project, "letters.rom", &[]).success();
    assert_eq!(project.read("out.rom"), b"abc def");
}

#[test]
fn a_wrong_file_is_named_for_what_it_is() {
    let page = b"\n<!DOCTYPE html>\n<html><body>|100 #01 POP</body></html>";
    let cases: [(&str, &[u8], &str); 10] = [
        ("page.tal", page, "is a web page"),
        ("page.rom", page, "is a web page"),
        ("rich.tal", b"{\\rtf1\\ansi |100 }", "is a formatted document"),
        ("packed.rom", b"PK\x03\x04\x14\0", "is an archive"),
        ("built", b"\x7fELF\x02\x01\x01\0", "is a native executable"),
        ("source.rom", SOURCE.as_bytes(), "holds Uxntal source"),
        ("binary.tal", &bytes(ROM), "holds binary data"),
        ("empty.tal", b"", "is empty"),
        ("blank.tal", b"\xef\xbb\xbf \r\n", "is empty"),
        ("empty.rom", b"", "is empty"),
    ];
    let project = Project::new();
    for (name, contents, phrase) in cases {
        project.write(name, contents);
        assemble_file(&project, name, &[]).fails_saying(&[name, phrase]);
    }
    project.write("folder.tal/game.tal.txt", SOURCE);
    assemble_file(&project, "folder.tal", &[]).fails_saying(&["is a folder"]);
    assemble_file(&project, "folder.tal/game.tal", &[]).fails_saying(&["no such file", "game.tal.txt`?"]);
}

#[test]
fn characters_that_only_look_right_are_named() {
    for (source, name) in [
        ("#01\u{a0}#02", "a no-break space"),
        ("DUP\u{a0}ADD", "a no-break space"),
        ("( note\u{a0}) 01", "a no-break space"),
        ("|0100\u{3000}01", "a Unicode space"),
        ("ADD\u{200b}", "an invisible character"),
        ("01\n\u{feff}02", "a byte-order mark"),
        ("“hello", "a curly quote"),
        ("@on-key ;on–key", "a typographic dash"),
    ] {
        refuses(source, &[], &[name]);
    }
    refuses(b"\x93hello", &[], &["a curly quote"]);
}

#[test]
fn a_no_break_space_never_swallows_a_word_in_silence() {
    for (source, rom) in [("\"a\u{a0}00", "61 c2a0 3030"), ("@Name\u{a0}01 02", "02"), ("[\u{a0}01 02", "02")] {
        assert!(makes(source, &[], rom).contains("a no-break space"), "{source}");
    }
}

#[test]
fn a_damaged_symbol_file_is_only_a_warning() {
    let project = Project::new();
    project.write("game.rom", bytes(ROM));
    project.write("game.rom.sym", b"\x01\0cut-sho");
    assert!(assemble_file(&project, "game.rom", &[]).success().stderr().contains("ignoring the symbols"));
}
