//! `uxnc debug --dap`: the debugger as editors see it, in the Debug Adapter Protocol.
//!
//! There is one thread, as in Uxn. While the program runs, it looks for requests now and then. A `continue` gives way
//! to any of them and is then taken up again; a step gives way only to those that end it.

mod breakpoints;
mod inspection;
mod transport;
mod variables;

use super::Halt;
use super::commands::Reply;
use super::motion::{Direction, Goal, Stop};
use super::points::Hit;
use super::{Debugger, Result, Target};
use breakpoints::Breakpoints;
use serde_json::{Value, json};
use std::path::PathBuf;
use transport::{Inbox, Request, event};
use uxnc_runtime::devices::console::Stream;

const THREAD: u32 = 1;

/// Builds what `uxnc debug` would, given these words.
type Builder<'a> = &'a dyn Fn(&[String]) -> Result<Target>;

struct Adapter<'a> {
    builder: Builder<'a>,
    inbox: Inbox,
    debugger: Option<Debugger>,
    breakpoints: Breakpoints,
    /// The numbers that the editor gives the first line and the first column.
    origin: Origin,
    stops_on_entry: bool,
    /// Whether the editor asked for a plain run, which nothing stops.
    is_plain_run: bool,
    /// Whether the editor knows the event `invalidated`.
    can_invalidate: bool,
    /// The events that follow the answer to the current request.
    events: Vec<(&'static str, Value)>,
    /// What to do once the waiting requests have been answered.
    task: Option<Task>,
}

#[derive(Clone, Copy)]
struct Origin {
    line: usize,
    column: usize,
}

#[derive(Clone, Copy)]
enum Task {
    AskForBreakpoints,
    Run,
    Move(Direction, Goal, u32),
    /// Says that the program has stopped, for that reason.
    Announce(&'static str),
    Terminate,
}

/// Serves on standard input and output, until the editor leaves.
pub fn serve(builder: Builder) -> Result<()> {
    let mut adapter = Adapter {
        builder,
        inbox: Inbox::open(),
        debugger: None,
        breakpoints: Breakpoints::default(),
        origin: Origin { line: 1, column: 1 },
        stops_on_entry: false,
        is_plain_run: false,
        can_invalidate: false,
        events: Vec::new(),
        task: None,
    };
    while let Some(request) = adapter.inbox.next() {
        if request.command == "disconnect" {
            // The editor may kill the adapter as soon as it has the answer.
            drop(adapter);
            request.answer(Ok(Value::Null));
            break;
        }
        request.answer(adapter.handle(&request));
        adapter.events.drain(..).for_each(|(name, body)| event(name, body));
        while let Some(task) = adapter.task.take() {
            adapter.perform(task);
            if adapter.inbox.has_any(|_| true) {
                break;
            }
        }
    }
    Ok(())
}

impl Adapter<'_> {
    fn handle(&mut self, Request { command, arguments, .. }: &Request) -> Result<Value> {
        match command.as_str() {
            "initialize" => {
                let first = |key: &str| usize::from(arguments[key] != false);
                self.origin = Origin { line: first("linesStartAt1"), column: first("columnsStartAt1") };
                self.can_invalidate = arguments["supportsInvalidatedEvent"] == true;
                return Ok(capabilities());
            }
            "launch" => return self.launch(arguments),
            "setExceptionBreakpoints" => return Ok(json!({})),
            _ => {}
        }
        let debugger = self.debugger.as_mut().ok_or("no program has been launched")?;
        let by_line = |line, opcode| if arguments["granularity"] == "instruction" { opcode } else { line };
        let (forward, backward) = (Direction::Forward, Direction::Backward);
        self.task = Some(match command.as_str() {
            "configurationDone" if self.stops_on_entry => Task::Announce("entry"),
            "configurationDone" => Task::Run,
            "continue" => Task::Move(forward, Goal::Continue, 1),
            "next" => Task::Move(forward, by_line(Goal::LineOver, Goal::Next), 1),
            "stepIn" => Task::Move(forward, by_line(Goal::LineInto, Goal::Step), 1),
            "stepOut" => Task::Move(forward, Goal::Finish, 1),
            "stepBack" => Task::Move(backward, by_line(Goal::LineOver, Goal::Next), 1),
            "reverseContinue" => Task::Move(backward, Goal::Continue, 1),
            "pause" => Task::Announce("pause"),
            "terminate" => Task::Terminate,
            "evaluate" if arguments["context"] == "repl" => return self.console(text(arguments, "expression")?),
            "evaluate" => return variables::evaluate(debugger, arguments),
            "scopes" => return Ok(variables::scopes()),
            "variables" => return Ok(variables::list(debugger, arguments)),
            "setVariable" => return variables::set(debugger, arguments),
            "stackTrace" => return Ok(inspection::stack_trace(debugger, arguments, self.origin)),
            "readMemory" => return inspection::read_memory(debugger, arguments),
            "disassemble" => return inspection::disassemble(debugger, arguments, self.origin),
            "dataBreakpointInfo" => return breakpoints::data_information(debugger, arguments),
            "setBreakpoints" | "setFunctionBreakpoints" | "setInstructionBreakpoints" | "setDataBreakpoints"
                if self.is_plain_run =>
            {
                let unverified = json!({ "verified": false, "message": "the program runs without debugging" });
                let count = arguments["breakpoints"].as_array().map_or(0, Vec::len);
                return Ok(json!({ "breakpoints": vec![unverified; count] }));
            }
            "setBreakpoints" | "setFunctionBreakpoints" | "setInstructionBreakpoints" | "setDataBreakpoints" => {
                return Ok(self.breakpoints.replace(debugger, command, arguments, self.origin));
            }
            _ => return Err(format!("uxnc does not support the request `{command}`")),
        });
        Ok(json!({}))
    }

