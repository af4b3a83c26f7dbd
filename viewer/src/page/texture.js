// A texture: the server draws each view, and draws it again while it is coarse.

/** The most pixels that are drawn in a frame while the camera moves, and once it has rested. */
const MOVING_PIXELS = 960 * 540;
const RESTING_PIXELS = 2560 * 1440;
const REST_MILLISECONDS = 150;

class TextureShow {
  #shown = null;
  #lastMove = -Infinity;

  constructor(about) {
    const size = `${about.size[0]} × ${about.size[1]}`;
    const kind = about.udimTiles ? `${about.udimTiles} UDIM tiles` : about.kind !== "plain" && about.kind;
    const facts = [size, kind, `${about.channels.length} × ${about.type}`, `${about.members.length} members`];
    setText($("facts"), facts.filter(Boolean).join(" · "));
    $("repeat").hidden = about.udimTiles > 0;
    choices.srgb = about.isLight;
    offerChannels(about.channels);
    offerMembers(about.members);
    Object.assign(camera, { size: about.size, canTilt: true }).fit();
    camera.arrive();
  }

  showResidency = showTextureResidency;

  /** What to ask for now. */
  #view() {
    if (camera.step()) this.#lastMove = performance.now();
    const isMoving = performance.now() - this.#lastMove < REST_MILLISECONDS;
    const most = isMoving ? MOVING_PIXELS : RESTING_PIXELS;
    const height = Math.round(innerHeight * Math.min(devicePixelRatio, Math.sqrt(most / (innerWidth * innerHeight)))) || 1;
    const [scale, pose] = [innerHeight / height, camera.pose.copy()];
    const { exposure, srgb, channel, texels, repeat, fresh, level: [s, t] } = choices;
    const size = { width: Math.round(innerWidth / scale) || 1, height };
    const values = { ...size, ...pose, zoom: pose.zoom * scale, exposure, srgb, channel, texels, repeat, s, t, fresh, draft: isMoving };
    return { pose, scale, values, isMoving, key: JSON.stringify(values), isHome: camera.isHome && !isMoving };
  }

  #show(view, picture) {
    putPicture(picture);
    countPicture(picture);
    this.#shown = { view, picture };
    if (view.isHome && picture.pixels) keepThumbnail(view.pose, view.scale);
    const horizon = innerHeight / 2 - 1 / view.pose.lean;
    const sky = `linear-gradient(#0e1420 ${horizon - 320}px, #34455e ${horizon - 50}px, #8795a8 ${horizon + 10}px, #15171b ${horizon + 260}px)`;
    $("stage").style.background = horizon > -300 ? sky : "";
    const done = picture.coarseness.filter((halvings) => !halvings).length / picture.coarseness.length;
    if (view.isMoving) showState("moving", "Moving", done);
    else if (picture.exact) showState("exact", "Exact", 1);
    else showState("coarse", `Sharpening · ${Math.floor(100 * done)}%`, done);
    if (picture.tilesRead && !performance.getEntriesByName("first picture").length) performance.mark("first picture");
  }

  #drawOverlay() {
    const { view, picture } = this.#shown;
    return drawOverlay(picture, picture.details.fresh, view.pose, [0, 0, view.scale]);
  }

  /** The next frame is asked for before the last is shown, so that the server and the browser work at once. */
  async run() {
    let last = null;
    for (this.#shown = null; ; ) {
      const view = this.#view();
      const isWanted = !last || !last.picture.exact || last.view.key !== view.key;
      const coming = isWanted ? askPicture({ ...view.values, have: last?.picture.version }) : null;
      if (last && last.picture !== this.#shown?.picture) this.#show(last.view, last.picture);
      const isFading = last && this.#drawOverlay();
      const [picture] = await Promise.all([coming, isWanted || isFading || view.isMoving ? nextPaint() : nextChange()]);
      if (picture) last = { view, picture };
    }
  }
}
