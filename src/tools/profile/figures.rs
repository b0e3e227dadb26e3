//! The figures of a run, by routine, line and frame. `--json` prints them as they are.

use super::calls::Executed;
use super::sampler::{Frame, Samples, Stack};
use crate::analysis::{self, AddressSet, Job};
use crate::asm::{Span, is_lambda_label};
use crate::driver::aot::Build;
use crate::ir::Names;
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use uxnc_runtime::isa::{Isa, Op, RESET};
use uxnc_runtime::profile::Profile;

#[derive(Serialize)]
pub struct Figures {
    pub program: String,
    pub instructions: u64,
    pub native_seconds: Option<f64>,
    /// Those that ran, by their own instructions, most first.
    pub routines: Vec<Routine>,
    /// Likewise.
    pub lines: Vec<Line>,
    pub frames: Vec<Frame>,
    pub worst_frames: Vec<WorstFrame>,
    pub budget: Option<u64>,
    pub frames_over_budget: usize,
    /// Each chain of calls, as indexes of routines from the vector on, with the instructions of its last routine.
    #[serde(skip)]
    pub stacks: BTreeMap<Vec<usize>, f64>,
    /// The whole of each file in which something ran, by its name.
    #[serde(skip)]
    pub sources: BTreeMap<String, Span>,
}

#[derive(Serialize)]
pub struct Routine {
    pub name: String,
    pub address: u16,
    pub own: u64,
    /// With all that it calls. It is estimated from samples.
    pub inclusive: u64,
    pub calls: u64,
}

/// A line of source, or where there is none, a run of instructions up to a jump.
#[derive(Serialize)]
pub struct Line {
    pub file: Option<String>,
    pub line: Option<usize>,
    /// That of its first instruction that ran.
    pub address: u16,
    pub routine: String,
    pub instructions: u64,
    pub text: String,
}

#[derive(Serialize)]
pub struct WorstFrame {
    pub frame: usize,
    pub instructions: u64,
    /// Those that ran most in it, most first.
    pub routines: Vec<Share>,
}

#[derive(Serialize)]
pub struct Share {
    pub name: String,
    /// From 0 to 1. It is estimated from samples.
    pub share: f64,
}

/// Finds the routine in whose text an address lies.
struct Owners {
    starts: AddressSet,
    /// The index in [`Figures::routines`] of each start whose routine ran.
    indexes: FxHashMap<u16, usize>,
}

impl Owners {
    fn of(&self, address: u16) -> Option<usize> {
        self.indexes.get(&self.starts.at_or_before(address)?).copied()
    }
}

impl Figures {
    pub fn new(build: &Build, profile: &Profile, samples: Samples, budget: Option<u64>) -> Self {
        let job = build.job_without_profiles();
        let code = Executed::new(job.isa, profile);
        let starts = routine_starts(job, profile, &code);
        let mut routines = routines(job, &starts, &samples.vectors, &code);
        let indexes = routines.iter().enumerate().map(|(index, routine)| (routine.address, index)).collect();
        let owners = Owners { starts, indexes };

        let stacks = stacks(&samples.stacks, &routines, &owners, &code);
        let mut inclusive = vec![0.0; routines.len()];
        for (stack, weight) in &stacks {
            for (_, &routine) in stack.iter().enumerate().filter(|&(depth, routine)| !stack[..depth].contains(routine))
            {
                inclusive[routine] += weight;
            }
        }
        for (routine, inclusive) in routines.iter_mut().zip(inclusive) {
            routine.inclusive = inclusive.round() as u64;
        }

        let (lines, sources) = lines(job, &code, &routines, &owners);
        let worst_frame = |&(frame, ref in_frame): &(usize, Vec<(u16, u64)>)| WorstFrame {
            frame,
            instructions: samples.frames[frame].instructions,
            routines: shares(in_frame, &routines, &owners),
        };
        let worst_frames =
            samples.worst_frames.iter().map(worst_frame).filter(|frame| frame.instructions > 0).collect();
        let is_over = |frame: &&Frame| budget.is_some_and(|budget| frame.instructions > budget);
        Self {
            program: build.program.name.clone(),
            instructions: code.counts.iter().sum(),
            native_seconds: None,
            frames_over_budget: samples.frames.iter().filter(is_over).count(),
            frames: samples.frames,
            routines,
            lines,
            worst_frames,
            budget,
            stacks,
            sources,
        }
    }

    /// The share of all instructions, in percent.
    pub fn percent(&self, instructions: u64) -> f64 {
        100.0 * instructions as f64 / self.instructions.max(1) as f64
    }
}

/// The same starts as `uxnc explain` has rows for.
fn routine_starts(job: Job, profile: &Profile, code: &Executed) -> AddressSet {
    let mut starts: AddressSet = profile.vectors.iter().copied().chain(code.addresses().next()).collect();
    for analysis in analysis::analyse(job.isa, job.rom, job.labels, std::slice::from_ref(profile)) {
        starts.add_all(&job.routine_starts(&analysis.code));
    }
    starts
}

