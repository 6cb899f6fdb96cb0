// What a drag does: it pulls the body, moves or turns its base, or turns the view.
import { plus, times } from "./camera.js";

// In pixels. Within the first, a miss takes the body. Within the second, it does nothing.
const NEAR = 24, CLOSE = 56;
const PIXELS_PER_RADIAN = 90;

// The front vertex of the triangle under the pixel, or else the nearest one.
function picked(drawing, camera, x, y) {
  const project = camera.projection(), count = drawing.weights.length / 4;
  const places = Array.from({ length: count }, (_, vertex) => project(drawing.position(vertex)));
  const gap = (vertex) => Math.hypot(places[vertex][0] - x, places[vertex][1] - y);
  const side = (a, b) => (a[0] - x) * (b[1] - y) - (a[1] - y) * (b[0] - x);
  let best = { gap: Infinity, depth: Infinity };
  for (const { triangles, first } of drawing.parts) {
    for (let i = 0; i < triangles.length; i += 3) {
      const corners = [0, 1, 2].map((k) => first + triangles[i + k]);
      const [a, b, c] = corners.map((vertex) => places[vertex]);
      const sides = [side(a, b), side(b, c), side(c, a)];
      const isUnder = sides.every((area) => area > 0) || sides.every((area) => area < 0);
      const vertex = corners.reduce((one, other) => (gap(one) < gap(other) ? one : other));
      const hit = { vertex, gap: isUnder ? 0 : gap(vertex), depth: places[vertex][2] };
      if (hit.depth > 0 && (hit.gap < best.gap || (hit.gap === best.gap && hit.depth < best.depth))) best = hit;
    }
  }
  return best;
}

export class Pointer {
  // `status` gives the latest one.
  constructor(drawing, camera, send, status) {
    Object.assign(this, { drawing, camera, send, status });
    this.listen(drawing.canvas, (event) => this.onScene(event));
    this.listen(document.getElementById("move"), () => this.moving());
    this.listen(document.getElementById("turn"), () => this.turning());
    drawing.canvas.oncontextmenu = (event) => event.preventDefault();
    drawing.canvas.onwheel = (event) => {
      event.preventDefault();
      camera.distance = Math.min(Math.max(camera.distance * 1.001 ** event.deltaY, 1.2), 20);
    };
  }

  // `begin` returns what each move does, from its pixel and the way since the last.
  listen(element, begin) {
    element.onpointerdown = (down) => {
      const move = begin(down);
      let last = down;
      this.isDown = true;
      element.setPointerCapture(down.pointerId);
      element.onpointermove = (now) => {
        move(now.clientX, now.clientY, now.clientX - last.clientX, now.clientY - last.clientY);
        last = now;
      };
      element.onlostpointercapture = () => {
        element.onpointermove = null;
        this.isDown = false;
        this.send({ do: "drop" });
      };
    };
  }

  onScene({ button, clientX, clientY }) {
    const { drawing, camera } = this;
    const hit = button === 0 && drawing.nodes ? picked(drawing, camera, clientX, clientY) : { gap: Infinity };
    if (hit.gap > CLOSE) return (x, y, dx, dy) => camera.orbit(dx, dy);
    if (hit.gap > NEAR) return () => {};
    if (drawing.isHeld(hit.vertex)) return this.moving();
    this.send({ do: "grab", vertex: hit.vertex, at: camera.pointAt(clientX, clientY, hit.depth) });
    return (x, y) => this.send({ do: "drag", at: camera.pointAt(x, y, hit.depth) });
  }

  moving() {
    const { camera } = this, metres = camera.projection()(this.status().base)[2] / camera.zoom;
    return (x, y, dx, dy) => {
      const shift = plus(times(camera.right, metres * dx), [0, 1, 0], -metres * dy);
      this.send({ do: "base", shift, turn: [0, 0, 0] });
    };
  }

  turning() {
    return (x, y, dx, dy) => {
      const turn = times(plus([0, dx, 0], this.camera.back, dy / 2), 1 / PIXELS_PER_RADIAN);
      this.send({ do: "base", shift: [0, 0, 0], turn });
    };
  }
}
