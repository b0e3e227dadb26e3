// Where a page comes from: a static host, an author's own page, and `uxnc run --web`.

import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { get } from "node:http";
import { test } from "node:test";
import { PORTS, SHOUT, editor } from "./programs.js";
import { FOLDER, UXNC, build, enter, eventually, host, newTab, printed, stored, visit, write } from "./rig.js";

/** @import { TestContext } from "node:test" */

test("a page fetches nothing", async (t) => {
  const url = `${await host(t)}/${build("shout.html", SHOUT).split("/").at(-1)}`;
  /** @type {string[]} */
  const requests = [];
  const page = await visit(t, url, {
    prepare: async (page) => page.on("request", (sent) => requests.push(sent.url())),
  });
  await printed(page, ">");
  const fetched = requests.filter((address) => !/^(blob|data):/.test(address));
  assert.deepEqual(fetched, [url]);
});

test("an author's page mounts several programs, which keep apart", async (t) => {
  build("shout.mjs", SHOUT);
  build("ports.mjs", PORTS);
  write(
    "own.html",
    `<!doctype html><style>canvas, pre { display: none }</style>
    <div id="one" style="width: 400px"></div><div id="two" style="width: 400px"></div><div id="shout"></div>
    <script type="module">
      import * as ports from "./ports.mjs";
      import { mount } from "./shout.mjs";
      for (const place of document.querySelectorAll("#one, #two")) ports.mount(place);
      const program = mount(document.getElementById("shout"), {
        args: ["hi"],
        onOutput: (text) => (document.title += text),
        onExit: (status) => (document.title = status, program.unmount()),
      });
    </script>`,
  );
  const page = await visit(t, `${await host(t)}/own.html`);
  await eventually(() => page.title(), ">HI");
  const [one, two] = [page.locator("#one"), page.locator("#two")];
  await two.locator("canvas").click();
  assert.equal((await two.locator("canvas").boundingBox())?.width, 400);
  await page.keyboard.press("q");
  await printed(two, /c 00 71\n$/);
  assert.equal(await one.locator("pre").textContent(), "");

  await enter(page.locator("#shout"), "bye");
  await page.keyboard.press("Control+d");
  await eventually(() => page.title(), "7");
  assert.equal(await page.locator("#shout").innerHTML(), "");
  await eventually(() => page.workers().length, 2);
});

/**
 * Starts `uxnc run --web`, and returns its address, a way to read its messages and one to stop it.
 * @param {TestContext} test
 * @param {...string} words
 */
async function serve(test, ...words) {
  const uxnc = spawn(UXNC, ["run", "--web", ...(words.includes("--port") ? [] : ["--port", "0"]), ...words], {
    cwd: FOLDER,
  });
  const exit = once(uxnc, "close");
  const stop = () => (uxnc.kill(), exit);
  test.after(stop);
  let messages = "";
  uxnc.stderr.on("data", (text) => (messages += text));
  const [address] = await Promise.race([once(uxnc.stdout, "data"), exit]);
  assert.match(String(address), /^http:\/\/127\.0\.0\.1:\d+\/\n$/, messages);
  return { url: new URL(String(address)), messages: () => messages, stop };
}

test("run --web --watch reloads the page, and shows the message of a failed build", async (t) => {
  const source = write("watched.tal", SHOUT);
  const { url, messages } = await serve(t, "--watch", source, "</script>", write("named.txt", ""));
  const page = await visit(t, url.href);
  await printed(page, "></SCRIPT>\nNAMED.TXT\n");
  // Unsaved work does not hold up a reload.
  await enter(page, "typed");
  page.on("dialog", (dialog) => dialog.dismiss());
  write("watched.tal", "|100 ;missing<b>");
  await eventually(messages, /missing[^]*the page stays as it is/);
  await eventually(() => page.getByRole("alert").textContent(), /^error: .*missing<b>[^]*watched\.tal:1/);
  write("watched.tal", "|100 #2118 DEO BRK");
  await page.getByRole("log").getByText("!").waitFor();
  assert.equal(await page.getByRole("alert").count(), 0);
});

test("run --web --watch shows why there is no first build, and serves a seventh tab", async (t) => {
  const { url } = await serve(t, "--watch", write("late.tal", "|100 ;missing"));
  const page = await visit(t, url.href);
  for (let count = 1; count < 7; count++) await newTab(page);
  await page.getByRole("alert").getByText("missing").waitFor();
  write("late.tal", SHOUT);
  for (const tab of page.context().pages()) await tab.getByRole("log").getByText(">").waitFor();
});

test("under run --web --watch, a file that changes on disk is not hidden by the browser's copy", async (t) => {
  write("draft", "1");
  const { url } = await serve(t, "--watch", write("drafts.tal", editor("", "draft")), "draft");
  const page = await visit(t, url.href);
  await enter(page, "2");
  await stored(page, "2");
  await page.reload();
  await printed(page, "[2]");
  write("draft", "33");
  await page.getByRole("log").getByText("[33]").waitFor();
  await page.getByText("now uses draft from the disk").waitFor();
});

test("under run --web, two games from a main.tal have their own saves", async (t) => {
  const first = await serve(t, write("first/main.tal", editor()));
  const page = await visit(t, first.url.href);
  await enter(page, "1");
  await stored(page, "1");
  await first.stop();
  await serve(t, "--port", first.url.port, write("second/main.tal", editor()));
  await page.reload();
  await printed(page, "[]");
});

test("run --web serves one page, under this machine's names only", async (t) => {
  const { url } = await serve(t, write("served.tal", SHOUT));
  const status = async (/** @type {string} */ path, /** @type {string} */ host) => {
    const [response] = await once(get(url, { path, headers: { host } }), "response");
    return response.resume().statusCode;
  };
  assert.equal(await status("/?a", `localhost:${url.port}`), 200);
  assert.equal(await status("/served.tal", url.host), 404);
  assert.equal(await status("/", `other.test:${url.port}`), 403);

  const run = (/** @type {string[]} */ ...words) => spawnSync(UXNC, ["run", ...words, "served.tal"], { cwd: FOLDER });
  assert.match(String(run("--web", "--port", url.port).stderr), /cannot serve on port \d+[^]*--port/);
  assert.match(String(run("--web", "--frames", "1").stderr), /cannot be used with/);
});
