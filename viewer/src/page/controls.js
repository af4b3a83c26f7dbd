// The toolbar, the matrix of members, and their keys.

const SWITCHES = ["fly", "srgb", "texels", "repeat", "fresh", "showsResidency", "showsMembers"];
const MOST_CHANNEL_BUTTONS = 5;
let channelNames = [];
let members = [];

function choose(name, value) {
  choices[name] = value;
  if (name === "repeat" && !value) {
    // Back from whichever copy it is over.
    const home = (position, side) => -side * Math.floor(position / side);
    const shift = [home(camera.goal.x, camera.size[0]), home(camera.goal.y, camera.size[1])];
    [camera.pose, camera.goal].forEach((pose) => pose.shift(shift));
  }
  if (name === "fly" && value) {
    choices.repeat = !$("repeat").hidden;
    camera.takeOff();
  }
  changed();
}

const press = (id) => () => !$(id).hidden && (camera.canTilt || !$(id).closest(".for-texture")) && $(id).click();
const expose = (stops) => () => choose("exposure", clamp(choices.exposure + stops, -10, 10));

/** Steps along the diagonal, or as near to it as the members are. */
const stepMember = (steps) => () => {
  const last = members.at(-1)?.level ?? [0, 0];
  const step = Math.max(...choices.level) + steps;
  choose("level", last.map((level) => clamp(step, 0, level)));
};

const KEYS = {
  0: press("fit"), 1: press("actual"), " ": press("fly"), u: press("srgb"), x: press("texels"), p: press("repeat"),
  l: press("fresh"), r: press("showsResidency"), m: press("showsMembers"), "?": press("keys"),
  "+": () => camera.zoomBy(1.5), "=": () => camera.zoomBy(1.5), "-": () => camera.zoomBy(1 / 1.5),
  "[": expose(-0.5), "]": expose(0.5), ",": stepMember(-1), ".": stepMember(1),
  c: () => choose("channel", (choices.channel ?? -1) + 1 < channelNames.length ? (choices.channel ?? -1) + 1 : undefined),
  h: () => document.body.classList.toggle("bare"),
};

addEventListener("keydown", (event) => {
  const action = KEYS[event.key.toLowerCase()];
  if (!action || !isOurs(event) || (event.key === " " && event.target.matches("button"))) return;
  event.preventDefault();
  action();
});
// A control that the mouse has used leaves the keys to the picture.
addEventListener("pointerup", (event) => event.target.matches?.("button, input") && setTimeout(() => event.target.blur()));

for (const name of SWITCHES) $(name).onclick = () => choose(name, !choices[name]);
$("fit").onclick = () => camera.fit();
$("actual").onclick = () => camera.zoomBy(camera.goal.zoom / devicePixelRatio);
$("tilt").oninput = () => camera.move((goal) => (goal.tilt = $("tilt").valueAsNumber));
$("exposure").oninput = () => choose("exposure", $("exposure").valueAsNumber);
$("exposure").ondblclick = () => choose("exposure", 0);
$("keys").onclick = () => ($("help").open ? $("help").close() : $("help").showModal());
$("help").onclick = () => $("help").close();

/** The first control stands for the colour, and the others for one channel each. */
function offerChannels(names) {
  if (JSON.stringify(names) === JSON.stringify(channelNames)) return;
  channelNames = names;
  const labels = [names.length < 3 ? "Grey" : "RGB", ...names];
  const chooseAt = (place) => choose("channel", place ? place - 1 : undefined);
  if (names.length <= MOST_CHANNEL_BUTTONS) {
    const button = (label, place) => element("button", label, { title: "Channel (C)", onclick: () => chooseAt(place) });
    $("channels").replaceChildren(...labels.map(button));
  } else {
    const list = element("select", "", { title: "Channel (C)", onchange: () => chooseAt(list.selectedIndex) });
    list.append(...labels.map((label) => element("option", label)));
    $("channels").replaceChildren(list);
  }
  choose("channel", choices.channel < names.length ? choices.channel : undefined);
}

/** Peachey's pattern matrix: s halves to the right, and t downwards. */
function offerMembers(all) {
  members = all;
  $("matrix").style.gridTemplateColumns = `repeat(${Math.max(...all.map(({ level }) => level[0] + 1), 8)}, 1fr)`;
  for (const member of members) {
    const { level, size } = member;
    member.button = element("button", "", { title: size.join(" × "), onclick: () => choose("level", level) });
    member.button.style.gridArea = `${level[1] + 1} / ${level[0] + 1}`;
    $("matrix").append(member.button);
  }
}

onChange(() => {
  for (const name of SWITCHES) $(name).ariaPressed = choices[name];
  $("residency").hidden = !choices.showsResidency;
  $("members").hidden = !choices.showsMembers;
  $("tilt").value = camera.goal.tilt;
  $("exposure").value = choices.exposure;
  setText($("stops"), `${choices.exposure > 0 ? "+" : ""}${choices.exposure}`);
  const percent = (100 * devicePixelRatio) / camera.goal.zoom;
  setText($("actual"), `${percent < 10 ? +percent.toPrecision(2) : Math.round(percent)}%`);
  const place = (choices.channel ?? -1) + 1;
  $("channels").querySelectorAll("button").forEach((button, own) => (button.ariaPressed = own === place));
  $("channels").querySelectorAll("select").forEach((list) => (list.selectedIndex = place));
  for (const { level, size, button } of members) {
    const isChosen = String(level) === String(choices.level);
    if (button.ariaPressed !== String(isChosen)) button.ariaPressed = isChosen;
    if (isChosen) setText($("member-size"), size.join(" × "));
  }
});
