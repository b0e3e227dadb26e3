//! Reading messages from standard input.

use lsp_server::Message;
use std::io::{self, Write};
use std::sync::mpsc::{self, Receiver};
use std::thread;

/// The messages, until the input ends or breaks the protocol. The latter is reported on standard error.
pub fn listen() -> Receiver<Message> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        while let Some(message) = Message::read(&mut io::stdin().lock()).transpose() {
            match message {
                Ok(message) => drop(sender.send(message)),
                Err(error) => return drop(writeln!(io::stderr(), "uxnc: cannot read the editor's message: {error}")),
            }
        }
    });
    receiver
}
