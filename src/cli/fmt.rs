//! `uxnc fmt`

use super::Failed;
use super::build::has_extension;
use super::options::SourceOptions;
use super::report::{is_standard_input, print, read_standard_input};
use crate::asm::{self, Diagnostic, Options};
use crate::error::quoted;
use crate::program::STANDARD_INPUT;
use crate::tools::{fmt, workspace};
use crate::{Error, output};
use clap::Args;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// Source files, folders of them, or - to filter standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Change nothing; list the files that would change, and fail if there are any
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    source: SourceOptions,
}

/// A file that cannot be laid out is left as it is, and does not hold up the others.
pub fn execute(Arguments { files, check, source }: &Arguments) -> Result<ExitCode, Failed> {
    let (options, reporter) = (source.assembler_options(), &source.reporter);
    let mut all_pass = true;
    for named in files {
        let Ok(files) = reporter.unless_failed(files_named(named)) else {
            all_pass = false;
            continue;
        };
        for file in files {
            all_pass &= matches!(reporter.unless_failed(lay_out(&file, *check, &options)), Ok(true));
        }
    }
    if all_pass { Ok(ExitCode::SUCCESS) } else { Err(Failed) }
}

fn files_named(path: &Path) -> Result<Vec<PathBuf>, Error> {
    if path.is_dir() && !is_standard_input(path) {
        workspace::sources_below(path).map_err(Error::io("search", path))
    } else {
        Ok(vec![path.to_owned()])
    }
}

/// Returns whether the file is laid out by now.
fn lay_out(path: &Path, check: bool, options: &Options) -> Result<bool, Error> {
    let is_filter = is_standard_input(path);
    let (name, bytes) = if is_filter {
        (Path::new(STANDARD_INPUT), read_standard_input()?)
    } else {
        (path, read_source(path, options)?)
    };
    let formatted = fmt::format(name, &bytes, options).map_err(refusal)?;
    let differs = formatted != bytes;
    if check && differs {
        print(format!("{}\n", asm::escape_controls(&name.to_string_lossy())).as_bytes())?;
        return Ok(false);
    } else if is_filter && !check {
        print(&formatted)?;
    } else if differs {
        output::rewrite(path, &formatted)?;
    }
    Ok(true)
}

/// Any text can be cut into words, so the name must say that it is Uxntal: `uxnc fmt *` spares the Makefile.
fn read_source(path: &Path, options: &Options) -> Result<Vec<u8>, Error> {
    if path.exists() && !(has_extension(path, "tal") && path.is_file()) {
        let name = quoted(path);
        return Err(Error::setting(format!(
            "{name} is not a `.tal` file\nif it is source, pipe it through `uxnc fmt -`"
        )));
    }
    options.read(path).map_err(refusal)
}

fn refusal(error: Diagnostic) -> Error {
    Error::program(error.into())
}
