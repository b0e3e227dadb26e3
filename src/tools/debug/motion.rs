//! Moving through time until there is a reason to stop.

use super::calls::calls;
use super::points::Hit;
use super::timeline::{Executed, Timeline};
use super::{Debugger, Halt, Interrupt};
use uxnc_runtime::isa::{Op, Side};

/// How many instructions run between two looks for an interruption.
const INTERRUPT_INTERVAL: u32 = 1 << 12;
/// The search backward looks through stretches of time that grow from the first length to the second.
const STRETCH: [u64; 2] = [16, 1 << 20];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// One instruction.
    Step,
    /// One instruction, where a whole call counts as one.
    Next,
    /// Another source line, in a routine that this one calls if there is one.
    LineInto,
    LineOver,
    /// The caller.
    Finish,
    /// Only breakpoints and watchpoints.
    Continue,
}

pub enum Stop {
    Arrived,
    Hit(Hit),
    Halt(Halt),
    StartOfHistory,
}

impl Debugger {
    /// Goes to the goal so many times, unless something stops it sooner.
    pub(super) fn go(&mut self, direction: Direction, goal: Goal, times: u32, interrupt: Interrupt) -> Stop {
        let mut stop = Stop::Arrived;
        for _ in 0..times {
            stop = match direction {
                Direction::Forward => self.go_forward(goal, interrupt),
                Direction::Backward => self.go_backward(goal, interrupt),
            };
            match stop {
                Stop::Arrived => {}
                Stop::Hit(_) if goal == Goal::Continue => {}
                _ => break,
            }
            if times > 1 && interrupt() {
                stop = Stop::Halt(Halt::Interrupted);
                break;
            }
        }
        self.timeline.settle().map_or_else(Stop::Halt, |()| stop)
    }

    /// Runs a program that has just started. Its first instruction may have a breakpoint too.
    pub(super) fn run(&mut self, interrupt: Interrupt) -> Stop {
        match self.points.breakpoint_at(&self.timeline) {
            Some(hit) => Stop::Hit(hit),
            None => self.go(Direction::Forward, Goal::Continue, 1, interrupt),
        }
    }

    fn go_forward(&mut self, goal: Goal, interrupt: Interrupt) -> Stop {
        let height = return_height(&self.timeline);
        match goal {
            Goal::Continue => self.advance_until(interrupt, |_, _| false),
            Goal::Next if is_at_call(&self.timeline) => self.advance_until(interrupt, returns_to(height)),
            Goal::Step | Goal::Next => self.advance_until(interrupt, |_, _| true),
            Goal::LineInto => self.leave_line(Goal::Step, interrupt),
            Goal::LineOver => self.leave_line(Goal::Next, interrupt),
            Goal::Finish => match calls(&self.timeline).first() {
                Some(call) => self.advance_until(interrupt, returns_to(call.slot)),
                None => self.advance_until(interrupt, |timeline, _| next_op(timeline) == Some(Op::Brk)),
            },
        }
    }

    fn go_backward(&mut self, goal: Goal, interrupt: Interrupt) -> Stop {
        match goal {
            Goal::Continue => self.rewind_until(interrupt, |_| false),
            Goal::Step => self.rewind_until(interrupt, |_| true),
            Goal::Next => {
                let height = return_height(&self.timeline);
                let stop = self.go_backward(Goal::Step, interrupt);
                let is_at_return =
                    self.timeline.position().pc.is_some_and(|pc| self.timeline.instruction_at(pc).is_return());
                match stop {
                    Stop::Arrived if is_at_return => self.rewind_until(interrupt, calls_from(height)),
                    stop => stop,
                }
            }
            Goal::LineInto => self.reach_line_start(Goal::Step, interrupt),
            Goal::LineOver => self.reach_line_start(Goal::Next, interrupt),
            Goal::Finish => match calls(&self.timeline).first() {
                Some(call) => self.rewind_until(interrupt, calls_from(call.slot)),
                None => self.rewind_until(interrupt, Timeline::is_at_vector_start),
            },
        }
    }

    fn leave_line(&mut self, stride: Goal, interrupt: Interrupt) -> Stop {
        loop {
            let from = self.timeline.position().pc;
            let stop = self.go_forward(stride, interrupt);
            if !matches!(stop, Stop::Arrived) || !self.goes_along_line(from, self.timeline.position().pc) {
                return stop;
            }
        }
    }

    /// Goes back one stride, and on to where that line was entered.
    fn reach_line_start(&mut self, stride: Goal, interrupt: Interrupt) -> Stop {
        let mut stop = self.go_backward(stride, interrupt);
        while matches!(stop, Stop::Arrived) {
            let later = self.timeline.position();
            stop = self.go_backward(stride, interrupt);
            if !self.goes_along_line(self.timeline.position().pc, later.pc) {
                self.timeline.seek(later.time);
                return Stop::Arrived;
            }
        }
        stop
    }

