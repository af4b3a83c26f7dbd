// The camera over the sheet. texture/view.rs has the same projection.

const FOCAL_LENGTH = 1.1;
const STEEPEST_TILT = 82;
const EASING_SECONDS = 0.07;
const FLIGHT = { tilt: 70, pixelsPerSecond: 420, zoom: 1.5 };

/** Looks at the texel x, y, which is `zoom` texels to a pixel of the window. Angles are in degrees. */
class Pose {
  x = 0; y = 0; zoom = 1; turn = 0; tilt = 0;

  copy() {
    return Object.assign(new Pose(), this);
  }

  get lean() {
    return Math.tan(radians(this.tilt)) / (FOCAL_LENGTH * innerHeight);
  }

  /** From pixels of the ground, along the screen's axes, to texels. */
  turned(across, down) {
    const [sin, cos] = [Math.sin(radians(this.turn)), Math.cos(radians(this.turn))];
    return [(across * cos - down * sin) * this.zoom, (across * sin + down * cos) * this.zoom];
  }

  /** The texel under a point of the window; in the sky, one that is `farthest` times as far as the centre. */
  toSheet(left, top, farthest = 6) {
    const x = left - innerWidth / 2;
    const y = Math.max(top - innerHeight / 2, (1 / farthest - 1) / this.lean);
    const depth = 1 / (1 + y * this.lean);
    const [dx, dy] = this.turned(x * depth, (y * depth) / Math.cos(radians(this.tilt)));
    return [this.x + dx, this.y + dy];
  }

  /** The point of the window that shows a texel, or null behind the camera. */
  toWindow(x, y) {
    const [sin, cos] = [Math.sin(radians(this.turn)), Math.cos(radians(this.turn))];
    const [dx, dy] = [(x - this.x) / this.zoom, (y - this.y) / this.zoom];
    const down = (dy * cos - dx * sin) * Math.cos(radians(this.tilt));
    const depth = 1 - down * this.lean;
    return depth > 0.05 ? [innerWidth / 2 + (dx * cos + dy * sin) / depth, innerHeight / 2 + down / depth] : null;
  }

  shift([dx, dy]) {
    this.x += dx;
    this.y += dy;
  }
}

/** The pose that is shown eases towards the goal, which is what the controls move. */
class Camera {
  pose = new Pose();
  goal = new Pose();
  size = [1, 1];
  canTilt = false;
  /** Whether it shows the whole sheet, and goes on doing so as the window changes. */
  isHome = true;
  #lastStep = 0;
  #flown = 0;

  get fittingZoom() {
    return Math.max(this.size[0] / Math.max(innerWidth - 48, 1), this.size[1] / Math.max(innerHeight - 120, 1));
  }

  fit() {
    const [x, y] = this.size.map((side, axis) => (Math.floor([this.pose.x, this.pose.y][axis] / side) * choices.repeat + 0.5) * side);
    const turn = 360 * Math.round(this.pose.turn / 360);
    Object.assign(this.goal, { x, y, zoom: this.fittingZoom, turn, tilt: 0 });
    choices.fly = false;
    this.isHome = true;
    changed();
  }

  arrive() {
    this.pose = this.goal.copy();
  }

  /** Changes the goal, and keeps it near the sheet. */
  move(change) {
    const goal = this.goal;
    change(goal);
    goal.tilt = this.canTilt ? clamp(goal.tilt, 0, STEEPEST_TILT) : 0;
    if (!this.canTilt) goal.turn = 0;
    if (!choices.repeat) [goal.x, goal.y] = [clamp(goal.x, 0, this.size[0]), clamp(goal.y, 0, this.size[1])];
    this.isHome = false;
    changed();
  }

  /** Keeps the texel under a point of the window where it is. */
  zoomBy(factor, left = innerWidth / 2, top = innerHeight / 2) {
    this.move((goal) => {
      const before = goal.toSheet(left, top);
      goal.zoom = clamp(goal.zoom / factor, Math.min(1 / 64, this.fittingZoom / 4), Math.max(1, 4 * this.fittingZoom));
      const after = goal.toSheet(left, top);
      goal.shift([before[0] - after[0], before[1] - after[1]]);
    });
  }

  takeOff() {
    this.move((goal) => Object.assign(goal, { tilt: FLIGHT.tilt, zoom: Math.min(goal.zoom, FLIGHT.zoom) }));
  }

  /** Winds gently, and turns back from the edges of a sheet that has any. */
  #fly(seconds) {
    this.#flown += seconds;
    this.move((goal) => {
      const [dx, dy] = [this.size[0] / 2 - goal.x, this.size[1] / 2 - goal.y];
      const isAstray = !choices.repeat && Math.max(Math.abs(dx) / this.size[0], Math.abs(dy) / this.size[1]) > 0.3;
      const offCourse = Math.atan2(dx, -dy) - radians(goal.turn);
      goal.turn += seconds * (isAstray ? 45 * Math.sin(offCourse) + 5 : 7 * Math.sin(this.#flown / 3));
      goal.shift(goal.turned(0, -seconds * FLIGHT.pixelsPerSecond));
    });
  }

  /** Advances to the present, and tells whether it has moved. */
  step() {
    const seconds = Math.min(performance.now() - this.#lastStep, 100) / 1000;
    this.#lastStep = performance.now();
    steerByKeys(seconds);
    if (choices.fly) this.#fly(seconds);
    const { pose, goal } = this;
    const visible = { x: goal.zoom / 2, y: goal.zoom / 2, zoom: goal.zoom / 1000, turn: 0.05, tilt: 0.05 };
    const names = Object.keys(visible);
    const moves = names.some((name) => pose[name] !== goal[name]);
    const isNear = names.every((name) => Math.abs(goal[name] - pose[name]) < visible[name]);
    const share = 1 - Math.exp(-seconds / EASING_SECONDS);
    for (const name of names) pose[name] = isNear ? goal[name] : pose[name] + share * (goal[name] - pose[name]);
    return moves;
  }
}

const camera = new Camera();
