//! `uxnc manual`

use super::report::print;
use crate::Error;
use clap_mangen::Man;
use std::io;
use std::process::ExitCode;

pub fn execute() -> Result<ExitCode, Error> {
    let page = page().expect("writing to memory cannot fail");
    print(&page)?;
    Ok(ExitCode::SUCCESS)
}

/// One page for all the commands, where `clap_mangen` would refer the reader to a page for each.
fn page() -> io::Result<Vec<u8>> {
    let mut page = Vec::new();
    let mut uxnc = super::definition().disable_help_subcommand(true);
    uxnc.build();
    let main = Man::new(uxnc.clone());
    main.render_title(&mut page)?;
    main.render_name_section(&mut page)?;
    main.render_synopsis_section(&mut page)?;
    main.render_options_section(&mut page)?;
    for command in uxnc.get_subcommands() {
        let (name, about) = (command.get_name(), command.get_about().unwrap_or_default());
        page.extend(format!(".SH \"UXNC {}\"\n{about}.\n", name.to_uppercase()).bytes());
        // Its own options, without those that the page has given already.
        let is_new = |argument: &&clap::Arg| {
            argument.is_positional() || uxnc.get_arguments().all(|known| known.get_id() != argument.get_id())
        };
        let own = command.get_arguments().filter(is_new).map(|argument| argument.clone().help_heading(None));
        let mut options = Vec::new();
        Man::new(clap::Command::new("uxnc").disable_help_flag(true).args(own)).render_options_section(&mut options)?;
        page.extend(String::from_utf8_lossy(&options).replace(".SH OPTIONS\n", "").bytes());
    }
    page.extend(format!(".SH \"KEYS IN A WINDOW\"\n.nf\n{}\n.fi\n", super::run::KEYS).bytes());
    page.extend(format!(".SH EXAMPLES\n.nf{}\n.fi\n", super::EXAMPLES.trim_start_matches("Examples:")).bytes());
    Ok(page)
}
