// Plays the scene in the three views. "#t=0.5" in the address pauses it halfway.

const SECONDS = Math.max(4, scene.times.length / 12), HOLD = 0.2;
const element = (id) => document.getElementById(id);
const lastFrame = scene.times.length - 1, components = ["body", "cloud"].includes(scene.kind) ? 3 : 1;

const data = {};
for (const name of ["points", "full", "reduced", "samplePoints", "sampleValues"]) {
  const { low, step, data: text } = scene[name];
  data[name] = Float32Array.from(new Uint16Array(bytesOf(text)), (level) => low + step * level);
}
data.difference = new Float32Array(data.full.length / components).map((_, point) => {
  let sum = 0;
  for (let i = point * components; i < (point + 1) * components; ++i) {
    sum += (data.reduced[i] - data.full[i]) ** 2;
  }
  return Math.sqrt(sum);
});
data.largestMiss = boundsOf(data.difference)[1] || 1;
element("scale").textContent = `difference, from 0 to ${+data.largestMiss.toPrecision(2)}`;

const camera = { yaw: -0.45, pitch: 0.4 };
const painters = { curve: curvePainter, picture: picturePainter, flow: flowPainter };
const paint = (painters[scene.kind] ?? bodyPainter)(data, camera);

function between(frames, position) {
  const size = frames.length / (lastFrame + 1), before = Math.min(Math.floor(position), lastFrame - 1);
  const share = position - before;
  return new Float32Array(size).map(
    (_, i) => (1 - share) * frames[before * size + i] + share * frames[(before + 1) * size + i]);
}

function draw() {
  const position = +element("position").value, state = { samples: between(data.sampleValues, position) };
  const views = ["full", "reduced", "difference"];
  for (const view of views) state[view] = between(data[view], position);
  for (const view of views) paint(element(view).getContext("2d"), view, state);
  const [time] = between(scene.times, position), [error] = between(scene.errors, position);
  element("clock").textContent = `t = ${+time.toPrecision(3)}, error ${(100 * error).toFixed(2)}%`;
}

let playing = false, phase = 0;
function play(wanted) {
  playing = wanted;
  phase = element("position").value / lastFrame;
  element("play").textContent = playing ? "Pause" : "Play";
}

let before = null;
function tick(now) {
  if (playing && before !== null) {
    phase = (phase + (now - before) / 1000 / SECONDS) % (1 + HOLD);
    element("position").value = Math.min(phase, 1) * lastFrame;
    draw();
  }
  before = now;
  requestAnimationFrame(tick);
}

element("play").onclick = () => play(!playing);
element("position").oninput = () => (play(false), draw());
document.querySelector(".views").onpointermove = (event) => {
  if (!event.buttons) return;
  camera.yaw += event.movementX / 150;
  camera.pitch += event.movementY / 150;
  if (!playing) draw();
};

const paused = /t=([\d.]+)/.exec(location.hash);
element("position").max = lastFrame;
element("position").value = (paused ? +paused[1] : 1) * lastFrame;
play(!paused && !matchMedia("(prefers-reduced-motion: reduce)").matches);
draw();
requestAnimationFrame(tick);