fn routines(job: Job, starts: &AddressSet, vectors: &AddressSet, code: &Executed) -> Vec<Routine> {
    // A lambda's number is the assembler's own, and says less than the place where it is.
    let named: Vec<_> = job.labels.iter().filter(|(_, name)| !is_lambda_label(name)).cloned().collect();
    let names = Names::new(&named);
    let ends = starts.iter().skip(1).map(|next| next - 1).chain([u16::MAX]);
    let routine = |(address, last): (u16, u16)| Routine {
        name: match names.label(address) {
            Some(label) => label.to_owned(),
            None if address == RESET => names.routine(address),
            None if !named.is_empty() => names.place(address),
            None if vectors.contains(address) => format!("vector-{address:04x}"),
            None => names.routine(address),
        },
        address,
        own: code.counts[address.into()..=last.into()].iter().sum(),
        inclusive: 0,
        calls: code.calls(address..=last),
    };
    let mut routines: Vec<_> = starts.iter().zip(ends).map(routine).filter(|routine| routine.own > 0).collect();
    routines.sort_by_key(|routine| Reverse(routine.own));
    routines
}

/// The samples say only who called a routine. They are scaled so that those in each add up to its exact count.
fn stacks(
    samples: &FxHashMap<Stack, u64>,
    routines: &[Routine],
    owners: &Owners,
    code: &Executed,
) -> BTreeMap<Vec<usize>, f64> {
    let (mut weights, mut sampled) = (BTreeMap::<Vec<usize>, u64>::new(), vec![0; routines.len()]);
    for (addresses, &weight) in samples {
        let [vector, ref sites @ .., pc] = addresses[..] else { continue };
        // A routine that ended in a tail call is on no stack, but the call of it shows where it led.
        let callee = |site| code.immediate_target(site).filter(|&target| owners.starts.contains(target));
        let calls = sites.iter().flat_map(|&site| [Some(site), callee(site)]).flatten();
        let mut stack: Vec<usize> =
            [vector].into_iter().chain(calls).chain([pc]).filter_map(|at| owners.of(at)).collect();
        stack.dedup();
        if let Some(&last) = stack.last() {
            sampled[last] += weight;
            *weights.entry(stack).or_default() += weight;
        }
    }
    let scale = |(stack, weight): (Vec<usize>, u64)| {
        let last = stack[stack.len() - 1];
        (stack, weight as f64 * routines[last].own as f64 / sampled[last] as f64)
    };
    let unseen = (0..routines.len()).filter(|&routine| sampled[routine] == 0);
    weights.into_iter().map(scale).chain(unseen.map(|routine| (vec![routine], routines[routine].own as f64))).collect()
}

fn shares(samples: &[(u16, u64)], routines: &[Routine], owners: &Owners) -> Vec<Share> {
    const MOST_SHARES: usize = 3;
    let mut weights = BTreeMap::<usize, u64>::new();
    for (routine, weight) in samples.iter().filter_map(|&(pc, weight)| Some((owners.of(pc)?, weight))) {
        *weights.entry(routine).or_default() += weight;
    }
    let (total, mut weights) = (weights.values().sum::<u64>(), Vec::from_iter(weights));
    weights.sort_by_key(|&(_, weight)| Reverse(weight));
    let share = |(routine, weight): (usize, u64)| Share {
        name: routines[routine].name.clone(),
        share: weight as f64 / total as f64,
    };
    weights.into_iter().take(MOST_SHARES).map(share).collect()
}

fn lines(job: Job, code: &Executed, routines: &[Routine], owners: &Owners) -> (Vec<Line>, BTreeMap<String, Span>) {
    const LONGEST_TEXT: usize = 200;
    let (mut lines, mut sources) = (Vec::<Line>::new(), BTreeMap::new());
    let mut indexes = FxHashMap::default();
    // The address at which the last line, if it has no source, would go on.
    let mut open_end = None;
    for address in code.addresses() {
        let word = job.source.and_then(|source| source.span_at(address)).map(Span::outside_macros);
        let index = match word {
            Some(word) => *indexes.entry((word.path(), word.line())).or_insert(lines.len()),
            None if open_end == Some(address) && code.count(address) == code.count(lines[lines.len() - 1].address) => {
                lines.len() - 1
            }
            None => lines.len(),
        };
        if index == lines.len() {
            let file = word.map(|word| word.path().display().to_string());
            sources.extend(file.clone().zip(word.map(Span::whole_file)));
            let text = word.map_or("", |word| word.line_text().trim());
            let text = text[..text.floor_char_boundary(LONGEST_TEXT)].to_owned();
            let routine = owners.of(address).map(|routine| routines[routine].name.clone()).unwrap_or_default();
            lines.push(Line { file, line: word.map(Span::line), address, routine, instructions: 0, text });
        }
        let (line, instr) = (&mut lines[index], code.instr(address));
        line.instructions += code.count(address);
        open_end = (word.is_none() && !instr.op.is_control()).then(|| address.wrapping_add(instr.size()));
        if word.is_none() && line.text.len() < LONGEST_TEXT {
            line.text += &format!("{}{}", if line.text.is_empty() { "" } else { " " }, spell(job.isa, code, address));
        }
    }
    lines.sort_by_key(|line| Reverse(line.instructions));
    (lines, sources)
}

/// An instruction with its operand.
fn spell(isa: Isa, code: &Executed, address: u16) -> String {
    let instr = code.instr(address);
    let operand =
        (1..instr.size()).map(|offset| format!("{:02x}", code.memory[usize::from(address.wrapping_add(offset))]));
    match code.immediate_target(address) {
        Some(target) => format!("{} {target:04x}", isa.spell(instr)),
        None if instr.op == Op::Lit && !instr.ret => format!("#{}", String::from_iter(operand)),
        None => format!("{} {}", isa.spell(instr), String::from_iter(operand)).trim_end().to_owned(),
    }
}
