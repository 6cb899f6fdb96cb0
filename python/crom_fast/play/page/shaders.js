export const RAMP = [[40, 70, 160], [70, 170, 200], [245, 220, 90], [215, 50, 35]];
export const NODES_ACROSS = 256;
export const SKY = [0.955, 0.965, 0.975];

const HEAD = `#version 300 es
precision highp float;
const vec3 light = normalize(vec3(0.35, 1, 0.45));
`;

// A node has four texels, as scene.py lays them out.
export const BODY_VERTEX = HEAD + `
in vec3 rest, normals;
in vec4 colours, corners, weights;
in vec2 uv;
uniform mat4 view;
uniform highp sampler2D nodes;
uniform bool isBound, isShadow;
uniform float floorHeight;
out vec3 restPlace, normal;
out vec4 colour;
out vec2 texturePlace;
out float stress, held;

vec4 texel(int corner, int part) {
  int node = int(corners[corner]);
  return texelFetch(nodes, ivec2(4 * (node % ${NODES_ACROSS}) + part, node / ${NODES_ACROSS}), 0);
}

void main() {
  vec3 place = rest;
  mat3 slope = mat3(1);
  stress = held = 0.0;
  if (isBound) {
    place = vec3(0), slope = mat3(0);
    vec4 inside = max(weights, 0.0) / dot(max(weights, 0.0), vec4(1));
    for (int k = 0; k < 4; ++k) {
      vec4 node = texel(k, 0), first = texel(k, 1);
      place += weights[k] * node.xyz;
      slope += inside[k] * mat3(first.xyz, texel(k, 2).xyz, texel(k, 3).xyz);
      stress += inside[k] * node.w, held += inside[k] * first.w;
    }
  }
  normal = mat3(cross(slope[1], slope[2]), cross(slope[2], slope[0]), cross(slope[0], slope[1])) * normals;
  if (isShadow) place -= (place.y - floorHeight) / light.y * light;
  restPlace = rest, colour = colours, texturePlace = uv;
  gl_Position = view * vec4(place, 1);
}`;

export const BODY_FRAGMENT = HEAD + `
in vec3 restPlace, normal;
in vec4 colour;
in vec2 texturePlace;
in float stress, held;
uniform sampler2D image;
uniform bool isShadow, isTextured;
uniform float highestStress;
uniform vec4 grabbed;
uniform vec3 toEye;
out vec4 pixel;
const vec3 ramp[4] = vec3[](${RAMP.map((colour) => `vec3(${colour}) / 255.0`)});

void main() {
  if (isShadow) { pixel = vec4(0.78, 0.79, 0.81, 1); return; }
  vec3 albedo = colour.rgb * (isTextured ? texture(image, texturePlace).rgb : vec3(1));
  if (highestStress > 0.0) {
    float at = 3.0 * min(stress / highestStress, 0.999);
    albedo = pow(mix(ramp[int(at)], ramp[int(at) + 1], fract(at)), vec3(2.2));
  } else {
    float taken = grabbed.w > 0.0 ? 1.0 - smoothstep(0.8, 1.0, distance(restPlace, grabbed.xyz) / grabbed.w) : 0.0;
    albedo = mix(albedo, vec3(0.85, 0.2, 0.02), 0.6 * max(taken, smoothstep(0.6, 0.9, held)));
  }
  vec3 facing = normalize(normal);
  if (dot(facing, toEye) < -0.3) facing = -facing;
  float lit = 0.25 + 0.45 * max(dot(facing, light), 0.0) + 0.45 * max(dot(facing, toEye), 0.0);
  pixel = vec4(pow(albedo * lit, vec3(1.0 / 2.2)), 1);
}`;

export const FLOOR_VERTEX = HEAD + `
uniform mat4 view;
uniform vec3 middle;
out vec2 place, fromMiddle;

void main() {
  fromMiddle = 2.0 * vec2(gl_VertexID % 2, gl_VertexID / 2) - 1.0;
  place = middle.xz + 9.0 * fromMiddle;
  gl_Position = view * vec4(place.x, middle.y, place.y, 1);
}`;

// Its lines are half a metre apart.
export const FLOOR_FRAGMENT = HEAD + `
in vec2 place, fromMiddle;
out vec4 pixel;

void main() {
  vec2 gaps = abs(fract(2.0 * place + 0.5) - 0.5) / fwidth(2.0 * place);
  float grey = mix(0.8, 0.9, min(min(gaps.x, gaps.y), 1.0));
  pixel = vec4(mix(vec3(grey), vec3(${SKY}), smoothstep(0.2, 1.0, length(fromMiddle))), 1);
}`;
