//! Some editors leave characters such as `[`, `é` or a space raw in a URI, which `lsp_types` then refuses.
//!
//! So each URI is escaped on its way in. On the way out it gets its own spelling back, by which the editor knows it.

use lsp_server::Message;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use rustc_hash::FxHashMap;
use serde_json::Value;

/// What a URI's path may not hold, besides all that is not ASCII.
const FORBIDDEN: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b']')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// The editor's spelling of each URI that had to be escaped.
#[derive(Default)]
pub struct Spellings(FxHashMap<String, String>);

impl Spellings {
    pub fn normalise(&mut self, message: Message) -> Message {
        change_uris(message, &mut |uri| {
            let escaped = escape(uri);
            if escaped != uri {
                self.0.insert(escaped.clone(), uri.to_owned());
            }
            escaped
        })
    }

    pub fn restore(&self, message: Message) -> Message {
        change_uris(message, &mut |uri| self.0.get(uri).map_or(uri, String::as_str).to_owned())
    }
}

fn escape(uri: &str) -> String {
    // A `%` that starts no escape is a part of the name.
    let starts_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    let mut parts = uri.split('%');
    let first = parts.next().unwrap_or_default().to_owned();
    let mended = parts.fold(first, |text, rest| text + if starts_escape(rest) { "%" } else { "%25" } + rest);
    utf8_percent_encode(&mended, FORBIDDEN).to_string()
}

fn change_uris(mut message: Message, change: &mut dyn FnMut(&str) -> String) -> Message {
    match &mut message {
        Message::Request(request) => visit(&mut request.params, change),
        Message::Notification(notification) => visit(&mut notification.params, change),
        Message::Response(response) => response.response_result.iter_mut().for_each(|result| visit(result, change)),
    }
    message
}

fn visit(value: &mut Value, change: &mut dyn FnMut(&str) -> String) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| visit(item, change)),
        Value::Object(fields) => {
            for (key, field) in fields {
                match (key.as_str(), field) {
                    ("uri" | "rootUri", Value::String(uri)) => *uri = change(uri),
                    // The edits of a renaming are listed by URI.
                    ("changes", Value::Object(edits)) => {
                        *edits = std::mem::take(edits).into_iter().map(|(uri, edits)| (change(&uri), edits)).collect();
                    }
                    (_, field) => visit(field, change),
                }
            }
        }
        _ => {}
    }
}
