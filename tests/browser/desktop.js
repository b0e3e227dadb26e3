// Browsers in real windows, under Xvfb, with real keys and buttons from xdotool.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, readdirSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { FOLDER, build, eventually, findProgram, launch, printed, visit, write } from "./rig.js";

/** @import { TestContext } from "node:test" */

/** Prints each key that is typed, and for a mouse button or an arrow the state of its device as a capital letter. */
const TYPED = `
  |100 #0064 #22 DEO2 #0032 #24 DEO2 ;on-key #80 DEO2 ;on-mouse #90 DEO2 BRK
  @on-key #82 DEI #f0 AND ?&arrow #83 DEI DUP ?{ POP BRK } #18 DEO BRK
    &arrow #82 DEI #0f AND LIT "A ADD #18 DEO BRK
  @on-mouse #96 DEI DUP ?{ POP BRK } LIT "A ADD #18 DEO BRK`;

/**
 * Starts a program, which ends with the test, as do any that it starts.
 * @param {(() => Promise<unknown>)[]} cleanups
 * @param {string[]} command
 * @param {NodeJS.ProcessEnv} env
 */
function start(cleanups, [program, ...args], env) {
  const child = spawn(program, args, { env, detached: true, stdio: ["ignore", "pipe", "ignore"] });
  const exit = once(child, "exit");
  cleanups.unshift(async () => {
    if (child.pid && child.exitCode === null) process.kill(-child.pid);
    await exit;
  });
  return child;
}

/**
 * Starts a display. What is added to the front of `cleanups` runs before it ends.
 * @param {TestContext} t
 */
async function desktop(t) {
  /** @type {(() => Promise<unknown>)[]} */
  const cleanups = [];
  t.after(async () => {
    for (const cleanup of cleanups) await cleanup();
  });
  const server = start(
    cleanups,
    "Xvfb -displayfd 1 -noreset -nolisten tcp -screen 0 1000x800x24".split(" "),
    process.env,
  );
  const DISPLAY = `:${String((await once(server.stdout, "data"))[0]).trim()}`;
  const env = { PATH: process.env["PATH"], LANG: "C.UTF-8", DISPLAY, HOME: mkdtempSync(`${FOLDER}/home-`) };
  const run = async (/** @type {string} */ program, /** @type {string[]} */ ...args) =>
    (await promisify(execFile)(program, args, { env })).stdout;
  return { env, cleanups, run };
}

test("in Chromium's own window", async (t) => {
  const { env, cleanups, run } = await desktop(t);
  const using = await launch({ headless: false, env });
  cleanups.unshift(() => using.close());

  /**
   * Opens the program `TYPED` on that layout, with a page before it to go back to.
   * @param {TestContext} t
   * @param {string[]} layout
   */
  async function open(t, ...layout) {
    await run("setxkbmap", ...layout);
    const page = await visit(t, "data:text/html,before", { using });
    await page.goto(build("typed.html", TYPED));
    await page.locator("canvas").waitFor();
    await run("xdotool", "mousemove", "450", "400");
    // A click that is heard shows that the window is there, and gives it the keys.
    await eventually(() => run("xdotool", "click", "1").then(() => page.locator("pre").textContent()), /B/);
    await page.reload();
    await page.locator("canvas").waitFor();
    return page;
  }

  /** Keys go by their X key codes, so that they are places whatever the layout. */
  const press = (/** @type {string} */ keys) =>
    run("xdotool", "key", ...keys.replaceAll("C", "37+").replaceAll("S", "50+").split(" "));

  await t.test("Shift does not stick after a dead key", async (t) => {
    const page = await open(t, "us", "-variant", "intl");
    await run("xdotool", "keydown", "50", "key", "48", "keyup", "50", "key", "65", "38", "113", "53");
    await printed(page, '"aAx');
  });

  // What an executable's window gives for the same keys: the top row, the signs round the letters, and keypad 8.
  const strokes = "10 11 20 24 29 35 47 51 58 59 60 61".split(" ");
  const chords = [...strokes.map((key) => `C${key}`), ...strokes.map((key) => `CS${key}`), "80", "C80", "C10"].join(
    " ",
  );
  const expected = {
    fr: "12)ay$m*,;:!12)AY$M*,;:!1",
    de: "12ßqz+ö#m,.-12?QZ+Ö#M,.-1",
    ru: "12-qy];\\m,./12-QY];\\M,./1",
  };
  for (const [layout, text] of Object.entries(expected)) {
    await t.test(`chords on the layout ${layout} give what a window gives`, async (t) => {
      const page = await open(t, layout);
      await press(chords);
      await printed(page, text);
    });
  }

  await t.test("the middle and side buttons go to the program alone", async (t) => {
    const page = await open(t, "us");
    start(cleanups, ["xclip", "-quiet", write("selection", "selected")], env);
    await eventually(() => run("xclip", "-out").catch(() => ""), "selected");
    await run("xdotool", "click", "2", "click", "8", "key", "x");
    await printed(page, "EIx");
    await press("y");
    await printed(page, "EIxy");
  });
});

