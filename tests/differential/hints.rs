//! Hints, true and false: profiles, and the graphs that the analysis hands to the translator.

use super::devices::Mock;
use super::{generate, oracle};
use crate::analysis::{Body, NodeId, Plan};
use cranelift_entity::EntityRef;
use uxnc_runtime::isa::{Isa, Op};
use uxnc_runtime::machine::Machine;
use uxnc_runtime::profile::{Jump, Outcome, Profile};

pub fn record(isa: Isa, rom: &[u8]) -> Profile {
    let (mut machine, mut devices) = (Machine::recording(isa, rom), Mock::new(isa.dialect));
    machine.set_fuel(oracle::MOST_INSTRUCTIONS);
    oracle::run_vectors(&mut machine, &mut devices, usize::MAX);
    machine.profile().unwrap()
}

/// Says of some branches that they go either way at random, which no generated program runs long enough to show.
pub fn with_unpredictable_branches(seed: u64, isa: Isa, mut profile: Profile) -> Profile {
    let rng = &mut fastrand::Rng::with_seed(seed);
    for page in &profile.pages {
        for &(low, _) in &page.counts {
            if matches!(isa.decode(page.bytes[usize::from(low)]).op, Op::Jci | Op::Jcn | Op::Jmp) && rng.u8(..4) != 0 {
                let pc = u16::from_be_bytes([page.number, low]);
                profile.outcomes.extend((0..500).map(|_| Outcome { pc, is_taken: rng.bool() }));
            }
        }
    }
    profile
}

pub fn falsify(seed: u64, isa: Isa, rom: &[u8]) -> Profile {
    let rng = &mut fastrand::Rng::with_seed(!seed);
    let (mut profile, other) = (record(isa, rom), record(isa, &generate::well_formed(rng, isa)));
    let address = |rng: &mut fastrand::Rng| 0x100 + rng.u16(..=rom.len().min(0xfeff) as u16);
    if rng.bool() {
        profile.pages.extend(other.pages);
        profile.jumps.extend(other.jumps);
    }
    // Hiding the stores through pointers makes the compiler pin what it should not.
    profile.scattered_stores.clear();
    profile.steady_stores.clear();
    profile.vectors.push(address(rng));
    for jump in &mut profile.jumps {
        *jump =
            Jump { to: if rng.bool() { jump.to } else { address(rng) }, count: rng.u64(..) >> rng.u8(..64), ..*jump };
    }
    for page in &mut profile.pages {
        page.counts.iter_mut().for_each(|(_, count)| *count = rng.u64(..) >> rng.u8(..64));
        page.changed.retain(|_| rng.bool());
        page.variants.retain(|_| rng.bool());
        for _ in 0..rng.u8(..4) {
            page.counts.push((rng.u8(..), 5000));
            page.changed.push(rng.u8(..));
            page.variants.push((rng.u8(..), rng.u8(..)));
            page.bytes[rng.usize(..256)] = rng.u8(..);
        }
    }
    with_unpredictable_branches(seed, isa, profile)
}

/// Misdirects a few edges, and changes or drops a few instructions, as a mistake in the analysis might.
pub fn damage(seed: u64, isa: Isa, plan: &mut Plan) {
    let rng = &mut fastrand::Rng::with_seed(!seed);
    for task in &mut plan.tasks {
        let (count, index) = (task.graph.nodes.len(), rng.usize(..2 * task.graph.nodes.len()));
        let Some(Body::Run { instrs, next, jump }) =
            task.graph.nodes.get_mut(NodeId::new(index)).map(|node| &mut node.body)
        else {
            continue;
        };
        let (some_node, some_instr) = (NodeId::new(rng.usize(..count)), rng.usize(..instrs.len()));
        match (rng.u8(..6), jump.as_mut().and_then(|jump| jump.cases.first_mut())) {
            (0, _) => *next = rng.bool().then_some(some_node),
            (1, _) => instrs[some_instr].1 = isa.decode(rng.u8(..)),
            (2, _) => drop(instrs.remove(some_instr)),
            (3, Some((_, node))) => *node = some_node,
            (4, Some((target, _))) => *target ^= 1,
            _ => *jump = None,
        }
    }
}
