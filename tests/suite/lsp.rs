//! `uxnc lsp`, as an editor sees it.

use crate::common::editing::Editor;
use crate::common::{Finish, Project};
use lsp_server::ErrorCode;
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// It is built from the top folder. Characters of two, three and four bytes come before words that are asked about.
const MAIN: &str = "\
|10 @Console &vector $2 &read $6 &write $1
%EMIT { .Console/write DEO }
%UNUSED { print }
|100 @on-reset ( -> )
\t( é漢🦀 ) ;text print BRK
~lib/print.tal
@text \"hi 00
";
const PRINT: &str = "\
@print ( text* -- )
\t&next
\t\tLDAk DUP ?{ POP POP2 JMP2r }
\t\t( 🦀 ) EMIT INC2 !&next
@again ( text* -- )
\t!print/next
";
const MAIN_FILE: &str = "my café/main.tal";
const PRINT_FILE: &str = "lib/print.tal";

fn editor() -> Editor {
    let mut editor = Editor::start(&[(MAIN_FILE, MAIN), (PRINT_FILE, PRINT)]);
    editor.open(MAIN_FILE);
    editor
}

/// The new text of each file that changes.
fn rename(editor: &mut Editor, file: &str, place: &str, name: &str) -> Result<BTreeMap<String, String>, String> {
    let edit = editor.ask("rename", file, place, json!({ "newName": name })).map_err(|error| error.message)?;
    let changes = edit["changes"].as_object().unwrap().iter().map(|(uri, edits)| (editor.name(uri), edits));
    Ok(changes.map(|(name, edits)| (name.clone(), editor.applied(&name, edits))).collect())
}

/// The items on offer at the `‸` of `typed`, which stands in the place of the reset vector's `BRK`.
fn completions(editor: &mut Editor, typed: &str) -> BTreeMap<String, Value> {
    editor.edit(MAIN_FILE, &MAIN.replace("BRK", &format!("&own {}", typed.replace('‸', ""))));
    let items = editor.ask("completion", MAIN_FILE, &format!("&own {typed}"), json!({})).unwrap();
    let items = items.as_array().into_iter().flatten();
    items.map(|item| (item["label"].as_str().unwrap().to_owned(), item.clone())).collect()
}

#[test]
fn diagnostics_follow_the_unsaved_text() {
    let mut editor = editor();
    assert_eq!(editor.diagnostics(MAIN_FILE), [""; 0]);
    editor.edit(MAIN_FILE, &MAIN.replace(";text print", ";txet print ;txet").replace('\n', "\r\n"));
    assert_eq!(editor.diagnostics(MAIN_FILE), [";txet: the label `txet` is not defined"; 2]);
    editor.edit(MAIN_FILE, &MAIN.replace("BRK", "#01 BRK"));
    assert_eq!(editor.diagnostics(MAIN_FILE), ["BRK: the reset vector leaves 1 byte on the working stack"]);
    editor.edit(MAIN_FILE, "\u{feff}#0g");
    assert_eq!(editor.diagnostics(MAIN_FILE), ["#0g: `#0g` is not a valid number"]);
    editor.close(MAIN_FILE);
    assert_eq!(editor.diagnostics(MAIN_FILE), [""; 0]);
}

#[test]
fn an_included_file_is_seen_as_part_of_its_program() {
    let mut editor = Editor::start(&[(MAIN_FILE, MAIN), (PRINT_FILE, PRINT)]);
    editor.open(PRINT_FILE);
    assert_eq!(editor.diagnostics(PRINT_FILE), [""; 0]);

    editor.edit(PRINT_FILE, &PRINT.replace("EMIT", "EMITS"));
    assert_eq!(editor.diagnostics(PRINT_FILE), ["EMITS: `EMITS` is not defined"]);
    assert_eq!(editor.diagnostics(MAIN_FILE), ["~lib/print.tal: in this file: `EMITS` is not defined"]);

    // A comment that is being typed hides the include, but does not make the file a program of its own.
    editor.edit(PRINT_FILE, PRINT);
    editor.edit(MAIN_FILE, &MAIN.replace("BRK", "BRK ("));
    assert_eq!(editor.diagnostics(PRINT_FILE), [""; 0]);
    editor.edit(MAIN_FILE, "|100 #01 POP ( ~lib/print.tal )");
    assert_eq!(editor.diagnostics(PRINT_FILE), ["EMIT: `EMIT` is not defined"]);
}

