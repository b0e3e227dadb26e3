//! Every port of every dialect takes any value, and does no more than the port map tells the compiler.

#![cfg(feature = "host")]

mod rig;

use fastrand::Rng;
use rig::Rig;
use uxnc_runtime::abi::Handler;
use uxnc_runtime::devices::audio::BLOCK_LENGTH;
use uxnc_runtime::devices::file::{Access, Disk, Failure, Problem};
use uxnc_runtime::host::io::disk::sandbox::Sandbox;
use uxnc_runtime::isa::Dialect;
use uxnc_runtime::machine::{BANK_SIZE, Devices, State};
use uxnc_runtime::ports::{self, Read, Write};

/// Favours the values at which ranges end.
fn any_byte(rng: &mut Rng) -> u8 {
    if rng.bool() { rng.u8(..) } else { rng.choice([0x00, 0x00, 0x01, 0x02, 0x0f, 0x7f, 0x80, 0xfe, 0xff]).unwrap() }
}

/// A rig whose memory is full of short paths and expansion commands.
fn crowded_rig(dialect: Dialect, disk: Option<Box<dyn Disk>>, rng: &mut Rng) -> Rig {
    let mut rig = Rig::new(dialect, disk);
    let bytes: Vec<u8> = (0..BANK_SIZE).map(|_| rng.choice(*b"\0\0\0\x01\x02\x0f\xffab//..").unwrap()).collect();
    rig.store(0, &bytes);
    rig
}

#[test]
fn any_traffic_is_survived_and_stays_in_the_sandbox() {
    for (seed, dialect) in (0..8).zip(Dialect::ALL.into_iter().cycle()) {
        let (mut rng, outer) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let sandbox = Sandbox::new(outer.path().join("home"), Some(Vec::new()), &[]);
        let mut rig = crowded_rig(dialect, Some(Box::new(sandbox)), &mut rng);
        for step in 0..40_000 {
            // Names come from a list, so that even a broken sandbox could harm only this test's folder.
            rig.store(
                0,
                rng.choice(["a\0", "a/b\0", "b/\0", ".\0", "..\0", "../a\0", "c/../../a/\0", "\0"]).unwrap().as_bytes(),
            );
            let port = rng.u8(..);
            let mask = match port {
                0xa8 | 0xa9 | 0xb8 | 0xb9 => 0x00,
                // Each resize clears the screen, so only the first few are large.
                0x22 | 0x24 if step > 500 => 0x01,
                _ => 0xff,
            };
            rig.write(port, any_byte(&mut rng) & mask);
            rig.read(rng.u8(..));
            if step % 100 == 0 {
                let [width, height] = rig.devices.screen.canvas.size();
                let regions = rig.devices.screen.canvas.take_changes();
                assert!(regions.iter().all(|region| region.columns.end <= width && region.rows.end <= height));
                for voice in &mut rig.devices.audio.voices {
                    voice.mix(&rig.machine.state.memory()[voice.source()], &mut [[0; 2]; BLOCK_LENGTH]);
                }
            }
        }
        let made: Vec<_> = outer.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name()).collect();
        assert_eq!(made, ["home"], "seed {seed}");
    }
}

#[test]
fn a_host_learns_of_each_refused_write_and_can_allow_it() {
    let outer = tempfile::tempdir().unwrap();
    let sandbox = Sandbox::new(outer.path().join("home"), Some(Vec::new()), &[]);
    let mut rig = Rig::new(Dialect::Current, Some(Box::new(sandbox)));
    let attempt = |rig: &mut Rig, path: &str, port: u8| {
        rig.store(0x200, format!("{path}\0").as_bytes());
        rig.write_short(0xa8, 0x200);
        rig.write_short(0xaa, 1);
        rig.write_short(port, 0x300);
        (rig.read_short(0xa2), rig.devices.files.take_problem())
    };
    let location = outer.path().canonicalize().unwrap().join("a/save").into_os_string().into_encoded_bytes();
    let failure = Failure::Refused { location: location.clone(), is_unread: false };
    for (port, access) in [(0xac, Access::Look), (0xae, Access::Change), (0xae, Access::Change)] {
        let problem = Problem { path: "../a/save".into(), access, failure: failure.clone() };
        assert_eq!(attempt(&mut rig, "../a/save", port), (0, Some(problem)));
    }

    rig.devices.files.disk().unwrap().grant(&location);
    assert_eq!(attempt(&mut rig, "../a/save", 0xae), (1, None));
    assert_eq!(attempt(&mut rig, "../a/other", 0xae).0, 0);
    rig.devices.files.disk().unwrap().grant_argument(&location);
    assert_eq!(attempt(&mut rig, "../a/other", 0xae), (1, None));
}

