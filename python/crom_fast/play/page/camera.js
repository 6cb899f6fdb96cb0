// A camera that circles its target, with y up. Points on the screen are in CSS pixels.
export const plus = (a, b, factor = 1) => a.map((x, i) => x + factor * b[i]);
export const times = (a, factor) => a.map((x) => factor * x);
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

const FOCAL = 2.6, NEAR = 0.05;

export class Camera {
  // It looks across the shape's thinner side.
  constructor(canvas, shape) {
    this.canvas = canvas;
    this.home = [0, 0.06 * shape.size, 0];
    this.target = this.home;
    this.distance = 1.75 * shape.size;
    this.yaw = 0.3 + (shape.extent[0] < shape.extent[2] ? Math.PI / 2 : 0);
    this.pitch = 0.2;
  }

  get right() { return [Math.cos(this.yaw), 0, -Math.sin(this.yaw)]; }

  get back() {
    const level = Math.cos(this.pitch);
    return [level * Math.sin(this.yaw), Math.sin(this.pitch), level * Math.cos(this.yaw)];
  }

  get up() {
    const tilt = Math.sin(this.pitch);
    return [-tilt * Math.sin(this.yaw), Math.cos(this.pitch), -tilt * Math.cos(this.yaw)];
  }

  get eye() { return plus(this.target, this.back, this.distance); }

  // Pixels for a metre at a depth of one.
  get zoom() { return FOCAL * Math.min(this.canvas.clientWidth, this.canvas.clientHeight) / 2; }

  orbit(dx, dy) {
    this.yaw -= dx / 180;
    this.pitch = Math.min(Math.max(this.pitch + dy / 180, 0.02), 1.5);
  }

  // The function from a point to its pixel and its depth.
  projection() {
    const { eye, right, up, back, zoom } = this, { clientWidth, clientHeight } = this.canvas;
    return (point) => {
      const arm = plus(point, eye, -1), depth = -dot(arm, back), scale = zoom / depth;
      return [clientWidth / 2 + scale * dot(arm, right), clientHeight / 2 - scale * dot(arm, up), depth];
    };
  }

  pointAt(x, y, depth) {
    const scale = depth / this.zoom, ahead = plus(this.eye, this.back, -depth);
    const beside = plus(ahead, this.right, scale * (x - this.canvas.clientWidth / 2));
    return plus(beside, this.up, scale * (this.canvas.clientHeight / 2 - y));
  }

  // To clip space, by columns. The far plane is at infinity.
  matrix() {
    const row = (axis, factor, shift = 0) => [...times(axis, factor), shift - factor * dot(axis, this.eye)];
    const rows = [
      row(this.right, 2 * this.zoom / this.canvas.clientWidth),
      row(this.up, 2 * this.zoom / this.canvas.clientHeight),
      row(this.back, -1, -2 * NEAR),
      row(this.back, -1),
    ];
    return [0, 1, 2, 3].flatMap((column) => rows.map((entries) => entries[column]));
  }
}