#[test]
fn a_change_on_the_disk_and_a_file_that_is_not_yet_saved_both_count() {
    let mut editor = Editor::start(&[("main.tal", "|100 ~new.tal ~old.tal"), ("old.tal", "#0g")]);
    editor.open("main.tal");
    editor.edit("new.tal", "#01 POP");
    assert_eq!(editor.diagnostics("old.tal").len(), 1);
    editor.project.write("old.tal", "BRK");
    editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": [] }));
    editor.edit("other.tal", "");
    for file in ["main.tal", "new.tal", "old.tal", "other.tal"] {
        assert_eq!(editor.diagnostics(file), [""; 0]);
    }
}

#[test]
fn check_on_an_included_file_checks_its_program() {
    let project = Project::new();
    project.write("src/main.tal", MAIN.replace("lib/print", "lib/all"));
    project.write("lib/all.tal", "~print.tal");
    project.write(PRINT_FILE, PRINT);
    let said = project.uxnc(&["check", "--deny-warnings", PRINT_FILE]).finish().success().stderr();
    assert!(said.contains("part of `src/main.tal`"), "{said}");

    project.write(PRINT_FILE, PRINT.replace("POP POP2", "POP2"));
    let said = project.uxnc(&["check", "--message-format", "short", PRINT_FILE]).finish().success().stderr();
    assert!(said.contains("\nlib/print.tal:1:8: warning: `print` takes"), "{said}");

    project.write("alone/print.tal", PRINT);
    project.write("alone/main.tal", "%NEVER { ~print.tal } #01 POP");
    project.uxnc(&["check", "alone/print.tal"]).finish().fails_saying(&["`EMIT` is not defined"]);
}

#[test]
fn a_name_leads_to_its_definition_even_in_broken_source() {
    let mut editor = editor();
    editor.edit(PRINT_FILE, &format!("{PRINT} #0g nonsense"));
    for (file, place, definition) in [
        (MAIN_FILE, ";text ‸print", "lib/print.tal:1: @print"),
        (MAIN_FILE, ";text‸ print", "my café/main.tal:7: @text"),
        (MAIN_FILE, ".Console/w‸rite", "my café/main.tal:1: &write"),
        (MAIN_FILE, "~li‸b", "lib/print.tal:1: "),
        (PRINT_FILE, "EM‸IT", "my café/main.tal:2: %EMIT"),
        (PRINT_FILE, "!&n‸ext", "lib/print.tal:2: &next"),
    ] {
        let found = editor.ask("definition", file, place, json!({})).unwrap();
        assert_eq!(editor.locations(&found), [definition]);
    }
}

#[test]
fn references_are_found_in_every_spelling() {
    let mut editor = editor();
    editor.open(PRINT_FILE);
    let mut references = |place, declaration: bool| {
        let found =
            editor.ask("references", PRINT_FILE, place, json!({ "context": { "includeDeclaration": declaration } }));
        editor.locations(&found.unwrap())
    };
    assert_eq!(
        references("&‸next", true),
        ["lib/print.tal:2: &next", "lib/print.tal:4: !&next", "lib/print.tal:6: !print/next"]
    );
    assert_eq!(references("@‸print", false), ["my café/main.tal:3: print", "my café/main.tal:5: print"]);
}

#[test]
fn renaming_changes_one_part_of_a_name() {
    let mut editor = editor();
    let part = editor.ask("prepareRename", MAIN_FILE, ".Console/wr‸ite", json!({})).unwrap();
    assert_eq!(editor.marked(MAIN_FILE, &part), "write");
    for (place, old, new) in
        [(".Console/wr‸ite", "write", "out"), ("‸.Console/write", "Console", "Tty"), ("%E‸MIT", "EMIT", "PUT")]
    {
        for (file, text) in rename(&mut editor, MAIN_FILE, place, new).unwrap() {
            assert_eq!(text, editor.text(&file).replace(old, new));
        }
    }
    let renamed = rename(&mut editor, MAIN_FILE, ";text pr‸int", "@écrire").unwrap();
    assert_eq!(renamed[MAIN_FILE], MAIN.replace("print ", "écrire "));
    assert_eq!(renamed[PRINT_FILE], PRINT.replace("print", "écrire"));
}

