//! Reading messages from standard input.
//!
//! `lsp_server`'s own reader ends at the first bad message, and allocates whatever length a header claims.

use crate::tools::framing::next_body;
use lsp_server::Message;
use std::io::{self, Write};
use std::sync::mpsc::{self, Receiver};
use std::thread;

/// The messages, until the input ends. One that cannot be read is reported on standard error, and skipped.
pub fn listen() -> Receiver<Message> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut input = io::stdin().lock();
        while let Some(body) = next_body(&mut input) {
            match serde_json::from_slice(&body).map(|message| sender.send(message)) {
                Ok(Ok(())) => {}
                Ok(Err(_)) => return,
                Err(error) => drop(writeln!(io::stderr(), "uxnc: skipped a message that is not JSON-RPC: {error}")),
            }
        }
    });
    receiver
}
