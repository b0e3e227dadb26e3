//! Renaming a label, a scope or a macro.
//!
//! A name is renamed a *part* at a time, which is what lies between its slashes. So renaming `Screen` also turns
//! `.Screen/x` into `.Display/x`, and renaming its `x` reaches both that word and `&x`. Each program that the edits
//! touch is assembled with them first, and must give the same ROM.

use super::analysis::Analysis;
use super::places::range_of;
use super::project::{Cursor, Project, Sightings};
use super::server::Answer;
use crate::asm::{self, Mention, Severity, Span};
use lsp_types::{PrepareRenameResponse, RenameParams, TextDocumentPositionParams, TextEdit, WorkspaceEdit};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

/// A full name, up to the end of the part to rename.
struct Part(String);

impl Part {
    fn at(cursor: &Cursor) -> Option<(Self, Span)> {
        let mention = cursor.mentions().find(|mention| cursor.analysis.index.symbols.contains_key(&mention.name))?;
        let offset = mention.implied + cursor.offset.saturating_sub(mention.written().range().start);
        let end = mention.name[offset..].find('/').map_or(mention.name.len(), |length| offset + length);
        let part = Self(mention.name[..end].to_owned());
        let span = part.spelt_in(mention)?;
        Some((part, span))
    }

    /// Where a word spells it, if the word has this part in its name and does not leave it to the scope.
    fn spelt_in(&self, mention: &Mention) -> Option<Span> {
        mention.name.strip_prefix(&self.0).filter(|rest| rest.is_empty() || rest.starts_with('/'))?;
        let start = self.0.rfind('/').map_or(0, |slash| slash + 1).checked_sub(mention.implied)?;
        Some(mention.written().part(start..self.0.len() - mention.implied))
    }
}

pub fn prepare(project: &mut Project, params: TextDocumentPositionParams) -> Answer<PrepareRenameResponse> {
    let part = project.cursor(&params).and_then(|cursor| Part::at(&cursor));
    Ok(part.map(|(_, span)| PrepareRenameResponse::Range(range_of(&span))))
}

pub fn rename(project: &mut Project, params: RenameParams) -> Answer<WorkspaceEdit> {
    // Files that are not open are read again. They may have changed on the disk, and edits for the old text would
    // damage them.
    project.forget_the_disk();
    let Some(cursor) = project.cursor(&params.text_document_position) else { return Ok(None) };
    let (part, _) = Part::at(&cursor).ok_or("there is no label or macro here to rename")?;
    let name = params.new_name.trim().trim_start_matches(['@', '&', '%']);
    if name.is_empty() || name.contains(|c| c <= ' ') {
        return Err("a name is one word".to_owned());
    }
    let Sightings { programs, places } = project.sightings(&cursor.analysis, |mention| part.spelt_in(mention));
    let edited = places.iter().filter_map(|(file, spans)| Some((file.clone(), replaced(spans, name)?))).collect();
    for analysis in &programs {
        check_unchanged(analysis, &edited).map_err(|why| format!("cannot rename to `{name}`: {why}"))?;
    }
    let edits =
        |spans: &BTreeMap<_, Span>| spans.values().map(|span| TextEdit::new(range_of(span), name.into())).collect();
    let changes = places.iter().filter_map(|(file, spans)| Some((project.uri_of(file)?, edits(spans))));
    Ok(Some(WorkspaceEdit::new(changes.collect())))
}

/// The file of the spans, with `name` in the place of each.
fn replaced(spans: &BTreeMap<usize, Span>, name: &str) -> Option<Arc<[u8]>> {
    let file = spans.values().next()?.whole_file();
    let (mut text, mut copied) = (String::new(), 0);
    for span in spans.values() {
        text += file.text().get(copied..span.range().start)?;
        text += name;
        copied = span.range().end;
    }
    Some(file.save_alike(&(text + &file.text()[copied..])).into())
}

fn check_unchanged(analysis: &Analysis, edited: &BTreeMap<PathBuf, Arc<[u8]>>) -> Result<(), String> {
    let main = analysis.main.file_name().unwrap_or_default().display();
    let before = analysis.program.as_ref().ok_or(format!("`{main}` has errors, which may hide some of the uses"))?;
    let mut options = analysis.options.clone();
    options.unsaved.extend(edited.clone());
    let after = asm::assemble_and_index(&analysis.main, &options).0.map_err(|errors| {
        let first = errors.into_iter().find(|diagnostic| diagnostic.severity == Severity::Error);
        first.map(|error| error.message).unwrap_or_default()
    })?;
    if after.rom != before.rom {
        return Err(format!("the ROM of `{main}` would change"));
    }
    Ok(())
}