#[test]
fn renaming_reaches_each_program_that_shares_the_name() {
    let mut editor = editor();
    editor.project.write("other.tal", "%EMIT { POP } |100 #0000 print BRK ~lib/print.tal");
    editor.project.write("unrelated.tal", "%EMIT { POP } |100 #00 EMIT");
    let renamed = rename(&mut editor, MAIN_FILE, "%E‸MIT", "PUT").unwrap();
    assert!(renamed.keys().eq([PRINT_FILE, MAIN_FILE, "other.tal"]), "{renamed:?}");
}

#[test]
fn a_renaming_that_would_change_the_program_is_refused() {
    let mut editor = editor();
    for (name, why) in [
        ("text", "defined twice"),
        ("ADD", "opcode"),
        ("two words", "one word"),
        ("", "one word"),
        ("#01", "would change"),
    ] {
        let refusal = rename(&mut editor, MAIN_FILE, ";text pr‸int", name).unwrap_err();
        assert!(refusal.contains(why), "{name}: {refusal}");
    }
    assert!(rename(&mut editor, MAIN_FILE, "B‸RK", "x").unwrap_err().contains("no label"));
    editor.edit(MAIN_FILE, &format!("{MAIN} ( print"));
    assert!(rename(&mut editor, MAIN_FILE, ";text pr‸int", "show").unwrap_err().contains("has errors"));
}

#[test]
fn hover_gives_the_comment_and_what_the_code_really_does() {
    let mut editor = editor();
    editor.edit(PRINT_FILE, &PRINT.replace("POP POP2", "POP2"));
    for (place, phrases) in [
        (";text pr‸int", &["@print ( text* -- )", "At `0107`", "takes 2 bytes and leaves 1"][..]),
        ("%E‸MIT", &["%EMIT { .Console/write DEO }\n"]),
        ("D‸EO", &["( value port^ -- )", "`17`"]),
        ("|1‸0", &["16 in decimal"]),
    ] {
        let hover = editor.ask("hover", MAIN_FILE, place, json!({})).unwrap();
        let text = hover["contents"]["value"].as_str().unwrap();
        assert!(phrases.iter().all(|phrase| text.contains(phrase)), "{text}");
    }
    let data = editor.ask("hover", MAIN_FILE, ";t‸ext", json!({})).unwrap();
    assert!(!data.to_string().contains("Inferred"), "{data}");
    assert_eq!(editor.ask("hover", MAIN_FILE, "漢‸🦀", json!({})).unwrap(), Value::Null);
}

#[test]
fn completion_offers_what_the_rune_can_take() {
    let mut editor = editor();
    for (typed, offered, withheld) in [
        ("‸", &["print", "EMIT", "ADD2k", "/own"][..], &["Console/write", "LITk"][..]),
        (";te‸", &["text", "&own", "Console/write"], &["EMIT", "ADD"]),
        (".Console/‸", &["Console/write", "Screen/x"], &["text", "Console/error"]),
        ("?&‸", &["&own"], &["print", "&next"]),
        ("( pr‸ )", &[], &["print"]),
        ("( pr‸", &[], &["print"]),
    ] {
        let items = completions(&mut editor, typed);
        assert!(offered.iter().all(|label| items.contains_key(*label)), "{typed}: {:?}", items.keys());
        assert!(!withheld.iter().any(|label| items.contains_key(*label)), "{typed}: {:?}", items.keys());
    }
}

