// The first picture and a fly-over's frame rate, in a window of 960 x 540. The arguments are those of `texod view`.

import { launch, view } from "./session.mjs";

const SECONDS = 6;
const browser = await launch();
await view(browser, { args: process.argv.slice(2) }, async ({ page, started }) => {
  const marked = await page.waitForFunction(() => performance.getEntriesByName("first picture")[0]?.startTime);
  const [afterNavigation, origin] = [await marked.jsonValue(), await page.evaluate(() => performance.timeOrigin)];
  await page.keyboard.press("Space");
  const frames = await page.evaluate(async (seconds) => {
    const pen = document.getElementById("picture").getContext("2d");
    const [put, sizes] = [pen.putImageData, []];
    pen.putImageData = (pixels, ...place) => (sizes.push(`${pixels.width} x ${pixels.height}`), put.call(pen, pixels, ...place));
    await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
    return sizes;
  }, SECONDS);
  const first = `${Math.round(afterNavigation)} ms after navigation, ${Math.round(origin + afterNavigation - started)} ms after the program's start`;
  console.log(`Chromium: first picture ${first}; ${(frames.length / SECONDS).toFixed(1)} frames/s at ${[...new Set(frames)]}`);
});
await browser.close();
