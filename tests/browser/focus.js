// Who has the keys: the program, a panel, another program or the page around it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { PORTS } from "./programs.js";
import { build, button, drop, eventually, host, notice, portsOf, printed, visit, write } from "./rig.js";

test("a framed page does not take the keys as it loads", async (t) => {
  build("ports.html", PORTS);
  write("article.html", `<input><iframe width="500" height="300"></iframe>`);
  const page = await visit(t, `${await host(t)}/article.html`);
  await page.locator("input").click();
  await page.locator("iframe").evaluate((frame) => frame.setAttribute("src", "ports.html"));
  await page.frameLocator("iframe").locator("canvas").waitFor();
  await page.keyboard.type("mine");
  assert.equal(await page.locator("input").inputValue(), "mine");
  // A site may give its frame the keys, as itch.io does.
  await page.locator("iframe").focus();
  await page.frameLocator("iframe").locator("textarea:focus").waitFor({ state: "attached" });
  await page.keyboard.press("q");
  await printed(page.frameLocator("iframe"), "c 00 71\n");
});

test("the keys and the gamepads stay with the mount that was clicked last", async (t) => {
  build("ports.mjs", PORTS);
  write(
    "two.html",
    `<!doctype html><div id="one" style="width: 300px"></div><div id="two" style="width: 300px"></div>
    <script type="module">
      import { mount } from "./ports.mjs";
      window.first = mount(one, { focus: true });
      mount(two);
    </script>`,
  );
  const page = await visit(t, `${await host(t)}/two.html`);
  const [one, two] = [page.locator("#one"), page.locator("#two")];
  const expect = await portsOf(one);
  await page.keyboard.press("q");
  await expect("c 00 71");
  await two.locator("canvas").click();
  await Promise.all([page.waitForEvent("worker"), page.evaluate("first.restart()")]);
  // The restarted program shows that it runs by hearing the pointer.
  let moves = 0;
  const hover = () => one.locator("canvas").hover({ position: { x: 10 + 100 * (moves++ % 2), y: 9 } });
  await eventually(() => hover().then(() => one.locator("pre").textContent()), /^m/);
  await page.evaluate(() => {
    Reflect.set(navigator, "getGamepads", () => [{ mapping: "standard", axes: [], buttons: [{ pressed: true }] }]);
    dispatchEvent(new Event("gamepadconnected"));
  });
  await printed(two, /c 01 00\n$/);
  await page.keyboard.press("q");
  await printed(two, /c 01 71\n$/);
  assert.doesNotMatch(String(await one.locator("pre").textContent()), /^c /m);
});

test("Files works by keyboard", async (t) => {
  const page = await visit(t, build("ports.html", PORTS));
  await page.locator("canvas").waitFor();
  await drop(page, { x: "text" });
  await button(page, "Open").focus();
  for (const key of ["Tab", "Tab", "Tab", "Space"]) await page.keyboard.press(key);
  await notice(page, "Deleted x.");
  // The list follows a moment later, and with it the focus.
  await button(page, "Download").waitFor({ state: "hidden" });
  for (const key of ["Tab", "Tab", "Tab", "Enter"]) await page.keyboard.press(key);
  await button(page, "Download").waitFor();
});

test("Escape closes a panel or leaves the bar, and is otherwise the program's", async (t) => {
  const watchLock = () =>
    Reflect.set(
      Reflect.get(navigator, "keyboard"),
      "lock",
      async (/** @type {string[]} */ keys) => (document.title = `${keys}`),
    );
  const page = await visit(t, build("ports.html", PORTS), { prepare: (page) => page.addInitScript(watchLock) });
  const expect = await portsOf(page);
  const openings = [
    () => button(page, "Keys").click(),
    () => button(page, "Files").click(),
    () => page.keyboard.press("F10"),
  ];
  for (const open of openings) {
    await open();
    // The key repeats.
    await page.keyboard.down("Escape");
    await page.keyboard.down("Escape");
    await page.keyboard.up("Escape");
    await page.keyboard.press("q");
    await expect("c 00 71");
    assert(!(await page.locator(".panel").isVisible()));
  }
  await page.keyboard.press("F11");
  await eventually(() => page.title(), "Escape");
  await page.keyboard.press("Escape");
  await expect("c 00 1b");
});

test("a modifier whose release was swallowed does not stick", async (t) => {
  const page = await visit(t, build("ports.html", PORTS));
  const expect = await portsOf(page);
  await page
    .locator(".typing")
    .dispatchEvent("keydown", { key: "Shift", code: "ShiftLeft", location: 1, shiftKey: true });
  await page.keyboard.press("q");
  await expect("c 04 00", "c 00 00", "c 00 71");
  await page.locator(".typing").dispatchEvent("keydown", { key: "Enter", keyCode: 229 });
  await page.keyboard.press("q");
  await expect("c 00 71");
});
