// The heading and the figures: the state, the frame rate, the bytes read, the cache and the messages.

const BANDWIDTHS = [0, 16 << 20, 4 << 20, 1 << 20, 256 << 10, 64 << 10];
const TRAFFIC_SAMPLES = 52;
const RATE_MILLISECONDS = 1500;

const meters = { frameTimes: [], traffic: [], bytesRead: 0, queued: 0, notices: 0 };

function showState(state, text, done = 0) {
  $("state").dataset.state = state;
  setText($("state").lastChild, text);
  setWidth($("progress"), done);
}

function countPicture({ pixels, came, bytesRead, queued }) {
  if (pixels) meters.frameTimes.push(came);
  Object.assign(meters, { bytesRead, queued });
}

function drawTraffic(speeds) {
  const [canvas, pen] = [$("traffic"), $("traffic").getContext("2d")];
  const [step, most] = [canvas.width / TRAFFIC_SAMPLES, Math.max(...speeds, 64 << 10)];
  pen.clearRect(0, 0, canvas.width, canvas.height);
  for (let place = 0; place < TRAFFIC_SAMPLES; place++) {
    const speed = speeds.at(place - TRAFFIC_SAMPLES) ?? 0;
    const height = 2 + ((canvas.height - 10) * speed) / most;
    pen.fillStyle = speed ? "#ffb454" : "#ffffff26";
    pen.fillRect(place * step, canvas.height - height, step - 2, height);
  }
}

function offerBandwidths(current) {
  const list = $("bandwidth");
  if (list.value === String(current) || list.matches(":focus")) return;
  const option = (bytes) => element("option", bytes ? `limit ${showBytes(bytes)}/s` : "no limit", { value: bytes });
  list.replaceChildren(...[...new Set([...BANDWIDTHS, current])].map(option));
  list.value = current;
}
$("bandwidth").onchange = () => ask("bandwidth", { bytes: $("bandwidth").value }, "POST").then(() => $("bandwidth").blur());

function showNotices(notices) {
  for (const { text, isError } of notices.slice(meters.notices)) {
    const properties = { className: isError ? "card error" : "card", title: "Click to dismiss" };
    const notice = element("li", text, { ...properties, onclick: () => getSelection().isCollapsed && notice.remove() });
    $("notices").append(notice);
  }
  meters.notices = notices.length;
}

/** Over the last moments; while the camera moves, over three frames at least, however slow they are. */
function showRate(now) {
  const kept = $("state").dataset.state === "moving" ? 3 : 0;
  const counts = (time, place, all) => now - time < RATE_MILLISECONDS || place >= all.length - kept;
  const times = (meters.frameTimes = meters.frameTimes.filter(counts));
  const rate = (1000 * (times.length - 1)) / (times.at(-1) - times[0]);
  setText($("rate"), times.length > 2 ? rate.toFixed(rate < 10 ? 1 : 0) : "–");
}

function showMeters({ cacheBytes, cacheBudget, bandwidth, notices }) {
  const now = performance.now();
  showRate(now);
  setText($("bytes"), showBytes(meters.bytesRead));
  setText($("queued"), meters.queued);

  const traffic = (meters.traffic = [...meters.traffic.slice(-TRAFFIC_SAMPLES), [now, meters.bytesRead]]);
  const speed = ([start, before], [end, after]) => (1000 * Math.max(after - before, 0)) / (end - start || 1);
  drawTraffic(traffic.slice(1).map((sample, place) => speed(traffic[place], sample)));
  setText($("speed"), `${showBytes(speed(traffic.at(-5) ?? traffic[0], traffic.at(-1)))}/s`);

  setText($("cache"), `${showBytes(cacheBytes)} of ${showBytes(cacheBudget)}`);
  setWidth($("cache-bar"), cacheBytes / cacheBudget);
  offerBandwidths(bandwidth ?? 0);
  showNotices(notices);
}
