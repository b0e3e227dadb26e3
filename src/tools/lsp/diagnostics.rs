//! Telling the editor what is wrong in the programs that it has open.

use super::analysis::Analysis;
use super::places::range_of;
use super::project::Project;
use crate::asm::{Diagnostic, Expansion, Mark, Severity, Span, Warning};
use lsp_types::{self as lsp, DiagnosticSeverity, PublishDiagnosticsParams};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// Places marked for one fault, apart from its own.
const MOST_REPEATS: usize = 100;

type ByFile = BTreeMap<PathBuf, Vec<lsp::Diagnostic>>;

pub struct Publisher {
    allowed: Vec<Warning>,
    /// What the editor was last told of each file.
    shown: BTreeMap<PathBuf, PublishDiagnosticsParams>,
}

impl Publisher {
    pub fn new(allowed: Vec<Warning>) -> Self {
        Self { allowed, shown: BTreeMap::new() }
    }

    /// An update for each file whose text or diagnostics have changed.
    pub fn updates(&mut self, project: &mut Project) -> Vec<PublishDiagnosticsParams> {
        let mut current = BTreeMap::new();
        for (file, diagnostics) in gather(project, &self.allowed) {
            let version = project.documents.get(&file).map(|document| document.version);
            if let Some(uri) = project.uri_of(&file) {
                current.insert(file, PublishDiagnosticsParams { uri, diagnostics, version });
            }
        }
        let mut updates = Vec::new();
        for (file, old) in &self.shown {
            if current.get(file).is_none_or(|new| new.uri != old.uri) {
                updates.push(PublishDiagnosticsParams::new(old.uri.clone(), Vec::new(), None));
            }
        }
        updates.extend(
            current.iter().filter(|&(file, new)| self.shown.get(file) != Some(new)).map(|(_, new)| new.clone()),
        );
        self.shown = current;
        updates
    }
}

fn gather(project: &mut Project, allowed: &[Warning]) -> ByFile {
    let mut found: ByFile = project.documents.keys().map(|file| (file.clone(), Vec::new())).collect();
    // An empty file gets no error, since the author has probably just made it.
    let begun = project.documents.iter().filter(|(_, document)| !document.text.trim().is_empty());
    let begun: Vec<PathBuf> = begun.map(|(file, _)| file.clone()).collect();
    let programs: BTreeMap<_, _> =
        begun.iter().map(|file| project.program_of(file)).map(|analysis| (analysis.main.clone(), analysis)).collect();
    for analysis in programs.values() {
        for diagnostic in analysis.diagnostics.without(allowed).iter() {
            place(diagnostic, analysis, project, &mut found);
        }
    }
    found
}

fn place(diagnostic: &Diagnostic, analysis: &Analysis, project: &Project, found: &mut ByFile) {
    let mut add = |file: &Path, placed: lsp::Diagnostic| {
        // Programs that share a file find the same faults in it.
        let list = found.entry(file.to_owned()).or_default();
        if !list.iter().any(|other| other.range == placed.range && other.message == placed.message) {
            list.push(placed);
        }
    };
    let severity = match diagnostic.severity {
        Severity::Error => DiagnosticSeverity::ERROR,
        Severity::Warning => DiagnosticSeverity::WARNING,
    };
    let plain = lsp::Diagnostic {
        severity: Some(severity),
        code: diagnostic.name.map(|name| lsp::NumberOrString::String(name.name().to_owned())),
        source: Some("uxnc".to_owned()),
        message: message(diagnostic),
        ..Default::default()
    };
    let Some((Mark { span: own, .. }, others)) = diagnostic.marks.split_first() else {
        return add(&analysis.main, plain);
    };
    let related = |span: &Span, message: &str| {
        let location = project.location(analysis.file_of(span), span)?;
        Some(lsp::DiagnosticRelatedInformation { location, message: message.to_owned() })
    };
    let marks: Vec<_> = others.iter().filter_map(|mark| related(&mark.span, &mark.label)).collect();
    for span in std::iter::once(own).chain(diagnostic.repeats.iter().take(MOST_REPEATS)) {
        let related_information = Some(marks.clone());
        add(analysis.file_of(span), lsp::Diagnostic { range: range_of(span), related_information, ..plain.clone() });
    }
    // An error in a macro or an included file may be out of sight, so each word that led there is marked too.
    for expansion in own.expansions().filter(|_| diagnostic.severity == Severity::Error).take(MOST_REPEATS) {
        let within = match expansion {
            Expansion::Macro(_) => "in this macro",
            Expansion::Include(_) => "in this file",
        };
        let placed = lsp::Diagnostic {
            range: range_of(expansion.site()),
            message: format!("{within}: {}", diagnostic.message),
            related_information: Some(related(own, "here").into_iter().collect()),
            ..plain.clone()
        };
        add(analysis.file_of(expansion.site()), placed);
    }
}

fn message(diagnostic: &Diagnostic) -> String {
    let mut lines = vec![diagnostic.message.clone()];
    lines.extend(diagnostic.marks.first().map(|mark| mark.label.clone()).filter(|label| !label.is_empty()));
    lines.extend(diagnostic.notes.iter().map(|note| format!("note: {note}")));
    lines.extend(diagnostic.helps.iter().map(|help| format!("help: {help}")));
    lines.join("\n")
}
