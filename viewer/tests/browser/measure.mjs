// The first picture and a fly-over's frame rate, in a window of 960 x 540. The arguments are those of `texod view`.
//
// It speaks to Chromium directly, since Playwright has the browser keep a copy of every frame that the page fetches.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { FLAGS, withViewer } from "./session.mjs";

const SECONDS = 6;
const profile = mkdtempSync(join(tmpdir(), "texod-view-"));
const asRoot = process.getuid?.() === 0 ? ["--no-sandbox"] : [];
const flags = [...FLAGS, ...asRoot, "--headless", "--remote-debugging-pipe", `--user-data-dir=${profile}`, "about:blank"];
const browser = spawn(process.env.CHROMIUM, flags, { stdio: ["ignore", "ignore", "ignore", "pipe", "pipe"] });

const replies = [];
let unread = "";
browser.stdio[4].on("data", (data) => {
  const messages = (unread + data).split("\0");
  unread = messages.pop();
  for (const message of messages.map((text) => JSON.parse(text))) replies[message.id]?.(message.result);
});
function send(method, params, sessionId) {
  return new Promise((resolve) => browser.stdio[3].write(`${JSON.stringify({ id: replies.push(resolve) - 1, method, params, sessionId })}\0`));
}

const { targetId } = await send("Target.createTarget", { url: "about:blank" });
const { sessionId } = await send("Target.attachToTarget", { targetId, flatten: true });
await send("Emulation.setDeviceMetricsOverride", { width: 960, height: 540, deviceScaleFactor: 1, mobile: false }, sessionId);
async function inPage(work, argument) {
  const expression = `(${work})(${argument})`;
  return (await send("Runtime.evaluate", { expression, awaitPromise: true, returnByValue: true }, sessionId)).result.value;
}

/** The sizes of the frames that are shown. */
async function fly(seconds) {
  const pen = document.getElementById("picture").getContext("2d");
  const [put, sizes] = [pen.putImageData, []];
  pen.putImageData = (pixels, ...place) => (sizes.push(`${pixels.width} x ${pixels.height}`), put.call(pen, pixels, ...place));
  document.getElementById("fly").click();
  await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
  return sizes;
}

// A user's browser has finished starting.
await sleep(2000);
const started = Date.now();
await withViewer(process.argv.slice(2), undefined, async (url) => {
  await send("Page.navigate", { url }, sessionId);
  await sleep(1000);
  const first = await inPage(() => performance.timeOrigin + performance.getEntriesByName("first picture")[0].startTime);
  const frames = await inPage(fly, SECONDS);
  const rate = `${(frames.length / SECONDS).toFixed(1)} frames/s at ${[...new Set(frames)]}`;
  console.log(`Chromium: first picture ${Math.round(first - started)} ms after the program's start; ${rate}`);
}).finally(() => void send("Browser.close"));
if (browser.exitCode === null) await once(browser, "exit");
rmSync(profile, { recursive: true, maxRetries: 5 });
