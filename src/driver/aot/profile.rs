//! Reading the file of a recorded run.

use crate::Program;
use crate::api::error::{Error, quoted};
use crate::support::input;
use std::path::Path;
use uxnc_runtime::profile::{Profile, RomId};

/// A profile that was recorded from this program.
pub fn read(path: &Path, program: &Program) -> Result<Profile, Error> {
    let refuse = |why: &dyn std::fmt::Display| {
        Error::setting(format!(
            "cannot use the profile {}: {why}\n\
             record it again, with `uxnc run --record-profile FILE` or UXNC_PROFILE=FILE, and without --profile",
            quoted(path)
        ))
    };
    let profile = Profile::decode(&input::read(path)?).map_err(|error| refuse(&error))?;
    if profile.rom != RomId::of(program.rom()) {
        Err(refuse(&"it is stale, having been recorded from another ROM or an earlier version of this one"))
    } else if profile.dialect != program.dialect {
        Err(refuse(&format_args!("it was recorded with --dialect {}", profile.dialect.name())))
    } else {
        Ok(profile)
    }
}

/// How many instructions the run took.
pub fn instruction_count(profile: &Profile) -> u64 {
    profile.pages.iter().flat_map(|page| &page.counts).map(|&(_, count)| count).sum()
}
