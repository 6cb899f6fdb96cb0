// The floor, the shadow and the body, in WebGL 2.
import * as shaders from "./shaders.js";

const { NODES_ACROSS } = shaders;
const WIDTHS = { rest: 3, normals: 3, colours: 4, uv: 2, corners: 4, weights: 4 };

export function unpacked(text, Kind = Float32Array) {
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; ++i) bytes[i] = letters.charCodeAt(i);
  return new Kind(bytes.buffer);
}

export class Drawing {
  constructor(canvas, shape) {
    const gl = (this.gl = canvas.getContext("webgl2"));
    if (!gl) throw new Error("This browser has no WebGL 2, which the page needs.");
    this.canvas = canvas;
    this.shape = shape;
    this.floor = shape.floor;
    this.bodyProgram = this.program(shaders.BODY_VERTEX, shaders.BODY_FRAGMENT);
    this.floorProgram = this.program(shaders.FLOOR_VERTEX, shaders.FLOOR_FRAGMENT);
    this.nodeTexture = this.texture(gl.NEAREST, gl.NEAREST);
    this.parts = shape.parts.map((part) => this.part(part));
  }

  program(vertex, fragment) {
    const { gl } = this, program = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, vertex], [gl.FRAGMENT_SHADER, fragment]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      if (!gl.getShaderParameter(shader, gl.COMPILE_STATUS)) throw new Error(gl.getShaderInfoLog(shader));
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    return program;
  }

  texture(far, near) {
    const { gl } = this, texture = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, texture);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, far);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, near);
    return texture;
  }

  attribute(name, values) {
    const { gl } = this, place = gl.getAttribLocation(this.bodyProgram, name);
    gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
    gl.bufferData(gl.ARRAY_BUFFER, values, gl.STATIC_DRAW);
    gl.enableVertexAttribArray(place);
    gl.vertexAttribPointer(place, WIDTHS[name], gl.FLOAT, false, 0, 0);
  }

  part(given) {
    const { gl } = this, triangles = unpacked(given.triangles, Uint32Array);
    const part = { array: gl.createVertexArray(), triangles, vertices: unpacked(given.rest).length / 3 };
    gl.bindVertexArray(part.array);
    for (const name of ["rest", "normals", "colours", "uv"]) this.attribute(name, unpacked(given[name]));
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
    gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, triangles, gl.STATIC_DRAW);
    if (given.texture) {
      const image = Object.assign(new Image(), { src: given.texture });
      image.decode().then(() => {
        part.texture = this.texture(gl.LINEAR_MIPMAP_LINEAR, gl.LINEAR);
        gl.texImage2D(gl.TEXTURE_2D, 0, gl.SRGB8_ALPHA8, gl.RGBA, gl.UNSIGNED_BYTE, image);
        gl.generateMipmap(gl.TEXTURE_2D);
        this.onTexture();
      });
    }
    return part;
  }

  // From here on, the surface follows the nodes.
  bind(binding) {
    this.corners = unpacked(binding.corners);
    this.weights = unpacked(binding.weights);
    this.floor = binding.floor;
    this.highestStress = binding.highestStress;
    let first = 0;
    for (const part of this.parts) {
      this.gl.bindVertexArray(part.array);
      part.first = first;
      first += part.vertices;
      for (const name of ["corners", "weights"]) this.attribute(name, this[name].subarray(4 * part.first, 4 * first));
    }
  }

  setNodes(nodes) {
    const { gl } = this, rows = Math.ceil(nodes.length / 16 / NODES_ACROSS);
    this.nodes = new Float32Array(16 * NODES_ACROSS * rows);
    this.nodes.set(nodes);
    gl.bindTexture(gl.TEXTURE_2D, this.nodeTexture);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA32F, 4 * NODES_ACROSS, rows, 0, gl.RGBA, gl.FLOAT, this.nodes);
  }

  // Of a drawn vertex: the sum of its corners' numbers at that offset.
  blended(vertex, offset) {
    let sum = 0;
    for (let k = 4 * vertex; k < 4 * vertex + 4; ++k) sum += this.weights[k] * this.nodes[16 * this.corners[k] + offset];
    return sum;
  }

  position(vertex) { return [0, 1, 2].map((axis) => this.blended(vertex, axis)); }
  isHeld(vertex) { return this.blended(vertex, 7) > 0.75; }

  draw(camera, status) {
    const { gl, canvas } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    gl.viewport(0, 0, width, height);
    gl.clearColor(...shaders.SKY, 1);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.disable(gl.DEPTH_TEST);
    const using = (program) => {
      gl.useProgram(program);
      gl.uniformMatrix4fv(gl.getUniformLocation(program, "view"), false, camera.matrix());
      return (name) => gl.getUniformLocation(program, name);
    };
    gl.bindVertexArray(null);
    gl.uniform3f(using(this.floorProgram)("middle"), camera.target[0], this.floor, camera.target[2]);
    gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
    this.drawBody(using(this.bodyProgram), camera, status);
  }

  drawBody(uniform, camera, status) {
    const { gl } = this, hand = status.hands?.at(-1);
    gl.uniform1i(uniform("nodes"), 1);
    gl.uniform1i(uniform("isBound"), Boolean(this.nodes));
    gl.uniform1f(uniform("floorHeight"), this.floor);
    gl.uniform1f(uniform("highestStress"), status.stress ? this.highestStress : 0);
    gl.uniform4fv(uniform("grabbed"), hand ? [...hand.rest, this.shape.grabRadius] : [0, 0, 0, 0]);
    gl.uniform3fv(uniform("toEye"), camera.back);
    gl.activeTexture(gl.TEXTURE1);
    gl.bindTexture(gl.TEXTURE_2D, this.nodeTexture);
    gl.activeTexture(gl.TEXTURE0);
    for (const isShadow of [true, false]) {
      gl.uniform1i(uniform("isShadow"), isShadow);
      if (!isShadow) gl.enable(gl.DEPTH_TEST);
      for (const part of this.parts) {
        gl.uniform1i(uniform("isTextured"), Boolean(part.texture));
        gl.bindTexture(gl.TEXTURE_2D, part.texture ?? null);
        gl.bindVertexArray(part.array);
        gl.drawElements(gl.TRIANGLES, part.triangles.length, gl.UNSIGNED_INT, 0);
      }
    }
  }
}
