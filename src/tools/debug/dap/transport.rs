//! Requests from standard input, and responses and events to standard output.

use crate::tools::debug::Result;

use serde_json::{Value, json};
use std::collections::VecDeque;
use std::io::{self, BufRead, Read, Write};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::{self, Receiver};
use std::thread;

pub struct Request {
    number: Value,
    pub command: String,
    pub arguments: Value,
}

pub struct Inbox {
    incoming: Receiver<Request>,
    waiting: VecDeque<Request>,
}

impl Inbox {
    /// The end of the input comes as a `disconnect`. A message that cannot be read is reported, and skipped.
    pub fn open() -> Self {
        let (sender, incoming) = mpsc::channel();
        thread::spawn(move || {
            let mut input = io::stdin().lock();
            while let Some(body) = next_body(&mut input) {
                match Request::parse(&body) {
                    // Editors ask this before they offer to pause, so it cannot wait for a step to end.
                    Some(request) if request.command == "threads" => request.answer(Ok(super::threads())),
                    Some(request) => drop(sender.send(request)),
                    None => drop(writeln!(io::stderr(), "uxnc: skipped a message that is no request")),
                }
            }
            let _ = sender.send(Request { number: Value::Null, command: "disconnect".into(), arguments: Value::Null });
        });
        Self { incoming, waiting: VecDeque::new() }
    }

    pub fn next(&mut self) -> Option<Request> {
        self.waiting.pop_front().or_else(|| self.incoming.recv().ok())
    }

    /// Whether such a request is waiting.
    pub fn has_any(&mut self, is_wanted: impl Fn(&Request) -> bool) -> bool {
        self.waiting.extend(self.incoming.try_iter());
        self.waiting.iter().any(is_wanted)
    }
}

impl Request {
    fn parse(body: &[u8]) -> Option<Self> {
        let message: Value =
            serde_json::from_slice(body).ok().filter(|message: &Value| message["type"] == "request")?;
        let command = message["command"].as_str()?.to_owned();
        Some(Self { number: message["seq"].clone(), command, arguments: message["arguments"].clone() })
    }

    pub fn answer(&self, result: Result<Value>) {
        if self.number.is_null() {
            return;
        }
        let mut response = json!({ "type": "response", "request_seq": self.number, "command": self.command, "success": result.is_ok() });
        match result {
            Ok(Value::Null) => {}
            Ok(body) => response["body"] = body,
            Err(message) => (response["message"], response["body"]) = (message.into(), json!({})),
        }
        send(response);
    }
}

/// Reads the one header that the protocol has, a blank line, and the body. It fails at the end of the input, and on any
/// other header. `lsp_server` frames messages in the same way, but reads only bodies that are JSON-RPC.
fn next_body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let header = input.lines().map_while(io::Result::ok).take_while(|line| !line.is_empty()).last()?;
    let length = header.strip_prefix("Content-Length: ")?.parse().ok()?;
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body).ok().map(|_| body)
}

pub fn event(name: &str, body: Value) {
    send(json!({ "type": "event", "event": name, "body": body }));
}

fn send(mut message: Value) {
    static SENT: AtomicU64 = AtomicU64::new(0);
    let mut out = io::stdout().lock();
    message["seq"] = (SENT.fetch_add(1, SeqCst) + 1).into();
    let body = message.to_string();
    // An editor that has gone has closed the input too, and that ends the adapter.
    let _ = write!(out, "Content-Length: {}\r\n\r\n{body}", body.len()).and_then(|()| out.flush());
}
