// What is drawn over the picture: a flash on what has just loaded, and a tint on what is still coarse.

const FLASH_MILLISECONDS = 900;

function outline(pen, points) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  pen.closePath();
}

function tintCoarseBlocks(pen, { width, block, coarseness }, [left, top, scale]) {
  const [across, side] = [Math.ceil(width / block), block * scale];
  const edge = (origin, blocks) => Math.round(origin + blocks * side);
  coarseness.forEach((halvings, index) => {
    if (!halvings) return;
    const [column, row] = [index % across, Math.floor(index / across)];
    const [x, y] = [edge(left, column), edge(top, row)];
    pen.fillStyle = `hsl(${195 + 120 * Math.min((halvings - 1) / 7, 1)} 100% 60% / 0.4)`;
    pen.fillRect(x, y, edge(left, column + 1) - x, edge(top, row + 1) - y);
  });
}

/** Returns whether any is still fading. */
function flashTiles(pen, tiles, since, pose) {
  let isFading = false;
  for (const [left, top, right, bottom, s, t, age] of tiles) {
    const strength = 1 - (age + since) / FLASH_MILLISECONDS;
    // Of a texture that repeats, the copy that is nearest.
    const copy = (from, position, side) => (choices.repeat ? side * Math.round((position - from) / side) : 0);
    const [dx, dy] = [copy((left + right) / 2, pose.x, camera.size[0]), copy((top + bottom) / 2, pose.y, camera.size[1])];
    const corners = [[left, top], [right, top], [right, bottom], [left, bottom]].map(([x, y]) => pose.toWindow(x + dx, y + dy));
    if (strength <= 0 || corners.includes(null)) continue;
    outline(pen, corners);
    pen.strokeStyle = levelColour(Math.max(s, t), 0.75 * strength);
    pen.stroke();
    isFading = true;
  }
  return isFading;
}

/**
 * `pose` is the one that the picture has, and `placement` its left, top and scale in the window. Returns whether it
 * needs drawing again.
 */
function drawOverlay(picture, tiles, pose, placement) {
  const [canvas, pen] = [$("overlay"), $("overlay").getContext("2d")];
  const isTinted = choices.showsResidency && !picture.exact;
  canvas.hidden = !isTinted && !(choices.fresh && tiles.length);
  if (canvas.hidden) return false;
  resize(canvas, innerWidth, innerHeight);
  pen.clearRect(0, 0, canvas.width, canvas.height);
  if (isTinted) tintCoarseBlocks(pen, picture, placement);
  return choices.fresh && flashTiles(pen, tiles, performance.now() - picture.came, pose);
}
