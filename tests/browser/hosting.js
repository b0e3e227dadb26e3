// Where a page comes from: a static host, an author's own page, and `uxnc run --web`.

import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { get } from "node:http";
import { test } from "node:test";
import { PORTS, SHOUT } from "./programs.js";
import { FOLDER, UXNC, build, enter, eventually, host, printed, visit, write } from "./rig.js";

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
 * Starts `uxnc run --web`, and returns its address and a way to read its messages.
 * @param {TestContext} test
 * @param {...string} words
 */
async function serve(test, ...words) {
  const uxnc = spawn(UXNC, ["run", "--web", "--port", "0", ...words], { cwd: FOLDER });
  test.after(() => uxnc.kill());
  let messages = "";
  uxnc.stderr.on("data", (text) => (messages += text));
  const [address] = await Promise.race([once(uxnc.stdout, "data"), once(uxnc, "close")]);
  assert.match(String(address), /^http:\/\/127\.0\.0\.1:\d+\/\n$/, messages);
  return { url: new URL(String(address)), messages: () => messages };
}

test("run --web --watch reloads the page, and outlives a mistake", async (t) => {
  const source = write("watched.tal", SHOUT);
  const { url, messages } = await serve(t, "--watch", source, "</script>", write("named.txt", ""));
  const page = await visit(t, url.href);
  await printed(page, "></SCRIPT>\nNAMED.TXT\n");
  write("watched.tal", "|100 ;missing");
  await eventually(messages, /missing[^]*the page stays as it is/);
  write("watched.tal", "|100 #2118 DEO BRK");
  await page.getByRole("log").getByText("!").waitFor();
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
