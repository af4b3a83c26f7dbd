// What all the parts share. The files of this folder are joined into one script, in the order of routes.rs.

const $ = (id) => document.getElementById(id);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const radians = (degrees) => (degrees * Math.PI) / 180;
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const nextPaint = () => new Promise(requestAnimationFrame);
const baseName = (path) => path.split("?")[0].split(/[\\/]/).pop();
const levelColour = (level, alpha) => `hsl(${(38 + level * 47) % 360} 95% 62% / ${alpha})`;

/** Names and messages reach the page only through these two, as text. */
function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function setText(node, text) {
  if (node.textContent !== String(text)) node.textContent = text;
}

function setWidth(bar, share) {
  bar.style.width = `${Math.round(100 * clamp(share, 0, 1))}%`;
}

function showBytes(bytes) {
  const power = clamp(Math.floor(Math.log2(bytes) / 10), 0, 4);
  const value = bytes / 1024 ** power;
  return `${+value.toFixed(power && value < 100 ? 1 : 0)} ${["B", "KB", "MB", "GB", "TB"][power]}`;
}

async function ask(path, values = {}, method = "GET") {
  const pairs = Object.entries(values).filter(([, value]) => value !== undefined);
  const response = await fetch(`${path}?${pairs.map(([name, value]) => `${name}=${+value}`).join("&")}`, { method });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/** See picture.rs for the layout. */
async function askPicture(values) {
  const buffer = await (await ask("picture", values)).arrayBuffer();
  const blocksAt = 4 + new DataView(buffer).getUint32(0, true);
  const picture = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, blocksAt - 4)));
  const pixelsAt = buffer.byteLength - 4 * picture.width * picture.rows;
  picture.coarseness = new Uint8Array(buffer, blocksAt, pixelsAt - blocksAt);
  picture.pixels = picture.rows ? new ImageData(new Uint8ClampedArray(buffer, pixelsAt), picture.width) : null;
  picture.came = performance.now();
  return picture;
}

/** Gives a canvas a size, without clearing one that has it already. */
function resize(canvas, width, height) {
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
}

function putPicture({ width, height, top, pixels }) {
  resize($("picture"), width, height);
  if (pixels) $("picture").getContext("2d").putImageData(pixels, 0, top);
}

/** The user's choices. Call `changed` after setting one. */
const choices = {
  exposure: 0, srgb: false, channel: undefined, level: [0, 0], texels: false, repeat: false, fly: false,
  fresh: true, showsResidency: false, showsMembers: false,
};
const changes = new EventTarget();
const changed = () => changes.dispatchEvent(new Event("change"));
const onChange = (listener, options) => changes.addEventListener("change", listener, options);
const nextChange = () => new Promise((resolve) => onChange(resolve, { once: true }));
