// Starts the show, and keeps the meters going.

const METER_MILLISECONDS = 250;

/** Waits for a viewer to answer at this address again, which may be one of something else. */
async function reconnect(error) {
  showState("failed", error instanceof TypeError ? "The viewer has stopped" : error.message);
  do await sleep(1000);
  while (!(await ask("about").catch(() => null)));
  location.reload();
}

async function keepMeters(show) {
  for (;;) {
    const wantsDetails = choices.showsResidency || choices.showsMembers;
    const residency = await (await ask("residency", { details: wantsDetails })).json();
    showMeters(residency);
    if (wantsDetails) show.showResidency(residency.details);
    await sleep(METER_MILLISECONDS);
  }
}

async function start() {
  const about = await (await ask("about")).json();
  document.body.classList.add(about.subject);
  document.title = `${baseName(about.name)} · texod view`;
  setText($("name"), baseName(about.name));
  $("name").title = about.name;
  const show = about.subject === "texture" ? new TextureShow(about) : new SceneShow();
  changed();
  await Promise.all([show.run(), keepMeters(show)]);
}

start().catch(reconnect);
