//! The File device reaches what it is granted and nothing else. Every path here lies in the test's own folder.

use crate::common::{Finish, Finished, Project};
use crate::node::build_both;
use std::os::unix::fs::symlink;
use std::path::PathBuf;

/// Takes lines of a command letter and a path on its input, and prints File/success for each.
const SHELL: &str = "
    |00 @end $1 @command $1 @path
    |100 ;on-console #10 DEO2 BRK
    @on-console
        #17 DEI #01 NEQ ?{ #12 DEI #0a EQU ?on-line #12 DEI .end LDZ INC DUP .end STZ STZ } BRK
    @on-line
        #00 .end LDZ INC STZ #00 .end STZ ;path #a8 DEO2 #0009 #aa DEO2 .command LDZ
        DUP LIT \"r NEQ ?{ ;buffer #ac DEO2 }
        DUP LIT \"w NEQ ?{ ;buffer #ae DEO2 }
        DUP LIT \"d NEQ ?{ #01a6 DEO }
        LIT \"s NEQ ?{ ;buffer #a4 DEO2 ;buffer LDA #18 DEO BRK }
        #a3 DEI #30 ADD #18 DEO BRK
    @buffer";

/// A program that runs in `work`, beside a folder `outside`.
struct Scene {
    project: Project,
    program: PathBuf,
    /// The working directory.
    start: &'static str,
    variables: Vec<(&'static str, String)>,
}

impl Scene {
    fn new(flags: &[&str]) -> Self {
        let project = Project::new();
        for (name, contents) in [("work/own", "1"), ("outside/secret", "22"), ("workshop/tool", "333")] {
            project.write(name, contents);
        }
        let program = project.build(SHELL, flags);
        Self { project, program, start: "work", variables: Vec::new() }
    }

    /// A scene in which `workshop` is the user's home folder.
    fn at_home() -> Self {
        let mut scene = Self::new(&[]);
        for name in [".ssh/key", ".profile", ".config/app/settings", ".config/other", "project/.git/HEAD"] {
            scene.project.write(format!("workshop/{name}"), "4444");
        }
        scene.variables.push(("HOME", scene.absolute("workshop")));
        scene
    }

    /// The same twice: with an executable, and with a module under Node.
    fn both_at_home() -> [Self; 2] {
        let mut node = Self::at_home();
        [_, node.program] = build_both(&node.project, SHELL, &[]);
        [Self::at_home(), node]
    }

    /// Each operation on each of the paths is refused.
    #[track_caller]
    fn refuses_all(&self, arguments: &[&str], paths: &[&str]) {
        let lines =
            Vec::from_iter(paths.iter().flat_map(|path| ["r", "w", "s", "d"].map(|verb| format!("{verb}{path}"))));
        self.refuses(arguments, &Vec::from_iter(lines.iter().map(String::as_str)));
    }

    fn absolute(&self, name: &str) -> String {
        self.project.path(name).to_str().unwrap().into()
    }

    fn link(&self, name: &str, target: &str) {
        symlink(target, self.project.path(name)).unwrap();
    }

    fn run(&self, arguments: &[&str], lines: &[&str]) -> Finished {
        let mut command = self.project.command(&self.program);
        command.current_dir(self.project.path(self.start)).args(arguments).envs(self.variables.clone());
        command.finish_with_input(format!("{}\n", lines.join("\n")).as_bytes()).success()
    }

    #[track_caller]
    fn allows(&self, arguments: &[&str], lines: &[&str], results: &str) {
        let output = self.run(arguments, lines);
        assert_eq!((output.stdout().as_str(), output.stderr().as_str()), (results, ""));
    }