/** Prints the file `note` in brackets, and saves and prints each key. */
const KEY_SAVER = `
  |100 #0064 #22 DEO2 ;name #a8 DEO2 #0001 #aa DEO2 ;sign #ac DEO2
    LIT "[ #18 DEO ;sign LDA #18 DEO LIT "] #18 DEO ;on-key #80 DEO2 BRK
  @on-key #83 DEI DUP ?{ POP BRK } DUP ;sign STA ;name #a8 DEO2 ;sign #ae DEO2 #18 DEO BRK
  @name "note 00 @sign "-`;

/** Firefox must stay off the network, and must not greet a new user. */
const FIREFOX_SETTINGS = {
  "browser.aboutwelcome.enabled": false,
  "browser.preonboarding.enabled": false,
  "browser.shell.checkDefaultBrowser": false,
  "browser.startup.homepage_override.mstone": "ignore",
  "datareporting.policy.dataSubmissionEnabled": false,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
  "network.dns.disabled": true,
  "permissions.default.persistent-storage": 1,
  "termsofuse.bypassNotification": true,
};

/** @type {Record<string, () => string[]>} */
const OTHER_BROWSERS = {
  Firefox() {
    const lines = Object.entries(FIREFOX_SETTINGS).map(
      (setting) => `user_pref(${JSON.stringify(setting).slice(1, -1)});\n`,
    );
    write("firefox/user.js", lines.join(""));
    return [
      findProgram("FIREFOX", "firefox-esr", "firefox"),
      "--offline",
      "--no-remote",
      "--profile",
      `${FOLDER}/firefox`,
    ];
  },
  WebKitGTK() {
    const folders = ["/usr/libexec", ...readdirSync("/usr/lib").map((name) => `/usr/lib/${name}`)];
    const places = folders.flatMap((folder) =>
      ["4.1", "4.0"].map((version) => `${folder}/webkit2gtk-${version}/MiniBrowser`),
    );
    return [findProgram("WEBKIT", "MiniBrowser", ...places)];
  },
};

for (const [name, command] of Object.entries(OTHER_BROWSERS)) {
  test(`in ${name}, a page from a file starts, takes keys and keeps a save`, async (t) => {
    // The window's title shows the output, and once the key has been printed the page reloads.
    const script = `document.title = "output:";
      const program = mount(document.getElementById("program"), { focus: true, async onOutput(text) {
        if ((document.title += text).endsWith("[-]q")) await program.unmount(), location.reload();
      }});`;
    const html = readFileSync(new URL(build("key-saver.html", KEY_SAVER)), "utf8");
    const page = write(`key-saver-${name}.html`, html.replace(/ready\.then\(.*/, `ready.then(() => { ${script} });`));
    const { env, cleanups, run } = await desktop(t);
    start(cleanups, [...command(), pathToFileURL(page).href], env);
    const find = () => run("xdotool", "search", "--onlyvisible", "--name", "output:\\[").catch(() => "");
    await eventually(find, /\d/);
    const [window] = (await find()).split("\n");
    const title = () => run("xdotool", "getwindowname", window);
    await eventually(title, /output:\[-\]/);
    await run("xdotool", "windowfocus", window, "mousemove", "--window", window, "300", "300");
    await eventually(() => run("xdotool", "click", "1", "key", "q").then(title), /output:\[q\]/);
  });
}
