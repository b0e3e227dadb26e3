//! `uxnc fmt`, on a buffer.

use super::places::{path_of, range_of};
use super::project::{Project, options_near};
use super::server::Answer;
use crate::tools::fmt;
use lsp_types::{DocumentFormattingParams, TextEdit};

pub fn format(project: &mut Project, params: DocumentFormattingParams) -> Answer<Vec<TextEdit>> {
    let file = path_of(&params.text_document.uri);
    let (Some(document), Some(tokens)) = (project.documents.get(&file), project.tokens(&file)) else { return Ok(None) };
    let formatted =
        fmt::format(&file, document.text.as_bytes(), &options_near(&file, &project.options)).map_err(|error| {
            let line = error.marks.first().map(|mark| format!("line {}: ", mark.span.line()));
            line.unwrap_or_default() + &error.message
        })?;
    let formatted = String::from_utf8(formatted).map_err(|error| error.to_string())?;
    let edit = (formatted != document.text).then(|| TextEdit::new(range_of(&tokens.text), formatted));
    Ok(Some(edit.into_iter().collect()))
}