    /// Each line fails as on a missing file, says so once for each path, and changes nothing outside.
    #[track_caller]
    fn refuses(&self, arguments: &[&str], lines: &[&str]) {
        let output = self.run(arguments, lines);
        let failures: String = lines.iter().map(|line| if line.starts_with('s') { '!' } else { '0' }).collect();
        assert_eq!(output.stdout(), failures);
        let advice = "to reach it, set UXNC_ALLOW_PATH or build with --allow-path";
        let mut messages: Vec<_> =
            lines.iter().map(|line| format!("program: {:?} is outside the sandbox; {advice}\n", &line[1..])).collect();
        messages.dedup();
        assert_eq!(output.stderr(), messages.concat());
        assert_eq!(self.project.listing(), ["outside", "program", "program.tal", "work", "workshop"]);
        assert_eq!(self.project.path("outside").read_dir().unwrap().count(), 1);
        assert_eq!(self.project.read("outside/secret"), b"22");
    }
}

#[test]
fn the_working_directory_is_open_by_any_route() {
    let scene = Scene::new(&[]);
    scene.link("work/near", "own");
    scene.link("work/far", &scene.absolute("work/own"));
    let absolute = format!("r{}", scene.absolute("work/own"));
    scene.allows(&[], &["rown", "r./own", "r../work/own", &absolute, "rnear", "rfar", "s.", "sown"], "111111-0");
    scene.allows(&[], &["wnew/deep/file", "wempty/", "sempty", "dnew/deep/file", "dempty", "dnear", "rown"], "91-1011");
    scene.allows(&[], &["rmissing", "smissing", "dmissing", "r", "w", "rown/", "wown/"], "0!00000");
}

#[test]
fn dots_and_absolute_paths_do_not_lead_out() {
    let scene = Scene::new(&[]);
    let absolute = scene.absolute("outside/secret");
    scene.refuses_all(&[], &["../outside/secret", &absolute, "new/../../outside/secret", "../workshop/tool"]);
    scene.refuses(&[], &["r..", "r../outside", "w../made/", "w../made/file", "w../outside/new", "s../\u{1b}[2J"]);
}

#[test]
fn links_do_not_lead_out() {
    let scene = Scene::new(&[]);
    scene.link("work/file", "../outside/secret");
    scene.link("work/folder", &scene.absolute("outside"));
    scene.link("work/dangling", "../outside/new");
    scene.refuses(&[], &["rfile", "wfile", "sfile", "rfolder", "dfolder/secret", "wfolder/new/", "wdangling"]);
    scene.refuses(&[], &["rmissing/../file", "wmissing/../folder/new", "sfolder/../outside"]);
    // The link itself is inside.
    scene.allows(&[], &["dfile"], "1");
    assert_eq!(scene.project.read("outside/secret"), b"22");
}

#[test]
fn a_listing_tells_nothing_of_where_a_link_leads() {
    let project = Project::new();
    project.write("secret", "22");
    project.write("work/data/note/own", "1");
    symlink("../../../secret", project.path("work/data/note/link")).unwrap();
    let mut command = project.command(project.build(crate::common::PRINT_NOTE, &[]));
    assert_eq!(command.current_dir(project.path("work")).finish().success().stdout(), "!!!! link\n0001 own\n");
}

#[test]
fn an_argument_grants_itself_and_its_folder() {
    let scene = Scene::new(&[]);
    scene.allows(
        &["../workshop/out.rom"],
        &["w../workshop/out.rom", "w../workshop/out.rom.sym", "r../workshop/tool"],
        "993",
    );
    scene.refuses(&["../workshop/out.rom", ".", ""], &["r../outside/secret", "r.."]);
}

#[test]
fn a_folder_as_an_argument_grants_only_itself() {
    let scene = Scene::new(&[]);
    scene.link("shortcut", "workshop");
    for folder in ["../shortcut", "../workshop"] {
        scene.allows(&[folder], &["r../workshop/tool", "w../workshop/new/file"], "39");
        assert_eq!(scene.run(&[folder], &["r../outside/secret"]).stdout(), "0");
    }
    std::fs::remove_file(scene.project.path("shortcut")).unwrap();
    for folder in ["../workshop/", "../workshop/.", "../workshop/new/..", &scene.absolute("workshop"), "../to-be/"] {
        scene.refuses(&[folder], &["r../outside/secret", "w../beside", "r.."]);
    }
    scene.allows(&["../to-be/"], &["w../to-be/file"], "9");
}

#[test]
fn no_argument_grants_the_hidden_entries_of_the_home_folder() {
    let scene = Scene::at_home();
    scene.link("workshop/keys", ".ssh");
    scene.link("workshop/dangling", ".ssh/new");
    for argument in ["../workshop", "../workshop/tool", "../workshop/new"] {
        scene.allows(&[argument], &["r../workshop/tool"], "3");
        let by_name = ["r../workshop/.ssh/key", "d../workshop/.profile", "w../workshop/.new", "s../workshop/.ssh"];
        scene.refuses(&[argument], &by_name);
        scene.refuses(&[argument], &["r../workshop/keys/key", "w../workshop/dangling", "r../workshop/x/../keys/key"]);
    }
    scene.refuses(&[".."], &["r../workshop/.ssh/key"]);
    assert_eq!(scene.project.path("workshop/.ssh").read_dir().unwrap().count(), 1);
}

#[test]
fn a_hidden_entry_is_granted_by_naming_it() {
    let mut scene = Scene::at_home();
    scene.allows(&["../workshop/.profile"], &["r../workshop/.profile", "r../workshop/../workshop/.profile"], "44");
    scene.refuses(&["../workshop/.profile"], &["r../workshop/.ssh/key"]);
    let arguments = ["../workshop/.config/app/settings", "../workshop"];
    scene.allows(&arguments, &["w../workshop/.config/app/backup"], "9");
    scene.refuses(&arguments, &["r../workshop/.config/other"]);
    scene.variables.push(("UXNC_ALLOW_PATH", scene.absolute("workshop")));
    scene.refuses(&[], &["r../workshop/.ssh/key"]);
    scene.variables.push(("UXNC_ALLOW_PATH", scene.absolute("workshop/.ssh")));
    scene.allows(&[], &["r../workshop/.ssh/key"], "4");
}

#[test]
fn no_working_directory_grants_the_hidden_entries_of_the_home_folder() {
    for mut scene in Scene::both_at_home() {
        scene.link("workshop/keys", ".ssh");
        scene.project.write("workshop/dotfiles/netrc", "4444");
        scene.link("workshop/.netrc", "dotfiles/netrc");
        let paths =
            [".ssh/key", ".profile", ".new", ".new/", ".ssh", "keys/key", "project/../.profile", "dotfiles/netrc"];
        let paths = paths.map(|path| scene.absolute(&format!("workshop/{path}")));
        for start in ["workshop", "", "workshop/.ssh", "/"] {
            scene.start = start;
            scene.refuses_all(&[], &paths.each_ref().map(String::as_str));
        }
        scene.start = "workshop";
        scene.allows(&[], &["rtool", "rproject/.git/HEAD", "wnew/file", "wfolder/"], "3491");
        scene.allows(&[".netrc"], &["r.netrc"], "4");
        scene.start = "workshop/.config/app";
        scene.refuses_all(&[], &["settings", "."]);
        scene.refuses(&["word"], &["rsettings", "wother"]);
        scene.allows(&["word"], &["wword"], "9");
        scene.allows(&["settings"], &["rsettings", "wbackup"], "49");
    }
}

#[test]
fn a_listing_of_the_home_folder_leaves_out_its_hidden_entries() {
    let project = Project::new();
    for name in [".ssh/key", ".theme", "letter"] {
        project.write(format!("home/{name}"), "1");
    }
    for program in build_both(&project, &crate::common::PRINT_NOTE.replace("data/note", "."), &[]) {
        let mut command = project.command(program);
        command.current_dir(project.path("home")).env("HOME", project.path("home"));
        assert_eq!(command.finish().success().stdout(), "0001 .theme\n0001 letter\n");
    }
}

#[test]
fn the_root_folder_is_not_granted_as_the_working_directory() {
    for mut scene in Scene::both_at_home() {
        scene.start = "/";
        let secret = scene.absolute("outside/secret");
        for arguments in [&[][..], &["."], &["--flag"]] {
            scene.refuses_all(arguments, &[&secret, &secret[1..]]);
            scene.refuses(arguments, &["r.", "s/"]);
        }
    }
}

#[test]
fn an_argument_in_the_home_folder_grants_the_files_beside_it_but_not_the_folders() {
    for scene in Scene::both_at_home() {
        scene.project.write("workshop/docs/thesis", "4444");
        scene.link("workshop/shortcut", "docs/thesis");
        let arguments = ["../workshop/notes"];
        scene.allows(&arguments, &["w../workshop/notes", "w../workshop/notes.bak", "r../workshop/tool"], "993");
        let paths = ["docs/thesis", "docs", "new/", "new/file", ".profile"].map(|path| format!("../workshop/{path}"));
        scene.refuses_all(&arguments, &paths.each_ref().map(String::as_str));
        scene.refuses(&arguments, &["r../workshop/shortcut", "w../workshop/shortcut", "r../workshop"]);
    }
}

#[test]
fn a_theme_and_a_clipboard_may_be_links_to_files_of_their_names() {
    for mut scene in Scene::both_at_home() {
        scene.project.write("workshop/.theme", "666666");
        scene.link("work/.theme", "../workshop/.theme");
        scene.link("work/.snarf", "../workshop/.snarf");
        scene.allows(&[], &["r.theme", "w.snarf", "r.snarf"], "699");
        scene.refuses_all(&[], &["../workshop/.theme"]);

        std::fs::create_dir(scene.project.path("work/bad")).unwrap();
        scene.link("work/bad/.theme", "../../workshop/.profile");
        scene.link("work/bad/.snarf", "../../outside/new/.snarf");
        scene.link("work/bad/other", "../../workshop/.theme");
        scene.refuses(&[], &["rbad/.theme", "wbad/.theme", "wbad/.snarf", "rbad/other"]);
        scene.start = "workshop";
        scene.allows(&[], &["r.theme", "w.snarf"], "69");
    }
}

#[test]
fn a_variable_widens_it() {
    let mut scene = Scene::new(&["--allow-path", "../workshop"]);
    scene.variables = vec![("UXNC_ALLOW_PATH", format!("../one::{}", scene.absolute("two")))];
    scene.refuses(&[], &["r../outside/secret"]);
    scene.allows(&[], &["w../one/file", "w../two/file", "r../workshop/tool"], "993");
}

#[test]
fn a_path_is_reported_once_however_often_it_is_refused() {
    let output = Scene::new(&[]).run(&[], &["r../a", "w../b", "w../a", "r../b"].repeat(20));
    let paths: Vec<_> = output.stderr().lines().map(|line| line.split('"').nth(1).unwrap().to_owned()).collect();
    assert_eq!(paths, ["../a", "../b"]);
}

#[test]
fn the_root_folder_is_never_granted_by_an_argument() {
    let scene = Scene::new(&[]);
    scene.refuses(&["/", "/no-such-name"], &["r../outside/secret"]);
}

#[test]
fn flags_widen_or_remove_it() {
    let scene = Scene::new(&["--allow-path", "../workshop"]);
    scene.link("work/tool", "../workshop/tool");
    scene.allows(&[], &["r../workshop/tool", "rtool", "w../workshop/new/file"], "339");
    scene.refuses(&[], &["r../outside/secret"]);
    Scene::new(&["--no-sandbox"]).allows(&[], &["r../outside/secret", "w../made/file", "d../outside/secret"], "291");
}
