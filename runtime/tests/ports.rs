//! Every port of every dialect takes any value, and does no more than the port map tells the compiler.

mod rig;

use fastrand::Rng;
use rig::Rig;
use uxnc_runtime::abi::Handler;
use uxnc_runtime::devices::audio::BLOCK_LENGTH;
use uxnc_runtime::devices::file::Sandbox;
use uxnc_runtime::isa::Dialect;
use uxnc_runtime::machine::{BANK_SIZE, Devices, State};
use uxnc_runtime::ports::{self, Read, Write};

/// Favours the values at which ranges end.
fn any_byte(rng: &mut Rng) -> u8 {
    if rng.bool() { rng.u8(..) } else { rng.choice([0x00, 0x00, 0x01, 0x02, 0x0f, 0x7f, 0x80, 0xfe, 0xff]).unwrap() }
}

/// A rig whose memory is full of short paths and expansion commands.
fn crowded_rig(dialect: Dialect, disk: Option<Sandbox>, rng: &mut Rng) -> Rig {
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
        let mut rig = crowded_rig(dialect, Some(sandbox), &mut rng);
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

fn stacks(state: &State) -> [(u8, Vec<u8>); 2] {
    state.stacks.each_ref().map(|stack| (stack.pointer(), (0..=255).map(|slot| stack.slot(slot)).collect()))
}

#[test]
fn each_port_keeps_to_what_the_map_allows() {
    for dialect in Dialect::ALL {
        let mut rng = Rng::with_seed(1);
        let Rig { mut machine, mut devices } = crowded_rig(dialect, None, &mut rng);
        let state = &mut *machine.state;
        for port in (0..=255).cycle().take(256 * 12) {
            state.ports.fill_with(|| any_byte(&mut rng));
            (state.ports[0x22], state.ports[0x24], state.halt) = (0, 0, false);
            let (memory, before, page) = (*state.memory(), stacks(state), (state.ports, state.registers));
            let what = format!("port {port:02x} of {dialect:?}");

            let byte = devices.read(state, port);
            assert!(ports::read(dialect, port) == Read::Action || byte == page.0[usize::from(port)], "{what}");
            devices.write(state, port);
            let kind = ports::write(dialect, port);
            assert!(kind == Write::Memory || *state.memory() == memory, "{what} wrote memory");
            assert!(kind == Write::Machine || (stacks(state) == before && !state.halt), "{what} touched the CPU");
            if matches!(kind, Write::Plain | Write::Register(_)) {
                assert_eq!((state.ports, state.registers), page, "{what}");
            }
        }
    }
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
