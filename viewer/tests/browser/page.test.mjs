// The page as a user meets it. `run` starts this.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { chromium } from "playwright-core";
import { FLAGS, withViewer } from "./session.mjs";

const cwd = mkdtempSync(join(tmpdir(), "texod-view-"));
const texod = (...args) => execFileSync(process.env.TEXOD, ["--quiet", ...args], { cwd });
const NAME = `<b id=bold>oak & "ash".tod`;
const SIDE = 2048;
/** Only turns a hang into a failure. Every state that a test waits for stays, or keeps coming back, until it is seen. */
const HUNG_MILLISECONDS = 600_000;

/** Red tells the half across, and green the half down. Blue is noise, which no coarser member has. */
function makeTexture() {
  const texels = Buffer.alloc(3 * SIDE * SIDE);
  for (let at = 0, seed = 1; at < SIDE * SIDE; at++) {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    texels.set([at % SIDE < SIDE / 2 ? 40 : 200, at < (SIDE * SIDE) / 2 ? 60 : 120, seed >>> 24], 3 * at);
  }
  writeFileSync(join(cwd, "source.ppm"), Buffer.concat([Buffer.from(`P6 ${SIDE} ${SIDE} 255\n`), texels]));
  for (const name of [NAME, "plain.tod"]) texod("make", "source.ppm", "-o", name);
}

/** The RGBA of the picture at shares of its width and height. */
const colourAt = (page, across, down) =>
  page.$eval("#picture", (canvas, [x, y]) => [...canvas.getContext("2d").getImageData(x * canvas.width, y * canvas.height, 1, 1).data], [across, down]);

/** Waits until the picture has these first channels at a place. */
async function shows(page, [across, down], wanted) {
  let colour;
  for (const end = Date.now() + HUNG_MILLISECONDS; Date.now() < end; await page.waitForTimeout(50)) {
    colour = (await colourAt(page, across, down)).slice(0, wanted.length);
    if (String(colour) === String(wanted)) break;
  }
  assert.deepEqual(colour, wanted);
}

const state = (page, name) => page.waitForSelector(`#state[data-state=${name}]`, { state: "attached" });
const hasText = (page, id, pattern) =>
  page.waitForFunction(([id, source]) => new RegExp(source).test(document.getElementById(id).textContent), [id, pattern.source]);
const overlayIsDrawn = (page) => page.waitForFunction(() => {
  const canvas = document.getElementById("overlay");
  return !canvas.hidden && canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean);
});
const screenshot = (page, name) => process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });

/** Chooses a limit on the page, and waits until the viewer has taken it. */
async function limitTo(page, bytes) {
  const taken = page.waitForResponse((response) => response.url().endsWith(`/bandwidth?bytes=${bytes}`));
  await page.selectOption("#bandwidth", String(bytes));
  const status = await page.request.get(new URL("residency", (await taken).url()).href);
  assert.equal((await status.json()).bandwidth ?? 0, bytes);
}

/** A tile's flash fades by the clock. While `use` runs, every tile in memory has one that does not. */
async function withLastingFlashes(page, url, use) {
  await page.route("**/picture?*", async (route) => {
    const response = await route.fetch();
    const body = await response.body();
    const end = 4 + body.readUInt32LE(0);
    const head = JSON.parse(body.subarray(4, end));
    const { tiles } = (await (await page.request.get(`${url}residency?details=1`)).json()).details;
    head.details.fresh = tiles.map((tile) => [...tile.slice(0, 6), -HUNG_MILLISECONDS]);
    const [length, text] = [Buffer.alloc(4), Buffer.from(JSON.stringify(head))];
    length.writeUInt32LE(text.length);
    await route.fulfill({ body: Buffer.concat([length, text, body.subarray(end)]) });
  });
  await use();
  await page.unrouteAll({ behavior: "wait" });
}

async function drag(page, from, to, button = "left") {
  await page.mouse.move(...from);
  await page.mouse.down({ button });
  await page.mouse.move(...to, { steps: 4 });
  await page.mouse.up({ button });
}

