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
mod transport;

use crate::asm::Options;
use server::{Ending, Server};
use std::io;

/// Serves on standard input and output. Returns whether the editor sent `shutdown` before it left, as the protocol
/// asks.
pub fn serve(options: Options) -> io::Result<bool> {
    let messages = transport::listen();
    let mut server = Server::new(options);
    let send = |outbox: Vec<lsp_server::Message>| {
        let mut output = io::stdout().lock();
        outbox.iter().try_for_each(|message| message.write(&mut output))
    };
    while let Ok(first) = messages.recv() {
        // Of several edits that are waiting, only the last is worth diagnosing.
        for message in std::iter::once(first).chain(messages.try_iter()) {
            match server.handle(message) {
                Ok(replies) => send(replies)?,
                Err(Ending) => return Ok(server.is_shut_down()),
            }
        }
        send(server.diagnose())?;
    }
    Ok(server.is_shut_down())
}
