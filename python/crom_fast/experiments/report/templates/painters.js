// One painter for each kind of scene. Each draws on a plain 2-D canvas, so no GPU is needed.
// A painter returns paint(context, view, state), where view is "full", "reduced" or "difference".

const REDUCED = "#d9480f", FULL = "#1c5fa8";

function bytesOf(text) {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0)).buffer;
}

function boundsOf(values, stride = 1, offset = 0) {
  let low = Infinity, high = -Infinity;
  for (let i = offset; i < values.length; i += stride) {
    low = Math.min(low, values[i]);
    high = Math.max(high, values[i]);
  }
  return [low, high];
}

// From pale grey at 0, through orange, to dark red at 1.
function heat(share) {
  const s = Math.min(share, 1);
  return [240 - 90 * s * s, 240 - 230 * s, 240 * (1 - s) ** 3];
}

function dot(context, x, y) {
  context.beginPath();
  context.arc(x, y, 5, 0, 2 * Math.PI);
  context.fillStyle = REDUCED;
  context.strokeStyle = "white";
  context.lineWidth = 1.5;
  context.fill();
  context.stroke();
}

function curvePainter(data) {
  const [left, right] = boundsOf(data.points), range = boundsOf(data.full);
  return (context, view, state) => {
    const { width, height } = context.canvas;
    const [low, high] = view === "difference" ? [0, data.largestMiss] : range;
    const x = (value) => 88 + ((width - 108) * (value - left)) / (right - left);
    const y = (value) => height - 36 - ((height - 56) * (value - low)) / (high - low || 1);
    context.clearRect(0, 0, width, height);
    Object.assign(context, { strokeStyle: "#c3c8cf", fillStyle: "#454e59", lineWidth: 1 });
    context.strokeRect(x(left), y(high), x(right) - x(left), y(low) - y(high));
    Object.assign(context, { font: "17px system-ui, sans-serif", textAlign: "right" });
    for (const value of [low, high]) context.fillText(+value.toPrecision(2), 82, y(value) + 6);
    context.textAlign = "center";
    for (const value of [left, right]) context.fillText(+value.toFixed(2), x(value), height - 12);
    context.beginPath();
    state[view].forEach((value, i) => context.lineTo(x(data.points[i]), y(value)));
    Object.assign(context, { strokeStyle: view === "full" ? FULL : REDUCED, lineWidth: 2.5 });
    context.stroke();
    if (view !== "reduced") return;
    state.samples.forEach((value, i) => dot(context, x(data.samplePoints[i]), y(value)));
  };
}

function pixelPainter(data, colourOf, finish) {
  const [rows, columns] = scene.shape, pixels = new ImageData(columns, rows);
  const buffer = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  return (context, view, state) => {
    state[view].forEach((value, i) => {
      const colour = view === "difference" ? heat(value / data.largestMiss) : colourOf(value);
      pixels.data.set([...colour, 255], 4 * i);
    });
    for (const i of scene.blocked ?? []) pixels.data.set([60, 66, 76, 255], 4 * i);
    buffer.getContext("2d").putImageData(pixels, 0, 0);
    const zoom = context.canvas.width / columns;
    context.canvas.height = rows * zoom;
    context.drawImage(buffer, 0, 0, columns * zoom, rows * zoom);
    if (view === "reduced") finish?.(context, zoom);
  };
}

function picturePainter(data) {
  return pixelPainter(data, (value) => [255 * value, 255 * value, 255 * value], (context, zoom) => {
    for (let i = 0; i < data.samplePoints.length; i += 2) {
      dot(context, (data.samplePoints[i + 1] + 0.5) * zoom, (data.samplePoints[i] + 0.5) * zoom);
    }
  });
}

// Vorticity: blue where it is clockwise, and orange where it is not.
function flowPainter(data) {
  const strongest = data.full.map(Math.abs).sort()[Math.floor(0.99 * data.full.length)] || 1;
  return pixelPainter(data, (value) => {
    const share = Math.min(Math.abs(value) / strongest, 1);
    return (value < 0 ? [28, 95, 168] : [217, 72, 15]).map((level) => 246 + share * (level - 246));
  });
}

