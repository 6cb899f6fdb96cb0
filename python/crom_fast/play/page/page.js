// Asks the server for each frame, draws it, and keeps the panel up to date.
import { Camera, plus } from "./camera.js";
import { Drawing } from "./drawing.js";
import { Pointer } from "./pointer.js";
import { RAMP } from "./shaders.js";

const SLIDERS = ["stiffness", "damping", "gravity"];
const HINTS = {
  held: "Drag the body to pull it. Its orange base can be moved and turned. Drag the background to look around.",
  free: "Drag the body to pick it up. Let go while it moves, to throw it.",
  paused: "Paused. Drag the background to look around.",
};
// Of the body's size. The camera follows a body that is further from its target.
const IN_VIEW = 0.35;

const element = (id) => document.getElementById(id);
const fetched = async (path) => (await fetch(path)).json();
const write = (node, text) => node.textContent !== text && (node.textContent = text);
const short = (number) => Number(number.toPrecision(2)).toLocaleString("en");
window.onerror = (message) => write(element("notice"), message);

const shape = await fetched("/shape.json");
const drawing = new Drawing(element("scene"), shape), camera = new Camera(element("scene"), shape);
const socket = Object.assign(new WebSocket(`ws://${location.host}/socket`), { binaryType: "arraybuffer" });
let status = {};
const send = (message) => drawing.nodes && socket.send(JSON.stringify(message));
const pointer = new Pointer(drawing, camera, send, () => status);

drawing.onTexture = window.onresize = () => drawing.draw(camera, status);
drawing.draw(camera, status);
write(element("name"), shape.name);
element("ramp").style.background = `linear-gradient(to right, ${RAMP.map((colour) => `rgb(${colour})`)})`;
element("hold").onclick = () => send({ do: "hold", on: !status.base });
element("pause").onclick = () => send({ do: "pause", on: !status.paused });
element("reset").onclick = () => { send({ do: "reset" }); camera.target = camera.home; };
element("save").onclick = () => Object.assign(document.createElement("a"), { href: "/run.glb", download: "run.glb" }).click();
element("stress").onchange = ({ target }) => send({ do: "stress", on: target.checked });
for (const name of SLIDERS) {
  element(name).onchange = () =>
    send({ do: "settings", ...Object.fromEntries(SLIDERS.map((id) => [id, element(id).valueAsNumber])) });
}

async function begin() {
  const binding = await fetched("/binding.json");
  drawing.bind(binding);
  element("ticks").replaceChildren(...[0, 0.5, 1].map((share) =>
    Object.assign(document.createElement("span"), { textContent: short(share * binding.highestStress / 1000) })));
  element("controls").disabled = false;
  element("progress").hidden = true;
}

function showPanel() {
  const { base, paused, step, doubt } = status;
  write(element("hint"), HINTS[paused ? "paused" : base ? "held" : "free"]);
  write(element("hold"), base ? "Let go" : "Hold");
  write(element("pause"), paused ? "Resume" : "Pause");
  write(element("notice"), status.notice);
  if (step) write(element("speed"), `A step takes ${short(1000 * step)} ms: ${short(status.fullOrder / step)}× as fast as full order.`);
  write(element("trust"), doubt ? `Not trusted: ${doubt}` : `Trusted: its error is about ${(100 * status.estimate).toFixed(1)}%.`);
  element("trust").className = doubt ? "" : "yes";
  element("legend").hidden = !status.stress;
  if (document.activeElement !== element("stress")) element("stress").checked = status.stress;
  for (const name of SLIDERS) {
    if (document.activeElement !== element(name)) element(name).value = status.settings[name];
    write(element(name).nextElementSibling, `${element(name).value}×`);
  }
}

function showHolders() {
  const project = camera.projection();
  element("knobs").hidden = !status.base;
  if (status.base) {
    const [x, y] = project(status.base);
    Object.assign(element("knobs").style, { left: `${x}px`, top: `${y}px` });
  }
  element("springs").innerHTML = status.hands.map(({ at, to }) => {
    const [[x, y], [u, v]] = [project(at), project(to)];
    return `<line x1="${x}" y1="${y}" x2="${u}" y2="${v}"/><circle cx="${u}" cy="${v}" r="5"/>`;
  }).join("");
}

function follow() {
  const away = plus(status.centre, camera.target, -1), beyond = 1 - IN_VIEW * shape.size / Math.hypot(...away);
  if (beyond > 0 && !pointer.isDown) camera.target = plus(camera.target, away, 0.15 * beyond);
}

socket.onopen = () => socket.send("next");
socket.onclose = () => {
  write(element("hint"), "The simulation has stopped. See the terminal.");
  element("controls").disabled = true;
};
socket.onmessage = async ({ data }) => {
  const length = new DataView(data).getUint32(0, true);
  const before = status.stage;
  status = JSON.parse(new TextDecoder().decode(new Uint8Array(data, 4, length)));
  if (status.stage) {
    write(element("hint"), `${status.stage}…`);
    element("progress").value = status.done;
  } else {
    if (!drawing.corners) await begin();
    drawing.setNodes(new Float32Array(data, 4 + length));
    follow(), showPanel(), showHolders();
    document.body.dataset.time = status.time;
  }
  requestAnimationFrame(() => {
    socket.send("next");
    // While the model is built, the picture stands still and the cores are needed.
    if (!status.stage || status.stage !== before || pointer.isDown) drawing.draw(camera, status);
  });
};
