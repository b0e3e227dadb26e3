//! `uxnc debug --dap`.

use super::{LETTERS, assert_has, project_of};
use crate::common::{Background, Project};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{ChildStdout, Stdio};

struct Editor {
    adapter: Background,
    incoming: BufReader<ChildStdout>,
    events: Vec<Value>,
    /// All that the program has printed.
    printed: String,
}

impl Editor {
    fn start(project: &Project) -> Self {
        let mut adapter =
            Background::start(project.uxnc(&["debug", "--dap"]).stdin(Stdio::piped()).stdout(Stdio::piped()));
        let incoming = BufReader::new(adapter.0.stdout.take().unwrap());
        let mut editor = Self { adapter, incoming, events: Vec::new(), printed: String::new() };
        assert_eq!(
            editor.ask("initialize", json!({ "adapterID": "uxn", "supportsInvalidatedEvent": true }))["supportsStepBack"],
            true
        );
        editor
    }

    fn launch(project: &Project) -> Self {
        let mut editor = Self::start(project);
        editor.ask("launch", json!({ "program": project.path("p.tal"), "options": ["--runtime", "console"] }));
        editor.event("initialized");
        editor
    }

    fn send(&mut self, body: &str) {
        write!(self.adapter.0.stdin.as_mut().unwrap(), "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }

    fn receive(&mut self) -> Value {
        let mut header = String::new();
        while !header.ends_with("\r\n\r\n") {
            assert_ne!(self.incoming.read_line(&mut header).unwrap(), 0, "the adapter has ended");
        }
        let mut body = vec![0; header.trim().strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
        self.incoming.read_exact(&mut body).unwrap();
        let message: Value = serde_json::from_slice(&body).unwrap();
        if message["body"]["category"] == "stdout" {
            self.printed += message["body"]["output"].as_str().unwrap();
        } else if message["type"] == "event" {
            self.events.push(message.clone());
        }
        message
    }

    fn response(&mut self, command: &str, arguments: Value) -> Value {
        self.send(&json!({ "seq": 7, "type": "request", "command": command, "arguments": arguments }).to_string());
        std::iter::repeat_with(|| self.receive()).find(|message| message["request_seq"] == 7).unwrap()
    }

    #[track_caller]
    fn ask(&mut self, command: &str, arguments: Value) -> Value {
        let mut response = self.response(command, arguments);
        assert_eq!(response["success"], true, "{response}");
        response["body"].take()
    }

    fn event(&mut self, name: &str) -> Value {
        loop {
            if let Some(index) = self.events.iter().position(|event| event["event"] == name) {
                return self.events.remove(index)["body"].take();
            }
            self.receive();
        }
    }

    /// Why it stopped, and the name and line of each frame.
    fn go(&mut self, command: &str, arguments: Value) -> String {
        self.ask(command, arguments);
        let mut text = self.event("stopped")["reason"].as_str().unwrap().to_owned();
        for frame in self.ask("stackTrace", json!({ "threadId": 1 }))["stackFrames"].as_array().unwrap() {
            text += &format!(", {}:{}", frame["name"].as_str().unwrap(), frame["line"]);
        }
        text
    }

    fn variables(&mut self, reference: &Value) -> Vec<Value> {
        self.ask("variables", json!({ "variablesReference": reference }))["variables"].as_array().unwrap().clone()
    }
}

fn listed(variables: &[Value]) -> String {
    let items = variables.iter().map(|variable| ["name", "value"].map(|key| variable[key].as_str().unwrap()).join("="));
    items.collect::<Vec<_>>().join(", ")
}

#[test]
fn an_editor_stops_steps_and_goes_back() {
    let project = project_of(LETTERS);
    let mut editor = Editor::launch(&project);
    let lines = json!([{ "line": 9, "condition": "wst == 42" }, { "line": 99 }]);
    let set =
        editor.ask("setBreakpoints", json!({ "source": { "path": project.path("p.tal") }, "breakpoints": lines }));
    assert_eq!((&set["breakpoints"][0]["line"], &set["breakpoints"][1]["verified"]), (&json!(10), &json!(false)));

    let none = || json!({ "threadId": 1 });
    assert_eq!(editor.go("configurationDone", json!({})), "breakpoint, show:10, on-reset+7:6");
    assert_eq!(editor.go("next", none()), "step, show+7:11, on-reset+7:6");
    assert_eq!(editor.go("stepIn", none()), "step, emit:14, show+7:11, on-reset+7:6");
    assert_eq!(editor.go("stepOut", none()), "step, show+a:12, on-reset+7:6");
    assert_eq!(editor.go("stepBack", none()), "step, show+7:11, on-reset+7:6");
    assert_eq!(editor.go("stepBack", json!({ "granularity": "instruction" })), "step, show+6:10, on-reset+7:6");
    assert_eq!(editor.go("reverseContinue", none()), "breakpoint, show:10, on-reset+7:6");
    let id = editor.ask("dataBreakpointInfo", json!({ "name": "count" }))["dataId"].take();
    editor.ask("setDataBreakpoints", json!({ "breakpoints": [{ "dataId": id }] }));
    assert_eq!(editor.go("continue", none()), "data breakpoint, show+7:11, on-reset+7:6");
    editor.ask("continue", none());
    assert_eq!(editor.event("exited")["exitCode"], 0);
    editor.event("terminated");
    assert_eq!(editor.printed, "AB\n");
    editor.ask("disconnect", json!({}));
    assert!(editor.adapter.wait().success());
    assert_eq!(project.temporary_files(), [""; 0]);
}

#[test]
fn an_editor_sees_and_changes_the_machine() {
    let project = project_of(LETTERS);
    let mut editor = Editor::launch(&project);
    editor.ask("setFunctionBreakpoints", json!({ "breakpoints": [{ "name": "emit" }] }));
    editor.go("configurationDone", json!({}));
    let scopes = editor.ask("scopes", json!({ "frameId": 1 }))["scopes"].take();
    let [stacks, variables] = [0, 1].map(|index| editor.variables(&scopes[index]["variablesReference"]));
    assert_eq!(listed(&stacks), "wst=41, rst=0105<on-reset+5> 011a<show+a>");
    assert_eq!(listed(&variables), "count=01 (1), total=0000 (0), pos=00 00 00 00");
    let pos = &variables[2]["variablesReference"];
    editor.ask("setVariable", json!({ "variablesReference": pos, "name": "pos/y", "value": "00ff (0)" }));
    assert_eq!(listed(&editor.variables(pos)), "pos/x=0000 (0), pos/y=00ff (255)");

    assert_eq!(editor.ask("evaluate", json!({ "expression": ".count", "context": "hover" }))["result"], "01 (1)");
    let dump = editor.ask("evaluate", json!({ "expression": "dump pos", "context": "repl" }));
    assert_has(dump["result"].as_str().unwrap(), "0003  00 00 00 ff");
    assert_eq!(
        editor.ask("readMemory", json!({ "memoryReference": "0x0003", "offset": -3, "count": 7 }))["data"],
        "AQAAAAAA/w=="
    );
    assert_eq!(
        editor.go("evaluate", json!({ "expression": "back finish", "context": "repl" })),
        "step, show+7:11, on-reset+2:5"
    );
    let around = json!({ "memoryReference": "0x0110", "instructionOffset": -1, "instructionCount": 3 });
    let listing = editor.ask("disassemble", around)["instructions"].take();
    assert_eq!([0, 1, 2].map(|index| listing[index]["instruction"].as_str().unwrap()), ["BRK", "LIT 00", "LDZ"]);
}

#[test]
fn an_editor_pauses_a_loop_and_sets_breakpoints_while_it_runs() {
    let project = project_of("|100\n@spin INC2 !spin");
    let mut editor = Editor::launch(&project);
    editor.ask("configurationDone", json!({}));
    assert_has(&editor.go("pause", json!({ "threadId": 1 })), "pause, spin");
    editor.ask("continue", json!({ "threadId": 1 }));
    let at_jump = json!({ "breakpoints": [{ "instructionReference": "0x0100", "offset": 1 }] });
    assert_eq!(editor.go("setInstructionBreakpoints", at_jump), "breakpoint, spin+1:2");
    drop(editor.adapter.0.stdin.take());
    assert!(editor.adapter.wait().success());
}

#[test]
fn an_editor_looks_back_from_a_memory_fault() {
    let project = project_of("|100 @on-reset\n;text\nJMP2\n@text \"abc");
    let mut editor = Editor::start(&project);
    editor.ask("launch", json!({ "program": "p.tal", "options": ["--strict", "--runtime", "console"] }));
    assert_eq!(editor.go("configurationDone", json!({})), "exception, on-reset+3:3");
    assert_eq!(editor.go("stepBack", json!({})), "step, on-reset:2");
    editor.ask("continue", json!({}));
    assert_eq!(editor.event("exited")["exitCode"], 1);
}

#[test]
fn bad_requests_get_answers() {
    let project = project_of("|100 missing");
    let mut editor = Editor::start(&project);
    editor.send("[not json");
    for (command, arguments, complaint) in [
        ("next", json!({}), "no program has been launched"),
        ("launch", json!({}), "`program` must be a string"),
        ("launch", json!({ "program": "p.tal", "args": "a b" }), "`args` must be a list of strings"),
        ("launch", json!({ "program": "p.tal", "options": ["--fast"] }), "--fast"),
        ("launch", json!({ "program": "p.tal" }), "missing"),
    ] {
        assert_has(editor.response(command, arguments)["message"].as_str().unwrap(), complaint);
    }
}

#[test]
fn the_editor_is_told_what_a_typed_command_did() {
    let project = project_of(LETTERS);
    let mut editor = Editor::launch(&project);
    editor.ask("setFunctionBreakpoints", json!({ "breakpoints": [{ "name": "show" }] }));
    editor.go("configurationDone", json!({}));
    editor.ask("evaluate", json!({ "context": "repl", "expression": "set count 05" }));
    editor.ask("evaluate", json!({ "context": "repl", "expression": "continue" }));
    editor.event("stopped");
    assert_eq!(
        Value::from_iter(editor.events.iter().map(|event| event["event"].clone())),
        json!(["invalidated", "continued"])
    );
}

#[test]
fn a_run_without_debugging_stops_at_nothing() {
    for (source, status) in [(LETTERS.to_owned(), 0), (LETTERS.replace("#42 show", "show"), 1)] {
        let project = project_of(&source);
        let mut editor = Editor::start(&project);
        let options = ["--runtime", "console", "--checked"];
        editor.ask(
            "launch",
            json!({ "program": project.path("p.tal"), "options": options, "noDebug": true, "stopOnEntry": true }),
        );
        let set = editor.ask("setFunctionBreakpoints", json!({ "breakpoints": [{ "name": "show" }] }));
        assert_eq!(set["breakpoints"][0]["verified"], false);
        editor.ask("configurationDone", json!({}));
        let is_end = |message: &Value| message["event"] == "stopped" || message["event"] == "exited";
        assert_eq!(std::iter::repeat_with(|| editor.receive()).find(is_end).unwrap()["body"]["exitCode"], status);
    }
}