    /// Whether both are on one line, in this order. So each iteration of a loop on one line counts as a line.
    fn goes_along_line(&self, from: Option<u16>, to: Option<u16>) -> bool {
        let line = |pc: Option<u16>| {
            let word = self.symbols.word_at(pc?, self.timeline.state())?;
            Some((word.path(), word.line()))
        };
        from < to && line(from).is_some() && line(from) == line(to)
    }

    /// `has_arrived` is asked at each instruction, with the one before it.
    fn advance_until(
        &mut self,
        interrupt: Interrupt,
        has_arrived: impl Fn(&Timeline, Option<Executed>) -> bool,
    ) -> Stop {
        self.points.look(&self.timeline);
        loop {
            for _ in 0..INTERRUPT_INTERVAL {
                let executed = match self.timeline.advance(interrupt) {
                    Ok(executed) => executed,
                    Err(halt) => return Stop::Halt(halt),
                };
                let watched = self.points.watchpoint_after(&self.timeline, executed);
                if let Some(hit) = watched.or_else(|| self.points.breakpoint_at(&self.timeline)) {
                    return Stop::Hit(hit);
                } else if self.timeline.position().pc.is_some() && has_arrived(&self.timeline, executed) {
                    return Stop::Arrived;
                }
            }
            if interrupt() {
                return Stop::Halt(Halt::Interrupted);
            }
        }
    }

    /// Goes to the latest earlier time at which there is a reason to stop.
    fn rewind_until(&mut self, interrupt: Interrupt, has_arrived: impl Fn(&Timeline) -> bool) -> Stop {
        let (mut end, mut length) = (self.timeline.position().time, STRETCH[0]);
        while end > self.timeline.start() {
            let start = end.saturating_sub(length).max(self.timeline.start());
            self.timeline.seek(start);
            if let Some((time, stop)) = self.last_stop_before(end, &has_arrived) {
                self.timeline.seek(time);
                return stop;
            }
            (end, length) = (start, (length * 8).min(STRETCH[1]));
            if interrupt() {
                self.timeline.seek(end);
                return Stop::Halt(Halt::Interrupted);
            }
        }
        self.timeline.seek(end);
        Stop::StartOfHistory
    }

    /// A watchpoint's stop is before the instruction that sets it off.
    fn last_stop_before(&mut self, end: u64, has_arrived: &impl Fn(&Timeline) -> bool) -> Option<(u64, Stop)> {
        self.points.look(&self.timeline);
        let mut last = None;
        for time in self.timeline.position().time..end {
            let arrival = has_arrived(&self.timeline).then_some(Stop::Arrived);
            let breakpoint = self.points.breakpoint_at(&self.timeline);
            let executed = self.timeline.advance(&mut || false).ok()?;
            let hit = self.points.watchpoint_after(&self.timeline, executed).or(breakpoint);
            if let Some(stop) = hit.map(Stop::Hit).or(arrival) {
                last = Some((time, stop));
            }
        }
        last
    }
}

fn return_height(timeline: &Timeline) -> u8 {
    timeline.state().stacks[Side::Return].pointer()
}

fn next_op(timeline: &Timeline) -> Option<Op> {
    timeline.position().pc.map(|pc| timeline.instruction_at(pc).op)
}

/// Whether the next instruction is a call that will come back. That of `{ ... } STH2r` only fetches an address.
fn is_at_call(timeline: &Timeline) -> bool {
    let Some(pc) = timeline.position().pc else { return false };
    let instr = timeline.instruction_at(pc);
    let target = super::view::jump_target(timeline.state(), pc);
    let landing = timeline.instruction_at(target);
    let fetches_address = instr.op == Op::Jsi && target > pc && landing.op == Op::Sth && landing.ret && !landing.keep;
    instr.op.is_call() && !instr.ret && !fetches_address
}

/// A routine may move its return address about, so the return is any computed jump once that address is off the stack.
fn returns_to(height: u8) -> impl Fn(&Timeline, Option<Executed>) -> bool {
    move |timeline, executed| {
        let has_jumped = executed.is_some_and(|executed| executed.instr.op == Op::Jmp && executed.instr.short);
        (has_jumped && return_height(timeline) <= height) || timeline.is_at_vector_start()
    }
}

fn calls_from(height: u8) -> impl Fn(&Timeline) -> bool {
    move |timeline| {
        let is_call = next_op(timeline).is_some_and(Op::is_call);
        (is_call && return_height(timeline) <= height) || timeline.is_at_vector_start()
    }
}