fn stacks(state: &State) -> [(u8, Vec<u8>); 2] {
    state.stacks.each_ref().map(|stack| (stack.pointer(), (0..=255).map(|slot| stack.slot(slot)).collect()))
}

/// What a port was seen to do.
#[derive(Clone, Copy, Default)]
struct Seen {
    wrote_memory: bool,
    used_cpu: bool,
}

/// Two rigs differ only in their stacks. So if a port makes them differ in anything else, it has read a stack.
#[test]
fn each_port_does_just_what_the_map_says() {
    for dialect in Dialect::ALL {
        let mut rigs = [0, 1].map(|twin| {
            let mut rig = crowded_rig(dialect, None, &mut Rng::with_seed(1));
            rig.machine.state.stacks.iter_mut().for_each(|stack| stack.push(twin));
            rig
        });
        let mut rng = Rng::with_seed(2);
        let mut seen = [Seen::default(); 256];
        for port in (0..=255).cycle().take(256 * 12) {
            let what = format!("port {port:02x} of {dialect:?}");
            let page = likely_page(&mut rng);
            let seen = &mut seen[usize::from(port)];
            let results = rigs.each_mut().map(|rig| {
                // A path that exists, an expansion command that fills, and bytes for them to overwrite.
                rig.store(0, b"a/b\0\0\0\x08\0\0\0\x10\x55");
                rig.store(0x10, &[0xee; 8]);
                let Rig { machine, devices, printed } = rig;
                let state = &mut *machine.state;
                (state.ports, state.halt) = (page, false);
                let (memory, before, registers) = (*state.memory(), stacks(state), state.registers);

                let byte = devices.read(state, port);
                assert!(ports::read(dialect, port) == Read::Action || byte == page[usize::from(port)], "{what}");
                let is_unchanged = |state: &State| (state.ports, state.registers) == (page, registers);
                assert!(is_unchanged(state) && *state.memory() == memory, "reading {what} changed something");
                assert!(stacks(state) == before && !state.halt, "reading {what} touched the CPU");

                devices.write(state, port);
                devices.flush();
                let text = printed.take();
                seen.wrote_memory |= *state.memory() != memory;
                seen.used_cpu |= stacks(state) != before || state.halt;
                if matches!(ports::write(dialect, port), Write::Plain | Write::Register(_)) {
                    assert!(is_unchanged(state) && text.is_empty(), "{what} has an action");
                }
                // Keeps the twins' stacks apart, whatever pointer was set.
                for (stack, (pointer, _)) in state.stacks.iter_mut().zip(before) {
                    stack.set_pointer(pointer);
                }
                (byte, text, state.ports, state.registers, *state.memory())
            });
            seen.used_cpu |= results[0] != results[1];
        }
        for (port, seen) in (0..=255).zip(seen) {
            let kind = ports::write(dialect, port);
            assert_eq!(seen.wrote_memory, kind == Write::Memory, "port {port:02x} of {dialect:?} and memory");
            assert_eq!(seen.used_cpu, kind == Write::Machine, "port {port:02x} of {dialect:?} and the CPU");
        }
    }
}

/// A random device page, in which the File and expansion ports point at something that works.
fn likely_page(rng: &mut Rng) -> [u8; 256] {
    let mut page = [0; 256];
    page.fill_with(|| any_byte(rng));
    (page[0x22], page[0x24]) = (0, 0);
    if rng.u8(..4) != 0 {
        page[0x02..0x04].copy_from_slice(&[0, 4]);
        for file in [0xa0, 0xb0] {
            // Stat and read go to 0010, the name is at 0000, and the length is 4.
            page[file + 4..file + 14].copy_from_slice(&[0, 0x10, 0, 0, 0, 0, 0, 4, 0, 0x10]);
        }
        if rng.bool() {
            // In the oldest dialects these ports are an offset.
            page[0xa5] = 0;
        }
    }
    page
}

#[test]
fn special_ports_are_where_compiled_code_expects_them() {
    for dialect in Dialect::ALL {
        for port in 0..=255 {
            match ports::write(dialect, port) {
                Write::Machine => assert!(port < 0x10),
                Write::Action(Handler::Character) => assert_eq!(port, 0x18),
                Write::Action(Handler::Pixel) => assert_eq!((dialect, port), (Dialect::Current, 0x2e)),
                Write::Action(Handler::Sprite) => assert_eq!((dialect, port), (Dialect::Current, 0x2f)),
                _ => {}
            }
            assert!(port < 0x10 || !matches!(ports::read(dialect, port), Read::Pointer(_)));
        }
    }
}
