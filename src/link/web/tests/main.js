// The tests of the web page, which `tests/browser.rs` runs. They are one process, so that they share one Chromium.
// By hand: `UXNC=target/debug/uxnc node --test-name-pattern=saves src/link/web/tests/main.js`

import "./timing.js";
import "./playing.js";
import "./console.js";
import "./files.js";
import "./hosting.js";
