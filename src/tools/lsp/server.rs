//! The protocol's life cycle, and which function answers which method.

use super::diagnostics::Publisher;
use super::project::Project;
use super::{completion, formatting, hover, navigation, outline, places, rename};
use crate::asm::{Options, Warning};
use lsp_server::{ErrorCode, Message, Notification, Request, Response, ResponseError};
use lsp_types::notification::{self as notice, Notification as _};
use lsp_types::request::{self as ask, Request as _};
use lsp_types::{self as lsp, OneOf};
use serde_json::{Value, json};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

/// A feature's result, or why it refuses, in words for the user.
pub type Answer<T> = Result<Option<T>, String>;

/// The editor has said to exit.
pub struct Ending;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Starting,
    Serving,
    ShutDown,
}

pub struct Server {
    stage: Stage,
    project: Project,
    publisher: Publisher,
    /// Whether the editor can report changes to files that it does not have open.
    can_watch: bool,
}

impl Server {
    pub fn new(options: Options, allowed: Vec<Warning>) -> Self {
        Self {
            stage: Stage::Starting,
            project: Project::new(options),
            publisher: Publisher::new(allowed),
            can_watch: false,
        }
    }

    pub fn is_shut_down(&self) -> bool {
        self.stage == Stage::ShutDown
    }

    /// What to send in return. A panic is a bug, but costs the user only that one answer.
    pub fn handle(&mut self, message: Message) -> Result<Vec<Message>, Ending> {
        match message {
            Message::Request(Request { id, method, params }) => {
                let response_result = catch_unwind(AssertUnwindSafe(|| self.answer(&method, params)))
                    .unwrap_or_else(|_| Err(failure(ErrorCode::InternalError, "uxnc has a bug; see its log")));
                Ok(vec![Response { id, response_result }.into()])
            }
            Message::Notification(Notification { method, .. }) if method == notice::Exit::METHOD => Err(Ending),
            Message::Notification(_) if self.stage != Stage::Serving => Ok(vec![]),
            Message::Notification(Notification { method, .. }) if method == notice::Initialized::METHOD => {
                Ok(self.can_watch.then(watch_sources).into_iter().collect())
            }
            Message::Notification(Notification { method, params }) => {
                // A notification has no answer in which to complain.
                let _ignored = self.take_note(&method, params);
                Ok(vec![])
            }
            Message::Response(_) => Ok(vec![]),
        }
    }

    /// The diagnostics that have changed since the last call.
    pub fn diagnose(&mut self) -> Vec<Message> {
        if self.stage != Stage::Serving {
            return vec![];
        }
        let updates = catch_unwind(AssertUnwindSafe(|| self.publisher.updates(&mut self.project))).unwrap_or_default();
        let publish = |update| Notification::new(notice::PublishDiagnostics::METHOD.to_owned(), update).into();
        updates.into_iter().map(publish).collect()
    }

    fn answer(&mut self, method: &str, params: Value) -> Result<Value, ResponseError> {
        match (self.stage, method) {
            (Stage::Starting, ask::Initialize::METHOD) => Ok(self.initialize(&params)),
            (Stage::Starting, _) => Err(failure(ErrorCode::ServerNotInitialized, "`initialize` comes first")),
            (Stage::ShutDown, _) => Err(failure(ErrorCode::InvalidRequest, "the server has been shut down")),
            (_, ask::Initialize::METHOD) => Err(failure(ErrorCode::InvalidRequest, "`initialize` comes only once")),
            (_, ask::Shutdown::METHOD) => {
                self.stage = Stage::ShutDown;
                Ok(Value::Null)
            }
            (_, ask::GotoDefinition::METHOD) => self.call::<ask::GotoDefinition>(params, navigation::definition),
            (_, ask::References::METHOD) => self.call::<ask::References>(params, navigation::references),
            (_, ask::PrepareRenameRequest::METHOD) => self.call::<ask::PrepareRenameRequest>(params, rename::prepare),
            (_, ask::Rename::METHOD) => self.call::<ask::Rename>(params, rename::rename),
            (_, ask::HoverRequest::METHOD) => self.call::<ask::HoverRequest>(params, hover::hover),
            (_, ask::Completion::METHOD) => self.call::<ask::Completion>(params, completion::complete),
            (_, ask::DocumentSymbolRequest::METHOD) => {
                self.call::<ask::DocumentSymbolRequest>(params, outline::outline)
            }
            (_, ask::WorkspaceSymbolRequest::METHOD) => {
                self.call::<ask::WorkspaceSymbolRequest>(params, outline::search)
            }
            (_, ask::Formatting::METHOD) => self.call::<ask::Formatting>(params, formatting::format),
            _ => Err(failure(ErrorCode::MethodNotFound, format!("uxnc does not offer `{method}`"))),
        }
    }

