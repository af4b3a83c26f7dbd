// What is in memory: a map of a texture's tiles and the fill of its members, or a list of a scene's textures.

const MAP_SIZE = [416, 280];
/** The whole sheet, copied from a picture that showed it. */
const thumbnail = element("canvas");

/** The sheet's left, top and scale on the map. */
function mapPlacement() {
  const scale = Math.min(MAP_SIZE[0] / camera.size[0], MAP_SIZE[1] / camera.size[1]);
  resize($("map"), MAP_SIZE[0], Math.max(Math.round(camera.size[1] * scale), 40));
  return [($("map").width - camera.size[0] * scale) / 2, ($("map").height - camera.size[1] * scale) / 2, scale];
}

function keepThumbnail(pose, scale) {
  const [left, top] = pose.toWindow(pose.x - camera.size[0] / 2, pose.y - camera.size[1] / 2).map((at) => at / scale);
  const [width, height] = camera.size.map((side) => side / pose.zoom / scale);
  resize(thumbnail, ...MAP_SIZE);
  thumbnail.getContext("2d").drawImage($("picture"), left, top, width, height, 0, 0, ...MAP_SIZE);
}

function drawMap(tiles) {
  const [[left, top, scale], pen, pose] = [mapPlacement(), $("map").getContext("2d"), camera.pose];
  const [width, height] = camera.size.map((side) => side * scale);
  pen.reset();
  pen.translate(left, top);
  pen.drawImage(thumbnail, 0, 0, width, height);
  pen.fillStyle = "#0009";
  pen.fillRect(0, 0, width, height);
  for (const [x0, y0, x1, y1, s, t] of tiles.toSorted((a, b) => b[4] + b[5] - a[4] - a[5])) {
    const area = [x0 * scale, y0 * scale, Math.max((x1 - x0) * scale, 1), Math.max((y1 - y0) * scale, 1)];
    // Large tiles are only outlined, or they would hide the rest.
    pen.fillStyle = levelColour(Math.max(s, t), Math.min(0.8, 12 / (area[2] * area[3])));
    pen.strokeStyle = levelColour(Math.max(s, t), 0.55);
    pen.fillRect(...area);
    pen.strokeRect(...area);
  }
  const copy = [pose.x, pose.y].map((at, axis) => choices.repeat * camera.size[axis] * Math.floor(at / camera.size[axis]));
  const corners = [[0, 0], [innerWidth, 0], [innerWidth, innerHeight], [0, innerHeight]];
  outline(pen, corners.map((corner) => pose.toSheet(...corner).map((at, axis) => (at - copy[axis]) * scale)));
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 2.5, lineJoin: "round" }).stroke();
}

$("map").onclick = ({ offsetX, offsetY }) => {
  const [[left, top, scale], density] = [mapPlacement(), $("map").width / $("map").clientWidth];
  camera.move((goal) => Object.assign(goal, { x: (offsetX * density - left) / scale, y: (offsetY * density - top) / scale }));
};

function showTextureResidency({ members: resident, tiles }) {
  if (choices.showsResidency) drawMap(tiles);
  for (const { level, size, tiles, button } of choices.showsMembers ? members : []) {
    const count = resident[level] ?? 0;
    button.title = `${size.join(" × ")}: ${count} of ${tiles} tiles in memory`;
    button.style.background = count ? levelColour(Math.max(...level), 0.35 + 0.65 * Math.sqrt(count / tiles)) : "#ffffff14";
  }
}

function showSceneResidency({ count, textures }) {
  const row = ([name, tiles]) => {
    const item = element("li", "", { title: name });
    item.append(element("span", baseName(name)), element("span", tiles === 1 ? "1 tile" : `${tiles} tiles`));
    item.style.background = `linear-gradient(90deg, #ffb45430 ${(100 * tiles) / textures[0][1]}%, transparent 0)`;
    return item;
  };
  const more = count > textures.length ? [element("li", `and ${count - textures.length} more`)] : [];
  $("textures").replaceChildren(...textures.map(row), ...more);
}
