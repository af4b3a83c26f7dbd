// Moving the camera with the mouse, with fingers, and with keys that are held.

const pointers = new Map();
const heldKeys = new Set();

const panBy = (across, down) => (goal, seconds) => goal.shift(goal.turned(across * seconds, down * seconds));
const STEERING = {
  ArrowLeft: panBy(-700, 0), KeyA: panBy(-700, 0), ArrowRight: panBy(700, 0), KeyD: panBy(700, 0),
  ArrowUp: panBy(0, -700), KeyW: panBy(0, -700), ArrowDown: panBy(0, 700), KeyS: panBy(0, 700),
  KeyQ: (goal, seconds) => (goal.turn -= 70 * seconds), KeyE: (goal, seconds) => (goal.turn += 70 * seconds),
  KeyT: (goal, seconds) => (goal.tilt += 55 * seconds), KeyG: (goal, seconds) => (goal.tilt -= 55 * seconds),
};

function steerByKeys(seconds) {
  for (const code of heldKeys) camera.move((goal) => STEERING[code](goal, seconds));
}

/** Shortcuts belong to the browser, and arrows to a slider or a list that has the focus. */
function isOurs(event) {
  const isForControl = event.target.matches("select") || (event.target.matches("input") && event.key.startsWith("Arrow"));
  return !isForControl && (event.getModifierState("AltGraph") || !(event.ctrlKey || event.metaKey || event.altKey));
}

addEventListener("keydown", (event) => {
  if (!isOurs(event) || !STEERING[event.code]) return;
  event.preventDefault();
  // A tap that ends between two frames still moves.
  if (!event.repeat) camera.move((goal) => STEERING[event.code](goal, 0.04));
  heldKeys.add(event.code);
});
addEventListener("keyup", (event) => heldKeys.delete(event.code));
addEventListener("blur", () => heldKeys.clear());

function drag(event, from) {
  const to = [event.clientX, event.clientY];
  const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  if (other) {
    const span = (point) => Math.max(Math.hypot(point[0] - other[0], point[1] - other[1]), 1);
    camera.zoomBy(span(to) / span(from), ...other);
  } else if (camera.canTilt && (event.buttons & 2 || event.shiftKey)) {
    camera.move((goal) => {
      goal.turn -= 0.25 * (to[0] - from[0]);
      goal.tilt -= 0.25 * (to[1] - from[1]);
    });
  } else {
    const [before, after] = [camera.goal.toSheet(...from), camera.goal.toSheet(...to)];
    camera.move((goal) => goal.shift([before[0] - after[0], before[1] - after[1]]));
  }
  pointers.set(event.pointerId, to);
}

const STAGE_EVENTS = {
  pointerdown(event) {
    $("stage").setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.clientX, event.clientY]);
  },
  pointermove: (event) => pointers.has(event.pointerId) && drag(event, pointers.get(event.pointerId)),
  pointerup: (event) => pointers.delete(event.pointerId),
  pointercancel: (event) => pointers.delete(event.pointerId),
  contextmenu: (event) => camera.canTilt && event.preventDefault(),
  dblclick: (event) => camera.zoomBy(event.shiftKey ? 1 / 3 : 3, event.clientX, event.clientY),
  wheel(event) {
    event.preventDefault();
    // A pinch on a touchpad comes as small steps with Ctrl, and some wheels count in lines.
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    camera.zoomBy(2 ** clamp(-pixels / 240, -2, 2), event.clientX, event.clientY);
  },
};
for (const [name, listener] of Object.entries(STAGE_EVENTS)) $("stage").addEventListener(name, listener, { passive: false });
addEventListener("resize", () => (camera.isHome ? camera.fit() : changed()));