#[test]
fn choosing_a_port_declares_its_device() {
    let mut editor = editor();
    let ports = [("Screen/sprite", 0x2f), ("Mouse/scrolly", 0x9c), ("Audio3/pitch", 0x6f), ("DateTime/isdst", 0xca)];
    for (port, address) in ports {
        let item = &completions(&mut editor, ".Scr‸ POP BRK")[port];
        let text = editor.applied(MAIN_FILE, &json!([item["textEdit"], item["additionalTextEdits"][0]]));
        editor.edit(MAIN_FILE, &text);
        let hover = editor.ask("hover", MAIN_FILE, &format!("‸.{port}"), json!({})).unwrap();
        assert!(hover.to_string().contains(&format!("At `{address:04x}`")), "{hover}");
        assert!(text.ends_with(&MAIN.replace("BRK", &format!("&own .{port} POP BRK"))), "{text}");
    }
}

#[test]
fn the_outline_nests_sublabels() {
    let mut editor = editor();
    let outline = editor
        .request("textDocument/documentSymbol", json!({ "textDocument": { "uri": editor.uri(MAIN_FILE) } }))
        .unwrap();
    let names =
        |symbols: &Value| symbols.as_array().unwrap().iter().map(|symbol| symbol["name"].clone()).collect::<Value>();
    assert_eq!(names(&outline), json!(["@Console", "%EMIT", "%UNUSED", "@on-reset", "@text"]));
    assert_eq!(names(&outline[0]["children"]), json!(["&vector", "&read", "&write"]));
    assert_eq!(editor.marked(MAIN_FILE, &outline[2]["range"]), "%UNUSED { print }");
    assert_eq!(outline[3]["detail"], "( -> )");
}

#[test]
fn formatting_lays_the_buffer_out() {
    let mut editor = editor();
    let params =
        json!({ "textDocument": { "uri": editor.uri(MAIN_FILE) }, "options": { "tabSize": 4, "insertSpaces": true } });
    editor.edit(MAIN_FILE, "  @a ( -- ) INC\r\n   \"🦀");
    let edits = editor.request("textDocument/formatting", params.clone()).unwrap();
    assert_eq!(editor.applied(MAIN_FILE, &edits), "@a ( -- )\r\n\tINC\r\n\t\"🦀\r\n");
    editor.edit(MAIN_FILE, "\n ( open");
    assert!(editor.request("textDocument/formatting", params).unwrap_err().message.starts_with("line 2: "));
}

#[test]
fn bad_messages_are_survived() {
    let mut editor = editor();
    assert_eq!(editor.request("no/such", json!({})).unwrap_err().code, ErrorCode::MethodNotFound as i32);
    editor.notify("textDocument/didChange", json!({ "textDocument": 1 }));
    assert_eq!(editor.request("textDocument/hover", json!([])).unwrap_err().code, ErrorCode::InvalidParams as i32);
    for uri in [editor.uri(MAIN_FILE), editor.uri("closed.tal"), "untitled:1".to_owned(), "file:///".to_owned()] {
        let far = json!({ "textDocument": { "uri": uri }, "position": { "line": u32::MAX, "character": u32::MAX } });
        assert_eq!(editor.request("textDocument/hover", far).unwrap(), Value::Null);
    }
    editor.request("shutdown", Value::Null).unwrap();
    assert_eq!(editor.request("shutdown", Value::Null).unwrap_err().code, ErrorCode::InvalidRequest as i32);
    editor.notify("exit", Value::Null);
    assert!(editor.server.wait().unwrap().success());

    for bytes in [&b"Content-Length: 3\r\n\r\n{\xff]"[..], b"Content-Length: 2\r\n\r\n[]", b"junk\r\n\r\n{}"] {
        editor.project.uxnc(&["lsp"]).finish_with_input(bytes).fails_saying(&["cannot read the editor's message"]);
    }
}

