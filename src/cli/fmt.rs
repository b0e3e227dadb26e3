//! `uxnc fmt`

use super::options::SourceOptions;
use super::report::print;
use crate::driver::{Reporter, is_standard_stream};
use crate::support::output;
use crate::tools::fmt::{self, Formatted};
use crate::{Error, asm};
use clap::Args;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// Source files, folders of them, or - to filter standard input [default: the project's folder]
    files: Vec<PathBuf>,
    /// Change nothing; list the files that would change, and fail if there are any
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    source: SourceOptions,
}

/// A file that cannot be laid out is left as it is, and does not hold up the others.
pub fn execute(Arguments { files, check, source }: &Arguments) -> Result<ExitCode, Error> {
    let (first, reporter) = source.open_part(files.first().map(PathBuf::as_path))?;
    let whole_project = first.project.map(|project| Path::new(".").join(project.folder()));
    let report = |error: Error| {
        reporter.show(&error.diagnostics);
        false
    };
    let mut all_pass = true;
    for named in files.iter().chain(&whole_project) {
        let options = source.open_part(Some(named))?.0.options;
        match fmt::files_named(named) {
            Ok(files) => {
                files.iter().for_each(|file| all_pass &= lay_out(file, *check, &options).unwrap_or_else(report))
            }
            Err(error) => all_pass = report(error),
        }
    }
    Ok(if all_pass { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Returns whether the file is laid out by now.
fn lay_out(path: &Path, check: bool, options: &asm::Options) -> Result<bool, Error> {
    let Formatted { name, old, new } = fmt::format_file(path, options)?;
    if check && new != old {
        print(format!("{}\n", asm::escape_controls(&name.to_string_lossy())).as_bytes())?;
        return Ok(false);
    } else if is_standard_stream(path) && !check {
        print(&new)?;
    } else if new != old {
        output::rewrite(path, &new)?;
    }
    Ok(true)
}
