// The tests of the web page, which `tests/suite/browser.rs` runs. They are one process, so that they share one Chromium.
// By hand: `UXNC=target/debug/uxnc node --test-name-pattern=saves "$(scripts/web-tools target/tmp)/tests/browser/main.js"`

import "./timing.js";
import "./playing.js";
import "./projects.js";
import "./console.js";
import "./phones.js";
import "./focus.js";
import "./saves.js";
import "./files.js";
import "./hosting.js";
import "./desktop.js";
