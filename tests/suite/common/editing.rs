//! An editor, as far as a language server can tell.

use crate::common::Project;
use lsp_server::{Message, Notification, Request, ResponseError};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fs;
use std::io::{BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

pub struct Editor {
    pub project: Project,
    pub server: Child,
    output: BufReader<ChildStdout>,
    /// By file name, like all that follows.
    buffers: BTreeMap<String, String>,
    diagnostics: BTreeMap<String, Value>,
    version: i32,
}

impl Editor {
    /// Saves the files, and starts the server in a folder other than theirs.
    pub fn start(files: &[(&str, &str)]) -> Self {
        let project = Project::new();
        for (name, text) in files {
            project.write(name, text);
        }
        let mut command = project.uxnc(&["lsp"]);
        let mut server = command.current_dir("/").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(server.stdout.take().unwrap());
        let (buffers, diagnostics) = Default::default();
        let mut editor = Self { project, server, output, buffers, diagnostics, version: 0 };
        editor.request("initialize", json!({ "capabilities": {}, "rootUri": editor.uri("") })).unwrap();
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn uri(&self, name: &str) -> String {
        let path = self.project.path("").canonicalize().unwrap().join(name);
        format!("file://{}", path.display()).replace(' ', "%20").replace('é', "%C3%A9")
    }

    pub fn name(&self, uri: &str) -> String {
        uri.strip_prefix(&self.uri("")).unwrap_or(uri).replace("%20", " ").replace("%C3%A9", "é")
    }

    pub fn text(&self, name: &str) -> String {
        self.buffers.get(name).cloned().unwrap_or_else(|| fs::read_to_string(self.project.path(name)).unwrap())
    }

    pub fn open(&mut self, name: &str) {
        self.edit(name, &self.text(name));
    }

    /// Gives a buffer this text without saving it, and waits until the server has diagnosed it.
    pub fn edit(&mut self, name: &str, text: &str) {
        self.version += 1;
        let document = json!({ "uri": self.uri(name), "version": self.version, "languageId": "uxntal", "text": text });
        match self.buffers.insert(name.to_owned(), text.to_owned()) {
            None => self.notify("textDocument/didOpen", json!({ "textDocument": document })),
            Some(_) => self.notify(
                "textDocument/didChange",
                json!({ "textDocument": document, "contentChanges": [{ "text": text }] }),
            ),
        }
        while self.diagnostics.get(name).is_none_or(|update| update["version"] != self.version) {
            self.receive();
        }
    }

    pub fn close(&mut self, name: &str) {
        self.buffers.remove(name);
        self.notify("textDocument/didClose", json!({ "textDocument": { "uri": self.uri(name) } }));
        while self.diagnostics[name]["version"].is_number() {
            self.receive();
        }
    }

    /// Each as `the marked text: the first line of the message`.
    pub fn diagnostics(&mut self, name: &str) -> Vec<String> {
        // The answer to any request comes after the whole batch of updates that has begun to arrive.
        self.request("flush", Value::Null).unwrap_err();
        let list = self.diagnostics.get(name).into_iter().flat_map(|update| update["diagnostics"].as_array().unwrap());
        let headline = |diagnostic: &Value| diagnostic["message"].as_str().unwrap().lines().next().unwrap().to_owned();
        list.map(|diagnostic| format!("{}: {}", self.marked(name, &diagnostic["range"]), headline(diagnostic)))
            .collect()
    }

    /// Asks about the `‸` in `place`, which is otherwise a piece of the file.
    #[track_caller]
    pub fn ask(&mut self, method: &str, name: &str, place: &str, mut params: Value) -> Result<Value, ResponseError> {
        let text = self.text(name);
        let before = &text[..text.find(&place.replace('‸', "")).unwrap() + place.find('‸').unwrap()];
        let character = before.rsplit('\n').next().unwrap().encode_utf16().count();
        params["position"] = json!({ "line": before.matches('\n').count(), "character": character });
        params["textDocument"] = json!({ "uri": self.uri(name) });
        self.request(&format!("textDocument/{method}"), params)
    }

    /// Each as `file:line: text`.
    pub fn locations(&self, locations: &Value) -> Vec<String> {
        let show = |location: &Value| {
            let (name, range) = (self.name(location["uri"].as_str().unwrap()), &location["range"]);
            format!("{name}:{}: {}", range["start"]["line"].as_u64().unwrap() + 1, self.marked(&name, range))
        };
        locations.as_array().unwrap().iter().map(show).collect()
    }

    /// The file's text after the edits.
    pub fn applied(&self, name: &str, edits: &Value) -> String {
        let mut text = self.text(name);
        let mut edits: Vec<_> =
            edits.as_array().unwrap().iter().map(|edit| (bytes(&text, &edit["range"]), edit)).collect();
        edits.sort_by_key(|(range, _)| range.start);
        for (range, edit) in edits.into_iter().rev() {
            text.replace_range(range, edit["newText"].as_str().unwrap());
        }
        text
    }

    pub fn marked(&self, name: &str, range: &Value) -> String {
        let text = self.text(name);
        text[bytes(&text, range)].to_owned()
    }

    pub fn request(&mut self, method: &str, params: Value) -> Result<Value, ResponseError> {
        self.send(Request::new(1.into(), method.to_owned(), params).into());
        loop {
            if let Message::Response(response) = self.receive() {
                return response.response_result;
            }
        }
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.to_owned(), params).into());
    }

    pub fn send_bytes(&mut self, bytes: &[u8]) {
        self.server.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    fn send(&mut self, message: Message) {
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn receive(&mut self) -> Message {
        let message = Message::read(&mut self.output).unwrap().expect("the server has ended");
        if let Message::Notification(Notification { params, .. }) = &message {
            self.diagnostics.insert(self.name(params["uri"].as_str().unwrap()), params.clone());
        }
        message
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        // This closes its input, which ends it.
        let _ = self.server.wait();
    }
}

fn bytes(text: &str, range: &Value) -> std::ops::Range<usize> {
    let offset = |position: &Value| {
        let [line, character] = ["line", "character"].map(|field| position[field].as_u64().unwrap() as usize);
        let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
        let units: Vec<u16> = text[start..].encode_utf16().take(character).collect();
        start + String::from_utf16(&units).unwrap().len()
    };
    offset(&range["start"])..offset(&range["end"])
}