    fn launch(&mut self, arguments: &Value) -> Result<Value> {
        let program = text(arguments, "program")?.to_owned();
        let words = [words(arguments, "options")?, vec![program], words(arguments, "args")?].concat();
        if let Some(folder) = arguments["cwd"].as_str().map(PathBuf::from) {
            std::env::set_current_dir(&folder).map_err(|error| format!("cannot work in {folder:?}: {error}"))?;
        }
        // Only one program runs at a time.
        (self.debugger, self.breakpoints) = (None, Breakpoints::default());
        self.debugger = Some(Debugger::start((self.builder)(&words)?, Some(forward_output))?);
        self.is_plain_run = arguments["noDebug"] == true;
        self.stops_on_entry = arguments["stopOnEntry"] == true && !self.is_plain_run;
        self.task = Some(Task::AskForBreakpoints);
        Ok(Value::Null)
    }

    /// The editor's console takes the prompt's commands.
    fn console(&mut self, line: &str) -> Result<Value> {
        let debugger = self.debugger.as_mut().ok_or("no program has been launched")?;
        let (time, mut result) = (debugger.timeline.position().time, String::new());
        match debugger.command(line)? {
            Reply::Text(text) => result = text,
            Reply::Move(direction, goal, times) => self.task = Some(Task::Move(direction, goal, times)),
            Reply::Run => self.task = Some(Task::Run),
            Reply::Quit => self.task = Some(Task::Terminate),
        }
        if debugger.timeline.position().time != time {
            self.task = Some(Task::Announce("step"));
        }
        // The editor cannot tell what a command has done.
        match self.task {
            Some(Task::Move(..) | Task::Run) => {
                self.events.push(("continued", json!({ "threadId": THREAD, "allThreadsContinued": true })));
            }
            None if self.can_invalidate => self.events.push(("invalidated", json!({ "areas": ["variables"] }))),
            _ => {}
        }
        Ok(json!({ "result": result.trim_end(), "variablesReference": 0 }))
    }