function bodyPainter(data, camera) {
  const triangles = new Uint32Array(bytesOf(scene.triangles ?? "")), rest = data.points;
  const slabs = slabsOf(scene.slabs ?? []);
  const visited = data.full.map((u, i) => u + rest[i % rest.length]);
  const box = [0, 1, 2].map((axis) => boundsOf(visited, 3, axis));
  const reach = Math.hypot(...box.map(([low, high]) => high - low));
  const check = Math.max(...boundsOf(rest).map(Math.abs)) / 5.3;

  const zoomFor = (width, height) =>
    Math.min((1.04 * width) / reach, (0.8 * height) / (box[1][1] - box[1][0]));

  function project(points, displacements, width, height) {
    const screen = new Float32Array(points.length), zoom = zoomFor(width, height);
    const [cy, sy] = [Math.cos(camera.yaw), Math.sin(camera.yaw)];
    const [cp, sp] = [Math.cos(camera.pitch), Math.sin(camera.pitch)];
    for (let i = 0; i < points.length; i += 3) {
      const [x, y, z] = box.map(([low, high], c) => points[i + c] + displacements[i + c] - (low + high) / 2);
      const near = z * cy - x * sy;
      screen[i] = width / 2 + zoom * (x * cy + z * sy);
      screen[i + 1] = height / 2 - zoom * (y * cp - near * sp);
      screen[i + 2] = zoom * (y * sp + near * cp);
    }
    return screen;
  }

  // A chequer of the rest position shows the twist.
  function colourAt(view, state, corners, shares) {
    const mix = (values, stride, c) =>
      shares[0] * values[stride * corners[0] + c] + shares[1] * values[stride * corners[1] + c] +
      shares[2] * values[stride * corners[2] + c];
    if (view === "difference") return heat(mix(state.difference, 1, 0) / data.largestMiss);
    let cell = 0;
    for (let c = 0; c < 3; ++c) cell += Math.floor(mix(rest, 3, c) / check + 0.5);
    return cell & 1 ? [110, 160, 220] : [222, 233, 247];
  }

  return (context, view, state) => {
    const { width, height } = context.canvas;
    const screen = project(rest, state[view === "full" ? "full" : "reduced"], width, height);
    const pixels = new ImageData(width, height);
    const depths = new Float32Array(width * height).fill(-Infinity);
    const colour = (corners, shares) => colourAt(view, state, corners, shares);
    rasterise(pixels, depths, screen, triangles, colour);
    if (scene.spacing) splat(pixels, depths, screen, 0.7 * scene.spacing * zoomFor(width, height), colour);
    const still = project(slabs.points, slabs.points.map(() => 0), width, height);
    rasterise(pixels, depths, still, slabs.triangles, () => [190, 194, 200]);
    context.putImageData(pixels, 0, 0);
    if (view !== "reduced") return;
    const samples = project(data.samplePoints, state.samples, width, height);
    for (let i = 0; i < samples.length; i += 3) dot(context, samples[i], samples[i + 1]);
  };
}

function slabsOf(boxes) {
  const points = [], triangles = [];
  for (const box of boxes) {
    const first = points.length / 3;
    for (let k = 0; k < 8; ++k) points.push(...[0, 1, 2].map((c) => box[c + 3 * ((k >> c) & 1)]));
    for (const [a, b, side] of [[1, 2, 4], [2, 4, 1], [4, 1, 2]]) {
      for (const at of [first, first + side]) triangles.push(at, at + a, at + b, at + a, at + a + b, at + b);
    }
  }
  return { points, triangles };
}

// Each particle as a shaded ball, behind a depth buffer.
function splat({ width, height, data }, depths, screen, radius, colourAt) {
  for (let p = 0; 3 * p < screen.length; ++p) {
    const [cx, cy, cz] = screen.subarray(3 * p, 3 * p + 3), colour = colourAt([p, p, p], [1, 0, 0]);
    for (let y = Math.max(Math.ceil(cy - radius), 0); y <= Math.min(cy + radius, height - 1); ++y) {
      for (let x = Math.max(Math.ceil(cx - radius), 0); x <= Math.min(cx + radius, width - 1); ++x) {
        const bulge = Math.sqrt(radius ** 2 - (x - cx) ** 2 - (y - cy) ** 2), at = y * width + x;
        if (!(cz + bulge > depths[at])) continue;
        depths[at] = cz + bulge;
        const light = 0.45 + (0.5 * bulge + 0.2 * (cy - y)) / radius;
        for (let k = 0; k < 3; ++k) data[4 * at + k] = light * colour[k];
        data[4 * at + 3] = 255;
      }
    }
  }
}

// Flat-shaded triangles behind a depth buffer.
function rasterise({ width, height, data }, depths, screen, triangles, colourAt) {
  const shares = [0, 0, 0];
  for (let t = 0; t < triangles.length; t += 3) {
    const corners = [triangles[t], triangles[t + 1], triangles[t + 2]];
    const a = 3 * corners[0], b = 3 * corners[1], c = 3 * corners[2];
    const ax = screen[a], ay = screen[a + 1], az = screen[a + 2];
    const ux = screen[b] - ax, uy = screen[b + 1] - ay, uz = screen[b + 2] - az;
    const vx = screen[c] - ax, vy = screen[c + 1] - ay, vz = screen[c + 2] - az;
    const nx = uy * vz - uz * vy, ny = uz * vx - ux * vz, area = ux * vy - uy * vx;
    if (area === 0) continue;
    const light = 0.5 + (0.5 * Math.abs(0.84 * area - 0.2 * nx - 0.5 * ny)) / Math.hypot(nx, ny, area);
    const right = Math.min(ax + Math.max(0, ux, vx), width - 1);
    const bottom = Math.min(ay + Math.max(0, uy, vy), height - 1);
    for (let y = Math.max(Math.ceil(ay + Math.min(0, uy, vy)), 0); y <= bottom; ++y) {
      for (let x = Math.max(Math.ceil(ax + Math.min(0, ux, vx)), 0); x <= right; ++x) {
        shares[1] = ((x - ax) * vy - (y - ay) * vx) / area;
        shares[2] = ((y - ay) * ux - (x - ax) * uy) / area;
        shares[0] = 1 - shares[1] - shares[2];
        const depth = az + shares[1] * uz + shares[2] * vz, at = y * width + x;
        if (Math.min(shares[0], shares[1], shares[2]) < -1e-4 || depth < depths[at]) continue;
        depths[at] = depth;
        const colour = colourAt(corners, shares);
        for (let k = 0; k < 3; ++k) data[4 * at + k] = light * colour[k];
        data[4 * at + 3] = 255;
      }
    }
  }
}
