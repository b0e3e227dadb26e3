//! The routines as a table, hottest first if any run was recorded.

use super::{RoutineReport, Tier, share};
use std::cmp::Reverse;

/// A longer name or effect pushes the rest of its own row along.
const WIDEST_COLUMN: usize = 32;
/// A routine is hot if it ran at least this many instructions, and at least one in this many of all.
const LEAST_HOT_WORK: u64 = 2000;
const LEAST_HOT_SHARE: u64 = 100;
const NO_PROFILE: &str = "Advice is only for code that a short rehearsal found hot. To judge by a real run, record one \
                          with\n`uxnc run --record-profile FILE`, and give it to `--profile FILE`.\n";

pub fn write(mut routines: Vec<RoutineReport>) -> String {
    routines.sort_by_key(|routine| (Reverse(routine.heat), routine.key));
    let total = routines.iter().map(|routine| routine.heat).sum();
    let names = column_width("routine", routines.iter().map(|routine| routine.name.as_str()));
    let tiers = column_width("code", routines.iter().map(|routine| routine.tier.name()));
    let row = |heat: Option<String>, address: &str, name: &str, tier: &str, effect: &str| {
        let heat = heat.map(|heat| format!("{heat:>6}  ")).unwrap_or_default();
        format!("{heat}{address:4}  {name:names$}  {tier:tiers$}  {effect}\n")
    };

    let mut text = row((total > 0).then(|| "heat".to_owned()), "at", "routine", "code", "effect");
    let indent = " ".repeat(if total > 0 { 16 } else { 8 });
    let all_work: u64 = routines.iter().map(|routine| routine.work).sum();
    let mut has_withheld_advice = false;
    for routine in &routines {
        let is_hot = routine.work >= LEAST_HOT_WORK.max(all_work / LEAST_HOT_SHARE);
        let address = format!("{:04x}", routine.key.address);
        text += &row(share(routine, total), &address, &routine.name, routine.tier.name(), &routine.effect);
        for remark in &routine.remarks {
            text += &format!("{indent}{}\n", remark.fact);
            match remark.advice {
                Some(advice) if is_hot => text += &format!("{indent}  help: {advice}\n"),
                Some(_) => has_withheld_advice = true,
                None => {}
            }
        }
    }
    text += &format!("\n{}\n", totals(&routines));
    if has_withheld_advice && total == 0 {
        text += NO_PROFILE;
    }
    text
}

fn column_width<'a>(title: &'a str, cells: impl Iterator<Item = &'a str>) -> usize {
    let widest = cells.chain([title]).map(|text| text.chars().count()).max().unwrap_or(0);
    widest.min(WIDEST_COLUMN)
}

/// Such as `2 compiled, 3 inlined, 0 compiled plainly, 0 interpreted`.
fn totals(routines: &[RoutineReport]) -> String {
    let count = |tier: Tier| routines.iter().filter(|routine| routine.tier == tier).count();
    Tier::ALL.map(|tier| format!("{} {}", count(tier), tier.name())).join(", ")
}
