// The program and the browser, for the scripts of this folder.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

export const FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
  "--disable-component-update", "--disable-sync"];

/** Runs `texod view` for as long as `use` takes, which gets the page's URL and the process. */
export async function withViewer(args, cwd, use) {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("TEXOD_")));
  const program = spawn(process.env.TEXOD, ["view", "--quiet", ...args], { cwd, env, stdio: ["ignore", "pipe", "inherit"] });
  try {
    const [url] = await Promise.race([once(createInterface(program.stdout), "line"), once(program, "exit")]);
    if (typeof url !== "string") throw new Error(`texod view ended with status ${url}`);
    return await use(url, program);
  } finally {
    program.kill();
  }
}
