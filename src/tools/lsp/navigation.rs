//! From a name to its definition, and to its uses.

use super::project::Project;
use super::server::Answer;
use crate::asm::{Mention, canonical};
use lsp_types::{GotoDefinitionParams, GotoDefinitionResponse, Location, Range, ReferenceParams};
use std::collections::BTreeSet;

pub fn definition(project: &mut Project, params: GotoDefinitionParams) -> Answer<GotoDefinitionResponse> {
    let Some(cursor) = project.cursor(&params.text_document_position_params) else { return Ok(None) };
    let (analysis, Some(word)) = (&cursor.analysis, cursor.word()) else { return Ok(None) };
    if let Some((_, file)) = analysis.index.includes.iter().find(|(site, _)| analysis.is_at(site, &cursor.file, word)) {
        return Ok(project.uri_of(&canonical(file)).map(|uri| vec![Location::new(uri, Range::default())].into()));
    }
    let names: BTreeSet<&String> = cursor.mentions().map(|mention| &mention.name).collect();
    let symbols = names.into_iter().filter_map(|name| analysis.index.symbols.get(name));
    let places: Vec<_> =
        symbols.filter_map(|symbol| project.location(analysis.file_of(&symbol.word), &symbol.word)).collect();
    Ok(Some(places.into()))
}

pub fn references(project: &mut Project, params: ReferenceParams) -> Answer<Vec<Location>> {
    let Some(cursor) = project.cursor(&params.text_document_position) else { return Ok(None) };
    let names: BTreeSet<&String> = cursor.mentions().map(|mention| &mention.name).collect();
    let pick = |mention: &Mention| names.contains(&mention.name).then(|| mention.word.clone());
    let mut found = project.sightings(&cursor.analysis, pick);
    if !params.context.include_declaration {
        for analysis in &found.programs {
            for symbol in names.iter().filter_map(|&name| analysis.index.symbols.get(name)) {
                if let Some(words) = found.places.get_mut(analysis.file_of(&symbol.word)) {
                    words.remove(&symbol.word.range().start);
                }
            }
        }
    }
    let words = found.places.iter().flat_map(|(file, words)| words.values().map(move |word| (file, word)));
    Ok(Some(words.filter_map(|(file, word)| project.location(file, word)).collect()))
}