    fn perform(&mut self, task: Task) {
        let Some(debugger) = &mut self.debugger else { return };
        let had_ended = debugger.timeline.has_ended() && !matches!(task, Task::Run);
        let is_resumable = matches!(task, Task::Run | Task::Move(_, Goal::Continue, 1));
        let ends_it = |request: &Request| matches!(request.command.as_str(), "pause" | "terminate" | "disconnect");
        let interrupt = &mut || self.inbox.has_any(|request| is_resumable || ends_it(request));
        let stop = match task {
            Task::AskForBreakpoints => return event("initialized", json!({})),
            Task::Announce(reason) => return stopped(reason, None, None),
            Task::Move(direction, goal, times) => debugger.go(direction, goal, times, interrupt),
            Task::Run => match debugger.restart() {
                Ok(()) => debugger.run(interrupt),
                Err(message) => return terminated(&message),
            },
            Task::Terminate => {
                debugger.timeline.end();
                return event("terminated", json!({}));
            }
        };
        let (description, is_in_vector) = (debugger.reason(&stop), debugger.timeline.position().pc.is_some());
        match stop {
            Stop::Halt(Halt::Interrupted) if is_resumable => {
                self.task =
                    Some(if let Task::Run = task { Task::Move(Direction::Forward, Goal::Continue, 1) } else { task });
            }
            // A request from the editor interrupted the run, and handling that request decides what happens next.
            Stop::Halt(Halt::Interrupted) => {}
            // The program ended in the middle of a vector. The session stays open, so that the editor can step back
            // from there.
            Stop::Halt(Halt::Ended(Some(status)))
                if !status.success() && is_in_vector && !had_ended && !self.is_plain_run =>
            {
                stopped("exception", description, None);
            }
            Stop::Halt(Halt::Ended(status)) => {
                event("exited", json!({ "exitCode": status.and_then(|status| status.code()).unwrap_or(1) }));
                terminated(&description.unwrap_or_default());
            }
            Stop::Halt(Halt::Fault(_)) if self.is_plain_run => {
                self.task = Some(Task::Move(Direction::Forward, Goal::Continue, 1))
            }
            Stop::Halt(Halt::Fault(_)) => stopped("exception", description, None),
            Stop::Hit(Hit::Breakpoint(number)) => stopped("breakpoint", None, Some(number)),
            Stop::Hit(Hit::Watchpoint { number, .. }) => stopped("data breakpoint", description, Some(number)),
            Stop::Arrived | Stop::StartOfHistory => stopped("step", description, None),
        }
    }
}

fn capabilities() -> Value {
    json!({
        "supportsConfigurationDoneRequest": true,
        "supportsConditionalBreakpoints": true,
        "supportsFunctionBreakpoints": true,
        "supportsInstructionBreakpoints": true,
        "supportsDataBreakpoints": true,
        "supportsStepBack": true,
        "supportsSteppingGranularity": true,
        "supportsSetVariable": true,
        "supportsEvaluateForHovers": true,
        "supportsReadMemoryRequest": true,
        "supportsDisassembleRequest": true,
        "supportsTerminateRequest": true,
    })
}

fn threads() -> Value {
    json!({ "threads": [{ "id": THREAD, "name": "Uxn" }] })
}

/// Not every editor shows a description, so it is printed as well.
fn stopped(reason: &str, description: Option<String>, point: Option<u32>) {
    let mut body = json!({ "reason": reason, "threadId": THREAD, "allThreadsStopped": true });
    body["hitBreakpointIds"] = json!(Vec::from_iter(point));
    if let Some(description) = description {
        output("console", &format!("{description}\n"));
        body["description"] = description.into();
    }
    event("stopped", body);
}

fn terminated(why: &str) {
    output("console", &format!("{why}\n"));
    event("terminated", json!({}));
}

fn forward_output(stream: Stream, text: &str) {
    output(if stream == Stream::Out { "stdout" } else { "stderr" }, text);
}

fn output(category: &str, text: &str) {
    event("output", json!({ "category": category, "output": text }));
}

fn text<'a>(object: &'a Value, key: &str) -> Result<&'a str> {
    object[key].as_str().ok_or_else(|| format!("`{key}` must be a string"))
}

fn words(object: &Value, key: &str) -> Result<Vec<String>> {
    let list: Option<Vec<String>> =
        serde_json::from_value(object[key].clone()).map_err(|_| format!("`{key}` must be a list of strings"))?;
    Ok(list.unwrap_or_default())
}
