//! The routines as a table, hottest first if any run was recorded.

use super::{Routine, Tier, share};
use std::cmp::Reverse;

/// A longer name or effect pushes the rest of its own row along.
const WIDEST_COLUMN: usize = 32;

pub fn write(mut routines: Vec<Routine>) -> String {
    routines.sort_by_key(|routine| (Reverse(routine.heat), routine.key));
    let total = routines.iter().map(|routine| routine.heat).sum();
    let width = |cell: fn(&Routine) -> &str, title: &str| {
        routines.iter().map(cell).chain([title]).map(|text| text.chars().count()).max().unwrap_or(0).min(WIDEST_COLUMN)
    };
    let (names, tiers) = (width(|routine| &routine.name, "routine"), width(|routine| routine.tier.name(), "code"));
    let row = |heat: Option<String>, address: &str, name: &str, tier: &str, effect: &str| {
        let heat = heat.map(|heat| format!("{heat:>6}  ")).unwrap_or_default();
        format!("{heat}{address:4}  {name:names$}  {tier:tiers$}  {effect}\n")
    };

    let mut text = row((total > 0).then(|| "heat".to_owned()), "at", "routine", "code", "effect");
    let indent = " ".repeat(if total > 0 { 16 } else { 8 });
    for routine in &routines {
        let address = format!("{:04x}", routine.key.1);
        text += &row(share(routine, total), &address, &routine.name, routine.tier.name(), &routine.effect);
        for remark in &routine.remarks {
            text += &format!("{indent}{}\n", remark.fact);
            text.extend(remark.advice.map(|advice| format!("{indent}  help: {advice}\n")));
        }
    }
    let count =
        |tier: Tier| format!("{} {}", routines.iter().filter(|routine| routine.tier == tier).count(), tier.name());
    text + &format!("\n{}\n", Tier::ALL.map(count).join(", "))
}
