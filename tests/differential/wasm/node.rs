//! A Node process that runs `engine.js`, and the messages to and from it.
//!
//! A message is four little-endian `u32`s and then bytes: its kind, two numbers, and how many bytes there are. When
//! control crosses over, the bytes are the pages of the state that have changed, each after its offset.

use crate::differential::stand_in::{PAGE, WRITABLE};
use std::io::{self, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use uxnc_runtime::abi::{HANDLER_COUNT, offset, web};
use uxnc_runtime::machine::{BANK_SIZE, State};

/// Node keeps two memory mappings for each module that it has loaded, and Linux allows a process some 65,000.
const MOST_PROGRAMS: u32 = 2000;

/// The kinds of message, which `engine.js` has too.
const LOAD: u32 = 0;
const ENTER: u32 = 1;
const CALL: u32 = 2;
const RETURN: u32 = 3;
const FAILURE: u32 = 4;
/// Ends the time that a program is allowed.
const UNLOAD: u32 = 5;

#[derive(Clone, Copy)]
pub enum Request {
    Enter(u16),
    /// From the handler that it called.
    Return(u32),
}

pub enum Answer {
    Status(u32),
    Call { handler: usize, argument: u32 },
}

pub struct Node {
    process: Child,
    output: BufReader<ChildStdout>,
    /// The state as it has it.
    copy: Vec<u8>,
    programs_loaded: u32,
}

impl Node {
    pub fn start(player: &[u8]) -> Self {
        let mut command = Command::new("node");
        command.args(["--input-type=module", "--eval", include_str!("engine.js")]);
        command.args([web::STATE as usize, WRITABLE, PAGE, HANDLER_COUNT].map(|number| number.to_string()));
        let spawned = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut process = spawned.expect("this test needs Node, which scripts/install-packages installs");
        let output = BufReader::new(process.stdout.take().unwrap());
        let mut node = Self { process, output, copy: vec![0; size_of::<State>()], programs_loaded: 0 };
        node.send(LOAD, 0, player).unwrap();
        node
    }

    pub fn load(&mut self, program: &[u8]) -> Result<(), String> {
        self.programs_loaded += 1;
        self.send(LOAD, 0, program)?;
        self.receive().map(drop)
    }

    pub fn unload(&mut self) -> Result<(), String> {
        self.send(UNLOAD, 0, &[])
    }

    pub fn is_worn_out(&self) -> bool {
        self.programs_loaded >= MOST_PROGRAMS
    }

    /// Lets the program run until it returns or calls a handler.
    pub fn exchange(&mut self, request: Request, state: &mut [u8]) -> Result<Answer, String> {
        let mut changes = Vec::new();
        self.gather_changes(state, 0, WRITABLE, &mut changes);
        match request {
            Request::Enter(pc) => {
                self.gather_changes(state, offset::ENTRIES as usize, 4 * BANK_SIZE, &mut changes);
                self.send(ENTER, pc.into(), &changes)?;
            }
            Request::Return(answer) => self.send(RETURN, answer, &changes)?,
        }
        let ([kind, first, second], changes) = self.receive()?;
        for change in changes.chunks(4 + PAGE) {
            let (start, page) = change.split_first_chunk().unwrap();
            for bytes in [&mut *state, &mut self.copy] {
                bytes[u32::from_le_bytes(*start) as usize..][..PAGE].copy_from_slice(page);
            }
        }
        Ok(if kind == CALL {
            Answer::Call { handler: first as usize, argument: second }
        } else {
            Answer::Status(first)
        })
    }

    fn gather_changes(&mut self, state: &[u8], start: usize, length: usize, changes: &mut Vec<u8>) {
        for start in (start..start + length).step_by(PAGE) {
            let (page, copy) = (&state[start..start + PAGE], &mut self.copy[start..start + PAGE]);
            if page != copy {
                copy.copy_from_slice(page);
                changes.extend_from_slice(&(start as u32).to_le_bytes());
                changes.extend_from_slice(page);
            }
        }
    }

    fn send(&mut self, kind: u32, number: u32, bytes: &[u8]) -> Result<(), String> {
        let header = [kind, number, 0, bytes.len() as u32].map(u32::to_le_bytes);
        self.process.stdin.as_mut().unwrap().write_all(&[header.as_flattened(), bytes].concat()).map_err(gone)
    }

    fn receive(&mut self) -> Result<([u32; 3], Vec<u8>), String> {
        let mut header = [[0; 4]; 4];
        self.output.read_exact(header.as_flattened_mut()).map_err(gone)?;
        let [kind, first, second, length] = header.map(u32::from_le_bytes);
        let mut bytes = vec![0; length as usize];
        self.output.read_exact(&mut bytes).map_err(gone)?;
        if kind == FAILURE { Err(String::from_utf8_lossy(&bytes).into()) } else { Ok(([kind, first, second], bytes)) }
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        // It may have ended by itself.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn gone(error: io::Error) -> String {
    format!("Node has gone: {error}")
}