#[test]
fn no_request_fails_on_random_source() {
    let pieces: Vec<&str> =
        "@a @a/b &b & @ /b ;a/b ,&b ?{ } { %m m %a/m /m ( ) |100 $a ~x.tal ~ \" é 🦀 . / ADD 'a :a \u{feff} \0"
            .split(' ')
            .collect();
    let mut random = fastrand::Rng::with_seed(1);
    let mut editor = Editor::start(&[]);
    let mut renamed = 0;
    for _ in 0..300 {
        let words = (0..random.usize(1..8))
            .flat_map(|_| [random.choice(&pieces).copied(), random.choice([" ", " ", " ", "\n", "\r", ""])]);
        let text: String = words.flatten().collect();
        editor.edit("x.tal", &text);
        let params = json!({
            "textDocument": { "uri": editor.uri("x.tal") },
            "position": { "line": random.u8(..4) / 3, "character": random.u8(..8) },
            "context": { "includeDeclaration": false, "triggerKind": 1 },
            "options": { "tabSize": 4, "insertSpaces": true },
            "newName": "new",
        });
        for method in [
            "definition",
            "references",
            "prepareRename",
            "rename",
            "hover",
            "completion",
            "documentSymbol",
            "formatting",
        ] {
            match editor.request(&format!("textDocument/{method}"), params.clone()) {
                Ok(answer) => renamed += usize::from(answer.get("changes").is_some()),
                Err(error) => assert_eq!(error.code, ErrorCode::RequestFailed as i32, "{method} on {text:?}"),
            }
        }
    }
    assert!(renamed > 0, "no source was sound enough to test much");
}

#[test]
fn names_are_known_past_a_missing_include() {
    let text = "~not-written-yet.tal\n|100 beep BRK\n@beep ( -- ) #0718 DEO JMP2r";
    let mut editor = Editor::start(&[("a.tal", text)]);
    editor.open("a.tal");
    assert_eq!(editor.diagnostics("a.tal").len(), 1);
    let definition = editor.ask("definition", "a.tal", "be‸ep BRK", json!({})).unwrap();
    assert_eq!(editor.locations(&definition), ["a.tal:3: @beep"]);
    assert!(editor.ask("hover", "a.tal", "be‸ep BRK", json!({})).unwrap().to_string().contains("( -- )"));
    assert!(editor.ask("completion", "a.tal", "be‸ep BRK", json!({})).unwrap().to_string().contains("\"beep\""));
}

#[test]
fn symbols_are_searched_in_all_files() {
    let mut editor = Editor::start(&[("a.tal", "|100 BRK"), ("lib/b.tal", "@draw-ship &loop BRK\n@other")]);
    editor.edit("a.tal", "%DRAWS { }\n|100 BRK");
    let found = editor.request("workspace/symbol", json!({ "query": "drs" })).unwrap();
    let field = |name: &str| Value::from_iter(found.as_array().unwrap().iter().map(|symbol| symbol[name].clone()));
    assert_eq!(field("name"), json!(["DRAWS", "draw-ship", "draw-ship/loop"]));
    assert_eq!(
        editor.locations(&field("location")),
        ["a.tal:1: %DRAWS", "lib/b.tal:1: @draw-ship", "lib/b.tal:1: &loop"]
    );
}

#[test]
fn a_uri_with_raw_characters_keeps_its_spelling() {
    let name = "[ü] 100%.tal";
    let mut editor = Editor::start(&[(name, "|100 go BRK @go JMP2r @spare 00")]);
    editor.open(name);
    assert_eq!(editor.diagnostics(name), ["@spare: the label `spare` is never used"]);
    let renamed = editor.ask("rename", name, "g‸o BRK", json!({ "newName": "run" })).unwrap();
    assert!(renamed.to_string().contains(&editor.uri(name)), "{renamed}");
}

#[test]
fn the_project_file_gives_the_include_folders_and_its_mistakes_are_shown() {
    let diagnostics = |settings: &str| {
        let file = format!("name = 'a'\nmain = 'src/main.tal'\n{settings}");
        let files = [("uxnc.toml", &*file), ("src/main.tal", "|100 ~b.tal BRK"), ("more/b.tal", "#6118 DEO")];
        let mut editor = Editor::start(&files);
        editor.open("src/main.tal");
        ["src/main.tal", "uxnc.toml"].map(|name| editor.diagnostics(name).len())
    };
    assert_eq!(diagnostics(""), [1, 0]);
    assert_eq!(diagnostics("include = ['more']"), [0, 0]);
    assert_eq!(diagnostics("includes = ['more']"), [1, 1]);
}
