//! `uxnc lsp`: a language server.
//!
//! `transport` brings messages, and `server` hands each to the file named after its feature. The `project` holds the
//! editor's buffers, and an `analysis` of each program that they are part of. A program is small enough to be
//! assembled and checked afresh after each edit, so there is one thread, and nothing incremental.

mod analysis;
mod completion;
mod diagnostics;
mod formatting;
mod hover;
mod navigation;
mod outline;
mod places;
mod project;
mod rename;
mod server;
mod spellings;
mod transport;

use crate::asm::{Options, Warning};
use server::{Ending, Server};
use spellings::Spellings;
use std::io;

/// Serves on standard input and output. Returns whether the editor sent `shutdown` before it left, as the protocol
/// asks.
pub fn serve(options: Options, allowed: Vec<Warning>) -> io::Result<bool> {
    let messages = transport::listen();
    let (mut server, mut spellings) = (Server::new(options, allowed), Spellings::default());
    let send = |outbox: Vec<lsp_server::Message>, spellings: &Spellings| {
        let mut output = io::stdout().lock();
        outbox.into_iter().try_for_each(|message| spellings.restore(message).write(&mut output))
    };
    while let Ok(first) = messages.recv() {
        // Of several edits that are waiting, only the last is worth diagnosing.
        for message in std::iter::once(first).chain(messages.try_iter()) {
            match server.handle(spellings.normalise(message)) {
                Ok(replies) => send(replies, &spellings)?,
                Err(Ending) => return Ok(server.is_shut_down()),
            }
        }
        send(server.diagnose(), &spellings)?;
    }
    Ok(server.is_shut_down())
}
