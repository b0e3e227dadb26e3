//! `load`, and the machine that it gives.

use super::build_module;
use crate::common::{ECHO, Finish, PRINT_NOTE, Project};

/// What each script can use: `run` starts a machine, whose output gathers in its `printed`.
const PRELUDE: &str = r#"
    import assert from "node:assert/strict";
    import { load } from "./program.mjs";
    const text = (bytes) => new TextDecoder().decode(bytes);
    async function run(prepare = () => {}, args = []) {
        const machine = await load({ onOutput: (stream, bytes) => (machine.printed[stream - 1] += text(bytes)) });
        machine.printed = ["", ""];
        prepare(machine);
        machine.start(args);
        return machine;
    }"#;

#[track_caller]
fn check_in(project: &Project, source: &str, flags: &[&str], script: &str) {
    build_module(project, source, flags);
    project.write("check.mjs", format!("{PRELUDE}\n{script}\nconsole.log('passed');"));
    assert_eq!(project.command("node").arg("check.mjs").finish().success().stdout(), "passed\n");
}

#[track_caller]
fn check(source: &str, script: &str) {
    check_in(&Project::new(), source, &[], script);
}

#[test]
fn several_machines_keep_apart() {
    let script = r#"
        const [first, second] = [await run(undefined, ["é"]), await run()];
        first.stdin("a");
        second.stdin(Uint8Array.of(0x62));
        first.drop("name");
        assert.deepEqual([first.takesStdin, first.isOver, first.wantsWindow], [true, false, false]);
        first.endStdin();
        assert.deepEqual([first.printed[0], first.isOver, first.status], ["é\naname\n", true, 7]);
        assert.deepEqual([second.printed[0], second.isOver], ["b", false]);
        assert.throws(() => second.stdin(5), TypeError);
        second.quit();
        assert.equal(second.status, 127);

        const nosy = await load({ onOutput: () => nosy.isOver });
        assert.throws(() => nosy.start(["a"]), /from its own onOutput/);"#;
    check(ECHO, script);
}

#[test]
fn input_goes_in_and_pictures_and_sound_come_out() {
    let source = "
        |100 #0f00 #08 DEO2 #00f0 #0a DEO2 #0010 #22 DEO2 #0008 #24 DEO2
        ;on-button #80 DEO2 ;on-mouse #90 DEO2 BRK
        @on-mouse #92 DEI2 #28 DEO2 #94 DEI2 #2a DEO2 #96 DEI #2e DEO #9d DEI #19 DEO BRK
        @on-button #82 DEI #83 DEI ORA #18 DEO
            #0002 #3a DEO2 ;wave #3c DEO2 #ff #3e DEO #3c #3f DEO BRK
        @wave 00 ff";
    let script = r#"
        const machine = await run();
        assert(machine.wantsWindow && machine.usesMouse && machine.usesController && !machine.needsFrames);
        const { width, height, pixels } = machine.picture();
        assert.deepEqual([width, height, pixels.length, machine.picture()], [16, 8, 512, null]);
        machine.move(3, 2);
        machine.press(1);
        assert.deepEqual([...machine.picture().pixels.slice(4 * 34, 4 * 36)], [0, 0, 0, 255, 255, 0, 0, 255]);
        machine.release(1);
        machine.scroll(0, 65);
        assert.equal(machine.picture().pixels[4 * 35], 0);
        assert.equal(machine.printed[1], "\0\0\0A");

        assert.equal(machine.endFrame(), null);
        machine.down(0x40);
        machine.key(0x21);
        machine.up(0x40);
        assert.equal(machine.printed[0], "@a\0");
        assert(machine.isSounding && machine.needsFrames);
        machine.beginFrame();
        const samples = machine.endFrame();
        assert(samples.length === 1470 && samples.some((sample) => sample > 0) && samples.some((sample) => sample < 0));
        machine.restart();
        assert(!machine.isSounding);
        machine.debug();
        assert.match(machine.printed[1], /WST/);"#;
    check(source, script);
}

#[test]
fn files_lie_over_the_embedded_ones() {
    let project = Project::new();
    project.write("data/note", "embedded");
    let script = r#"
        assert.equal((await run()).printed[0], "embedded");
        const machine = await run((machine) => assert(machine.putFile("/../data//note", "brought")));
        assert.deepEqual([machine.printed[0], machine.takeChanges()], ["brought", []]);
        assert(!machine.putFile("data/note/below", "") && !machine.putFile("data", "") && !machine.deleteFile("data"));
        assert(machine.deleteFile("data/note"));
        assert.equal(machine.readFile("data/note"), null);"#;
    check_in(&project, PRINT_NOTE, &["--embed", "data"], script);
}

#[test]
fn the_script_hears_of_each_change_once() {
    let source = "
        |100 ;save #a8 DEO2 #0002 #aa DEO2 ;save #ae DEO2 ;old #b8 DEO2 #01 #b6 DEO
        ;folder #b8 DEO2 #0040 #ba DEO2 ;text #bc DEO2 ;frame #20 DEO2 ;text
        @print LDAk DUP ?{ POP POP2 BRK } #18 DEO INC2 !print
        @frame ;old #ae DEO2 BRK
        @save \"saves/a 00 @old \"old 00 @folder \". 00 @text";
    let script = r#"
        const machine = await run((machine) => ["old", "kept"].forEach((name) => machine.putFile(name, "abc")));
        const changes = () => machine.takeChanges().map(({ name, kind, bytes }) => `${name} ${kind} ${text(bytes)}`);
        assert.equal(machine.printed[0], "0003 kept\n---- saves/\n");
        assert.deepEqual(changes(), ["old deleted ", "saves folder ", "saves/a file sa"]);
        assert.deepEqual(changes(), []);
        machine.beginFrame();
        assert.deepEqual(changes(), ["saves/a file saol"]);"#;
    check(source, script);
}

#[test]
fn a_full_disk_refuses_writes() {
    let source = "
        |100 ;name #a8 DEO2 #8000 #aa DEO2 @fill #0000 #ae DEO2 #a2 DEI ?fill BRK
        @name \"big 00";
    let script = r#"
        const machine = await run();
        assert.equal(Math.round(machine.readFile("big").length / 2 ** 20), 256);
        assert(!machine.putFile("more", new Uint8Array(2 ** 16)));
        assert(machine.putFile("big", "") && machine.putFile("more", new Uint8Array(2 ** 16)));"#;
    check(source, script);
}

#[test]
fn the_clock_is_the_local_one() {
    let script = r#"
        process.env.TZ = "Australia/Sydney";
        globalThis.Date = class extends Date {
            constructor(...fields) { super(...(fields.length ? fields : ["2026-01-31T14:05:06Z"])); }
        };
        assert.deepEqual([...(await run()).printed[0]].map((field) => field.charCodeAt(0)), [1, 1, 1, 5, 6, 1]);"#;
    check(
        "|100 #c2 DEI #18 DEO #c3 DEI #18 DEO #c4 DEI #18 DEO #c5 DEI #18 DEO #c6 DEI #18 DEO #ca DEI #18 DEO",
        script,
    );
}
