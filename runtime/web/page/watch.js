// What `uxnc run --web --watch` adds to a page. It reloads after a good build, and shows the message of a failed one.
//
// It asks again and again. A connection that stayed open would use up one of the six that a browser allows to a server.

const ASKING_INTERVAL = 200;
const MESSAGE_STYLE = `
  position: fixed; inset: 0 0 auto; max-height: 60%; margin: 0; padding: 16px; overflow: auto; white-space: pre-wrap;
  border-bottom: 2px solid #ff8f8f; background: #1a1c23; color: #e4e5ea; font: 14px/1.4 ui-monospace, monospace`;

/**
 * @param {string} build The name of the build that this page is.
 * @param {() => Promise<unknown> | undefined} unmount It stores the last saves, and lets the page go unquestioned.
 */
export async function watchBuilds(build, unmount) {
  const message = document.createElement("pre");
  message.setAttribute("role", "alert");
  message.style.cssText = MESSAGE_STYLE;
  for (;;) {
    /** @type {{ build: string, error: string } | null} Null while uxnc is not running. */
    const latest = await fetch("/status")
      .then((response) => response.json())
      .catch(() => null);
    if (latest && latest.build !== build) break;
    if (latest && latest.error !== message.textContent) {
      message.textContent = latest.error;
      if (latest.error) document.body.append(message);
      else message.remove();
    }
    await new Promise((resolve) => setTimeout(resolve, ASKING_INTERVAL));
  }
  await unmount();
  location.reload();
}
