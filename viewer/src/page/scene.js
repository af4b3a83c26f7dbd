// A scene: the server sends the rows in which buckets have come, and the browser pans and zooms the picture itself.

/** Asking more often would only take time from the render. */
const SCENE_PAUSE_MILLISECONDS = 60;

class SceneShow {
  #picture = null;
  #isPlacing = false;
  #file = null;

  constructor() {
    onChange(() => this.#place());
  }

  showResidency = showSceneResidency;

  /** Keeps the picture and its overlay under the camera, for as long as either changes. */
  async #place() {
    if (this.#isPlacing || !this.#picture?.width) return;
    this.#isPlacing = true;
    for (let isBusy = true; isBusy; ) {
      await nextPaint();
      const moves = camera.step();
      const [scale, [left, top]] = [1 / camera.pose.zoom, camera.pose.toWindow(0, 0)];
      $("picture").style.transform = `translate(${left}px, ${top}px) scale(${scale})`;
      $("picture").style.imageRendering = scale > 2 ? "pixelated" : "";
      const fresh = this.#picture.details.display?.fresh ?? [];
      isBusy = drawOverlay(this.#picture, fresh, camera.pose, [left, top, scale]) || moves;
    }
    this.#isPlacing = false;
  }

  #show(picture) {
    const { width, height, details: { display, frame, pass, done, hasEnded } } = (this.#picture = picture);
    putPicture(picture);
    countPicture(picture);
    if (display && display.file !== this.#file) {
      [this.#file, choices.srgb] = [display.file, display.isLight];
      offerChannels(display.channels);
    }
    if (display && String(camera.size) !== String([width, height])) {
      Object.assign(camera, { size: [width, height] }).fit();
      camera.arrive();
    }
    const facts = display ? [frame !== null && `frame ${frame}`, baseName(display.file), `${width} × ${height}`] : [];
    setText($("facts"), facts.filter(Boolean).join(" · "));
    if (picture.exact) showState("exact", "Exact", 1);
    else if (hasEnded) showState("failed", "Ended without a picture");
    else if (!display) showState("waiting", "Reading the scene");
    else showState("coarse", pass ? `Sharpening · pass ${pass + 1}` : "Rendering", done);
    changed();
  }

  async run() {
    for (let [have, shownTone] = []; ; ) {
      const tone = { exposure: choices.exposure, srgb: choices.srgb, channel: choices.channel };
      if (JSON.stringify(tone) !== shownTone) [have, shownTone] = [undefined, JSON.stringify(tone)];
      else if (this.#picture.details.hasEnded) {
        await nextChange();
        continue;
      }
      const [picture] = await Promise.all([askPicture({ ...tone, have }), sleep(SCENE_PAUSE_MILLISECONDS)]);
      have = picture.version;
      this.#show(picture);
    }
  }
}