async function texture(t, { page, url, errors, requests, program }) {
  await t.test("it shows the whole texture, and its name as text", async () => {
    await state(page, "exact");
    await shows(page, [0.4, 0.3], [40, 60]);
    await shows(page, [0.6, 0.7], [200, 120]);
    assert.equal(await page.textContent("#name"), NAME);
    assert.equal(await page.locator("#bold").count(), 0);
    await hasText(page, "bytes", /[KM]B/);
    await screenshot(page, "whole");
  });
  await t.test("exposure, channel and member", async () => {
    await page.keyboard.press("]");
    await page.keyboard.press("]");
    await shows(page, [0.4, 0.3], [80, 120]);
    await page.locator("#exposure").fill("0");
    await page.click("#channels button:text-is('G')");
    await shows(page, [0.6, 0.7], [120, 120, 120]);
    await page.click("#channels button:text-is('RGB')");
    await page.click("#showsMembers");
    await page.click("#matrix button:last-child");
    await shows(page, [0.4, 0.3], [120, 90]);
    await screenshot(page, "members");
    await page.click("#matrix button:first-child");
    await page.keyboard.press("m");
  });
  await t.test("a drag pans, the wheel zooms about the pointer, and keys do both", async () => {
    await drag(page, [400, 200], [550, 350]);
    await shows(page, [0.6, 0.7], [40, 60]);
    await page.keyboard.press("0");
    await shows(page, [0.6, 0.7], [200, 120]);
    await page.mouse.move(600, 150);
    await page.mouse.wheel(0, -480);
    await hasText(page, "actual", /82%/);
    await shows(page, [0.3, 0.9], [200, 60]);
    await page.keyboard.down("ArrowDown");
    await shows(page, [0.5, 0.3], [200, 120]);
    await page.keyboard.up("ArrowDown");
  });
  await t.test("a slow link shows what is coarse and what has just loaded", async () => {
    await limitTo(page, 64 << 10);
    // At a byte a second the picture stays coarse until the limit is lifted.
    await page.request.post(`${url}bandwidth?bytes=1`);
    await page.keyboard.press("0");
    await page.keyboard.press("1");
    await state(page, "coarse");
    await withLastingFlashes(page, url, () => overlayIsDrawn(page));
    await page.keyboard.press("l");
    await page.waitForSelector("#overlay", { state: "hidden" });
    await page.keyboard.press("r");
    await overlayIsDrawn(page);
    await hasText(page, "queued", /[1-9]/);
    await screenshot(page, "residency");
    await limitTo(page, 0);
    await state(page, "exact");
  });
  await t.test("it tilts into a fly-over, and is exact again at rest", async () => {
    await drag(page, [400, 480], [400, 120], "right");
    await shows(page, [0.5, 0.1], [0, 0, 0, 0]);
    await page.keyboard.press("Space");
    await hasText(page, "rate", /\d/);
    await page.click("#channels button:text-is('G')");
    for (const half of [60, 120, 60]) await shows(page, [0.5, 0.7], [half]);
    await screenshot(page, "flight");
    await page.keyboard.press("Space");
    await state(page, "exact");
  });
  await t.test("it has had no error, and has asked nobody else", () => {
    assert.deepEqual(errors, []);
    assert.deepEqual(requests.filter((request) => !request.startsWith(url)), []);
  });
  await t.test("it tells when the program has gone", async () => {
    program.kill();
    await hasText(page, "state", /stopped/);
  });
}

const SCENE = `Display "viewed.tif" "file" "rgb" Format 320 180 1 Projection "perspective" "fov" 40 Translate 0 0 4
Option "<i id=italic>" "float x" 1
WorldBegin LightSource "ambientlight" 1 Surface "paintedplastic" "texturename" "plain.tod"
Patch "bilinear" "P" [-4 -1 6  4 -1 6  -4 -1 -2  4 -1 -2] Rotate 70 1 0 0 Sphere 1 -1 1 360 WorldEnd`;

async function scene(t, { page, errors }) {
  await t.test("it appears coarse, and sharpens", async () => {
    await hasText(page, "state", /pass/);
    await page.keyboard.press("r");
    await overlayIsDrawn(page);
    await screenshot(page, "scene-coarse");
    await limitTo(page, 0);
    await state(page, "exact");
    await hasText(page, "textures", /plain\.tod/);
    await screenshot(page, "scene");
  });
  await t.test("it ends with the bits of texod render, in the file and on the page", async () => {
    texod("render", "scene.rib", "-o", "rendered.tif");
    assert.ok(readFileSync(join(cwd, "viewed.tif")).equals(readFileSync(join(cwd, "rendered.tif"))));
    texod("render", "scene.rib", "-o", "rendered.png");
    const differing = await page.$eval("#picture", async (canvas, png) => {
      const image = Object.assign(new Image(), { src: `data:image/png;base64,${png}` });
      await image.decode();
      const pen = new OffscreenCanvas(320, 180).getContext("2d");
      pen.drawImage(image, 0, 0);
      const [shown, rendered] = [canvas.getContext("2d"), pen].map((own) => own.getImageData(0, 0, 320, 180).data);
      return shown.filter((byte, at) => byte !== rendered[at]).length;
    }, readFileSync(join(cwd, "rendered.png"), "base64"));
    assert.equal(differing, 0);
  });
  await t.test("its warnings are text", async () => {
    await hasText(page, "notices", /<i id=italic>/);
    assert.equal(await page.locator("#italic").count(), 0);
    assert.deepEqual(errors, []);
  });
}

const browser = await chromium.launch({ executablePath: process.env.CHROMIUM, args: FLAGS, timeout: HUNG_MILLISECONDS });

/** Runs tests on a page of `texod view`, with the page's errors and the URLs that it has asked for. */
const viewing = (args, tests) => (t) =>
  withViewer(args, cwd, async (url, program) => {
    const [page, errors, requests] = [await browser.newPage({ viewport: { width: 960, height: 540 } }), [], []];
    page.setDefaultTimeout(HUNG_MILLISECONDS);
    page.on("pageerror", (error) => errors.push(error));
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    page.on("request", (request) => requests.push(request.url()));
    await page.goto(url);
    await tests(t, { page, url, errors, requests, program });
    await page.close();
  });

try {
  makeTexture();
  writeFileSync(join(cwd, "scene.rib"), SCENE);
  await test("a texture", viewing([NAME, "--cache-mb", "4"], texture));
  await test("a scene", viewing(["scene.rib", "--bandwidth", "1b"], scene));
} finally {
  await browser.close();
  rmSync(cwd, { recursive: true });
}