    fn call<R: ask::Request>(
        &mut self,
        params: Value,
        feature: fn(&mut Project, R::Params) -> Result<R::Result, String>,
    ) -> Result<Value, ResponseError> {
        let params = serde_json::from_value(params).map_err(|error| failure(ErrorCode::InvalidParams, error))?;
        let result = feature(&mut self.project, params).map_err(|why| failure(ErrorCode::RequestFailed, why))?;
        Ok(json!(result))
    }

    /// Reads only the fields that it needs, so that no oddity in the rest keeps the server from starting.
    fn initialize(&mut self, params: &Value) -> Value {
        let folders = params["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
        let root = |uri: &Value| -> Option<PathBuf> { Some(places::path_of(&uri.as_str()?.parse().ok()?)) };
        self.project.roots = folders.chain([&params["rootUri"]]).filter_map(root).collect();
        self.can_watch = params["capabilities"]["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"] == true;
        self.stage = Stage::Serving;
        json!({ "capabilities": capabilities(), "serverInfo": { "name": "uxnc", "version": env!("CARGO_PKG_VERSION") } })
    }

    fn take_note(&mut self, method: &str, params: Value) -> serde_json::Result<()> {
        match method {
            notice::DidOpenTextDocument::METHOD => {
                let lsp::DidOpenTextDocumentParams { text_document: opened } = serde_json::from_value(params)?;
                self.project.set_text(opened.uri, opened.version, opened.text);
            }
            notice::DidChangeTextDocument::METHOD => {
                let lsp::DidChangeTextDocumentParams { text_document, content_changes } =
                    serde_json::from_value(params)?;
                // The server asks for the whole text each time.
                if let Some(change) = content_changes.into_iter().rfind(|change| change.range.is_none()) {
                    self.project.set_text(text_document.uri, text_document.version, change.text);
                }
            }
            notice::DidCloseTextDocument::METHOD => {
                let lsp::DidCloseTextDocumentParams { text_document } = serde_json::from_value(params)?;
                self.project.close(&text_document.uri);
            }
            notice::DidSaveTextDocument::METHOD | notice::DidChangeWatchedFiles::METHOD => {
                self.project.forget_the_disk()
            }
            _ => {}
        }
        Ok(())
    }
}

fn capabilities() -> lsp::ServerCapabilities {
    let sync = lsp::TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(lsp::TextDocumentSyncKind::FULL),
        save: Some(true.into()),
        ..Default::default()
    };
    let triggers = completion::TRIGGERS.chars().map(String::from).collect();
    let rename = lsp::RenameOptions { prepare_provider: Some(true), work_done_progress_options: Default::default() };
    lsp::ServerCapabilities {
        text_document_sync: Some(sync.into()),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        rename_provider: Some(OneOf::Right(rename)),
        hover_provider: Some(true.into()),
        completion_provider: Some(lsp::CompletionOptions { trigger_characters: Some(triggers), ..Default::default() }),
        document_symbol_provider: Some(OneOf::Left(true)),
        workspace_symbol_provider: Some(OneOf::Left(true)),
        document_formatting_provider: Some(OneOf::Left(true)),
        ..Default::default()
    }
}

fn watch_sources() -> Message {
    let registration = lsp::Registration {
        id: "sources".to_owned(),
        method: notice::DidChangeWatchedFiles::METHOD.to_owned(),
        register_options: Some(json!({ "watchers": [{ "globPattern": "**/*.tal" }] })),
    };
    let params = lsp::RegistrationParams { registrations: vec![registration] };
    Request::new(0.into(), ask::RegisterCapability::METHOD.to_owned(), params).into()
}

fn failure(code: ErrorCode, message: impl ToString) -> ResponseError {
    ResponseError { code: code as i32, message: message.to_string(), data: None }
}
