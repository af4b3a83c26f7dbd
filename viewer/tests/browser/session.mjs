// The program and the browser, for the scripts of this folder.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

export function launch() {
  const args = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync"];
  return chromium.launch({ executablePath: process.env.CHROMIUM, args });
}

/** Runs `texod view`, and gives `use` a page of it, with the page's errors and the URLs that it has asked for. */
export async function view(browser, { args, cwd, width = 960, height = 540 }, use) {
  const page = await browser.newPage({ viewport: { width, height } });
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("TEXOD_")));
  const started = Date.now();
  const program = spawn(process.env.TEXOD, ["view", "--quiet", ...args], { cwd, env, stdio: ["ignore", "pipe", "inherit"] });
  try {
    const ended = once(program, "exit").then(([status]) => [`about:ended-with-${status}`]);
    const [url] = await Promise.race([once(createInterface(program.stdout), "line"), ended]);
    const errors = [];
    page.on("pageerror", (error) => errors.push(error));
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    await page.goto(url);
    return await use({ page, url, errors, program, started });
  } finally {
    await page.close();
    program.kill();
  }
}

export const state = (page, name) => page.waitForSelector(`#state[data-state=${name}]`, { state: "attached", timeout: 120_000 });
