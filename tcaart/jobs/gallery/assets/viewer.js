// Draws a sampled solid by marching rays through its signed distance, held in a 3D texture, and a
// mesh as its own triangles, lit by that texture. z is up, the box is centred, and lengths are in
// radii of the object.
//
// `tcaartViewer(gl)` takes a WebGL2 context, and touches nothing on the page but its canvas. It is a
// classic script, since a gallery must open from disk. types.d.ts describes what it returns.
"use strict";
window.tcaartViewer = (() => {
  const VERTEX = `#version 300 es
layout(location = 0) in vec3 share;
layout(location = 1) in vec4 normal;
layout(location = 2) in vec4 vertexColour;
uniform vec3 halfBox, eye, middle, right, up;
uniform vec2 screen;
uniform float pixel, inTriangles;
out vec3 meshPlace;
out vec4 meshNormal;  // and whether it is cut
out vec4 meshColour;

void main() {
  meshPlace = (2. * share - 1.) * halfBox;
  meshNormal = normal;
  meshColour = vec4(pow(vertexColour.rgb, vec3(2.2)), vertexColour.a);
  vec3 ahead = cross(up, right), from = meshPlace - middle, aside = eye - middle;
  float nearer = dot(from, ahead), w = 1. + nearer / dot(middle - eye, ahead);
  vec2 at = vec2(dot(from, right), dot(from, up)) + (w - 1.) * vec2(dot(aside, right), dot(aside, up));
  gl_Position = inTriangles > 0. ? vec4(at / pixel / screen * 2., nearer / 4., w)
              : vec4(gl_VertexID == 1 ? 3. : -1., gl_VertexID == 2 ? 3. : -1., 0, 1);
}`;

  // It is compiled for each kind of solid, which defines IS_MESH, IS_METAL, IS_GLASS and HAS_BULB as
  // 0 or 1. Without the branches of the other kinds it compiles and draws far sooner.
  const FRAGMENT = `
precision highp float;
uniform highp sampler3D samples, tint, ramps, room;
uniform vec3 halfBox, eye, middle, right, up, lamp, background, lampColour, skyColour, bulb, bulbColour;
uniform vec3 notch;  // Along each axis, the side of the middle that is cut away: 1, -1, or 0 for either.
uniform vec4 plane;  // What lies beyond it is cut away.
uniform vec2 screen, dyed;
uniform float reach, soft, cell, pixel, sheet, twoTone, inlaid, overhang, exposure, inTriangles;
uniform float gloss, roughness, metal, key, sky, glow, edge, glass, wax;  // Of the material.
in vec3 meshPlace;
in vec4 meshNormal, meshColour;
out vec4 colour;

// At a place from 0 to 1 along each side, where the outer samples lie.
vec3 look(highp sampler3D grid, vec3 place) {
  vec3 shape = vec3(textureSize(grid, 0));
  return textureLod(grid, (place * (shape - 1.) + .5) / shape, 0.).rgb;
}

// The depths below the pattern's surface and the envelope's.
vec2 depths(vec3 p) {
  return (look(samples, p / halfBox * .5 + .5).rg * 2. - 1.) * reach;
}

// How far outside the cutaway a point lies along each axis.
vec3 gaps(vec3 p) { return mix(-notch * p, vec3(-9), equal(notch, vec3(0))); }

float clearance(vec3 p) {
  vec3 gap = gaps(p);
  return notch == vec3(0) ? 9. : max(gap.x, max(gap.y, gap.z));
}

float uncut(vec2 d) {
  return twoTone > 0. ? d.y : min(sheet > 0. ? .45 * cell - abs(d.x) : d.x, d.y);
}

float depth(vec3 p) { return min(uncut(depths(p)), clearance(p)); }

// Where a ray enters and leaves what is left of the box, and the face that it enters by.
vec2 span(vec3 from, vec3 ray, out vec3 face) {
  ray += vec3(equal(ray, vec3(0))) * 1e-7;
  vec3 a = (-sign(ray) * halfBox - from) / ray, b = (sign(ray) * halfBox - from) / ray;
  vec2 t = vec2(max(a.x, max(a.y, a.z)), min(b.x, min(b.y, b.z)));
  face = normalize(-sign(ray) * step(t.x, a));
  float slope = dot(ray, plane.xyz), meets = (plane.w - dot(from, plane.xyz)) / slope;
  if (slope >= 0.) t.y = min(t.y, meets);
  else if (meets > t.x) { t.x = meets; face = plane.xyz; }
  return t;
}

// The depth in what is left of the solid, anywhere.
float bounded(vec3 p) {
  vec3 within = halfBox - abs(p);
  float bounds = min(min(within.x, min(within.y, within.z)), plane.w - dot(p, plane.xyz));
  return min(depth(p), bounds);
}

// 0 in the open and 1 in the solid, softly.
float filled(vec3 p) { return smoothstep(-soft, soft, bounded(p)); }

vec3 normalAt(vec3 p) {
  vec2 e = vec2(cell, -cell) * .6;
  return -normalize(e.xyy * bounded(p + e.xyy) + e.yyx * bounded(p + e.yyx) + e.yxy * bounded(p + e.yxy)
                    + e.xxx * bounded(p + e.xxx) + 1e-9);
}

// How far it is to the next surface, from the void (side 1) or the solid (-1); or -1 if none is met.
float probe(vec3 p, vec3 way, float side, int steps) {
  vec3 face;
  float t = 0., last = 0., before = -1e-6, end = side > 0. ? span(p, way, face).y : 9.;
  for (int i = 0; i < steps && t < end; i++) {
    float here = side * bounded(p + t * way);
    if (here > 0. && i > 0) return mix(last, t, before / (before - here));
    last = t;
    before = min(here, -1e-6);
    t += max(-here, .6 * cell);
  }
  return -1.;
}

// The room's light from one way: sharp at 0, and broad at 1.
vec3 around(vec3 way, float blur) {
  vec2 turned = vec2(dot(way.xy, right.xy), way.y * right.x - way.x * right.y);
  vec3 held = look(room, vec3(.5 + turned / sqrt(8. * max(1. + way.z, 1e-6)), blur));
  return held / max(1. - held, .01);
}

float openness(vec3 p, vec3 n) {
  vec3 u = normalize(cross(n, vec3(.36, .48, .8)) + 1e-5), v = cross(n, u);
  float blocked = 0.;
  for (float i = 0.; i < 16. && soft > 0.; i++) {
    vec3 way = normalize(n + cos(2.4 * i) * u + sin(2.4 * i) * v);
    blocked += filled(p + way * (1.3 * reach + .016 * i));
  }
  return exp(-.19 * blocked);
}

float lit(vec3 p, vec3 n) {
  float blocked = 0.;
  for (float i = 1.; i < 25. && soft > 0.; i++) blocked += filled(p + n * reach + lamp * .022 * i);
  return exp(-mix(.55, .14, wax) * blocked);
}

// These four follow shading.py, metal_and_glass.py and bulb_light.py, with the light gathered here
// and not beforehand.
vec3 scattered(vec3 p, vec3 n, vec3 ray, vec3 paint, float open, float isCut) {
  open *= .78 + .22 * n.z;
  float facing = dot(n, lamp), reached = lit(p, n), seen = key * max(facing, 0.) * reached;
  float halfway = dot(n, normalize(lamp - ray)), width = pow(roughness, 4.);
  float gleam = seen * width / (4. * pow(halfway * halfway * (width - 1.) + 1., 2.));
  float cosine = clamp(-dot(n, ray), 0., 1.), grazing = (1. - cosine) * (1. - cosine);
  vec3 mirrored = reflect(ray, n);
  float glaze = open * (.75 + .55 * mirrored.z + 2.2 * smoothstep(0., 1., (dot(mirrored, lamp) - .85) / roughness + .3));
  float white = edge < 0. ? 0. : smoothstep(.4, .85, dot(paint, vec3(.3, .55, .15))) * mix(1., .35, isCut);
  float ambient = mix(glow, 1., open), fill = sky * (1. - white * (.46 - .08 * facing));
  vec3 light = seen * (1. - .16 * white) * lampColour + fill * skyColour * ambient / (1. - (.55 - .25 * white) * paint * (1. - ambient));
  vec3 deep = paint * paint / max(pow(max(paint.r, max(paint.g, paint.b)), 2.), 1e-6);
  light *= 1. - wax * (.3 + .7 * (1. - deep) * (1. - ambient));
  light += wax * key * .5 * (reached * (1. - max(facing, 0.)) + 1. - ambient) * lampColour * deep * deep;
  light = paint * (light + max(edge, 0.) * grazing * open * exposure);
  light *= 1. + min(edge, 0.) * clamp((.4 - cosine) * 12., 0., .96) * (1. - isCut);
  return light + exposure * gloss * (.08 * gleam + (.04 + .45 * grazing * grazing) * glaze);
}

vec3 ofMetal(vec3 p, vec3 n, vec3 ray, vec3 paint, float open, float isCut) {
  vec3 way = reflect(ray, n), start = p + .4 * cell * n, seen = around(way, 0.) * min(.25 + 1.5 * open, 1.);
  float far = probe(start, way, 1., 32);
  if (far >= 0.) {
    vec3 there = start + far * way, facing = normalAt(there);
    vec3 dye = look(tint, there / halfBox * .5 + .5), other = mix(look(ramps, vec3(dye.r, 0, 0)), dye, dyed.x);
    vec3 bounced = other * around(reflect(way, facing), 1.) * mix(.3 * other, vec3(1), .15 + .65 * open);
    seen = mix(seen, bounced, smoothstep(0., roughness, -dot(way, facing)));
  }
  seen = mix(seen, around(normalize(way + n), 1.) * (.1 + .85 * open), 1.03 - metal + .14 * isCut);
  return mix(paint, vec3(1), pow(clamp(1. + dot(n, ray), 0., 1.), 5.)) * seen;
}

vec3 bent(vec3 way, vec3 n, float ratio) {
  float cosine = -dot(way, n);
  return normalize(way + (cosine - sqrt(max(1. - ratio * ratio * (1. - cosine * cosine), .04)) / ratio) * n);
}

vec3 ofGlass(vec3 p, vec3 n, vec3 ray, vec3 paint) {
  vec3 outer = around(reflect(ray, n), 0.), way = bent(ray, n, 1. / 1.45), inner = vec3(0);
  float front = .07 + .93 * pow(clamp(1. + dot(ray, n), 0., 1.), 3.), passed = 1., through = 0.;
  for (float side = -1.; side < 2.; side += 2.) {
    p -= .2 * cell * n;
    float far = probe(p, way, side, 32);
    if (far < 0.) { through += side < 0. ? .5 : 0.; break; }
    p += far * way;
    n = side * normalAt(p);
    float share = .05 + .75 * smoothstep(-.85, -.15, dot(way, n));
    inner += passed * share * around(reflect(way, n), 0.);
    passed *= 1. - share;
    through += side < 0. ? far : .08;
    way = bent(way, n, pow(1.45, -side));
  }
  vec3 behind = mix(background, around(way, 1.), min(.12 + 1.2 * (1. - dot(way, ray)), .8));
  return mix((passed * behind + inner) * pow(paint + 1e-5, vec3(.3 + through / .22)), outer, front);
}

vec3 fromBulb(vec3 p, vec3 n, vec3 paint, float open) {
  float far = distance(p, bulb) + 1e-6;
  vec3 way = (p - bulb) / far, deep = paint / (max(paint.r, max(paint.g, paint.b)) + 1e-6);
  float facing = -dot(way, n), first = probe(bulb, way, 1., 160);
  float seen = max(facing, 0.) * (first < 0. ? 1. : 1. - smoothstep(.025, .065, far - first));
  float light = 1.6 * seen * (1. - .7 * max(metal, glass))
              + 1.2 * pow(1. - open, 2.) * smoothstep(-1.25, .4, facing) * (1. - .7 * glass);
  float through = .02 * (1. - metal) + .3 * wax + .03 * glass;
  return bulbColour * 1.3 / (.2 + far * far) * (paint * (light + through * deep * deep) + .06 * light);
}

// A sampled solid's normal at a place on it, and whether that is cut.
vec4 surfaceAt(vec3 p, vec3 face, bool onFace) {
  vec2 d = depths(p), e = vec2(cell, 0);
  if (!onFace && clearance(p) < uncut(d)) {
    onFace = true;
    face = normalize(notch * step(clearance(p), gaps(p)));
  }
  vec2 dx = depths(p + e.xyy) - depths(p - e.xyy), dy = depths(p + e.yxy) - depths(p - e.yxy),
       dz = depths(p + e.yyx) - depths(p - e.yyx);
  bool onEnvelope = twoTone > 0. || (sheet == 0. && d.y < d.x);
  vec3 slope = onEnvelope ? vec3(dx.y, dy.y, dz.y) : vec3(dx.x, dy.x, dz.x);
  vec3 n = onFace ? face : -normalize(slope + 1e-9);
  if (sheet > 0. && !onFace && d.x > 0.) n = -n;
  return vec4(n, twoTone > 0. ? 1. - smoothstep(-.1 * cell, .1 * cell, d.x)
                              : float(sheet > 0. ? d.x < 0. : onFace || onEnvelope));
}

vec3 shade(vec3 p, vec3 ray, vec3 n, float isCut) {
  vec3 dye = look(tint, p / halfBox * .5 + .5);
  float along = dye.r;
  if (n.z < overhang && p.z > cell - halfBox.z) along = max(along, .333);
  vec3 paint = mix(look(ramps, vec3(along, isCut, 0)), dye, mix(dyed.x, dyed.y, isCut));
  paint = mix(paint, meshColour.rgb, meshColour.a);

  float open = openness(p, n);
#if IS_METAL
  vec3 light = ofMetal(p, n, ray, paint, open, isCut);
#elif IS_GLASS
  vec3 light = ofGlass(p, n, ray, paint);
#else
  vec3 light = scattered(p, n, ray, paint, open, isCut);
#endif
#if HAS_BULB
  light += fromBulb(p, n, paint, open);
#endif
  return light / pow(1. + pow(light, vec3(6)), vec3(1. / 6.));
}

// The bulb's pattern on the wall and the table.
vec3 thrown(vec3 from, vec3 ray) {
  vec3 back = vec3(-right.y, right.x, 0);
  float t = (1.25 + dot(bulb - from, back)) / max(dot(ray, back), 1e-6), gap = 1.25;
  float down = (-halfBox.z - from.z) / ray.z;
  if (ray.z < 0. && eye.z > -halfBox.z && down < t) { t = down; gap = max(bulb.z + halfBox.z, .15); }
  vec3 away = from + t * ray - bulb;
  float far = length(away), free = float(probe(bulb, away / far, 1., 160) < 0.);
  float light = gap / (far * far * far) * (.8 * free + .09);
  return bulbColour * light / (1. + light);
}

void main() {
  vec2 at = (gl_FragCoord.xy - screen / 2.) * pixel;
  vec3 from = middle + at.x * right + at.y * up, ray = normalize(from - eye), face, light = background;
  vec2 t = span(from, ray, face);
  float far = t.x, near = far;
  bool hit = false;
  vec3 p;
  vec4 surface;
#if IS_MESH
  if (inTriangles > 0.) {
    if (dot(meshPlace, plane.xyz) > plane.w) discard;
    // A solid's triangle is seen from behind only through the cutting plane, which then shows in its place.
    bool isSeen = gl_FrontFacing || sheet > 0.;
    hit = true;
    far = isSeen ? dot(meshPlace - from, ray) : t.x;
    p = from + far * ray;
    surface = isSeen ? vec4(normalize(meshNormal.xyz) * (gl_FrontFacing ? 1. : -1.), meshNormal.w)
                     : vec4(face, max(meshNormal.w, 1. - twoTone));
    if (inlaid > 0.) {
      float edge = min(.7 * pixel, .1 * cell);
      surface.w = 1. - smoothstep(-edge, edge, depths(p).x);
    }
  }
#else
  for (int i = 0; i < 700 && t.x < t.y; i++) {
    float d = depth(from + far * ray);
    hit = d > 0.;
    if (hit || far >= t.y) break;
    near = far;
    far = min(far + max(-.7 * d, .3 * cell), t.y);
  }
  if (hit) {
    bool onFace = far == t.x;
    for (int i = 0; i < 7; i++) {
      float between = (near + far) / 2.;
      if (depth(from + between * ray) > 0.) far = between; else near = between;
    }
    p = from + (onFace ? far : near) * ray;
    surface = surfaceAt(p, face, onFace);
  }
#endif
  if (hit) light = shade(p, ray, surface.xyz, surface.w);
#if HAS_BULB
  if (!hit) light += thrown(from, ray);
  if (!hit || far > dot(bulb - from, ray))
    light += 4. * bulbColour * (1. - smoothstep(.05, .08, length(cross(bulb - from, ray))));
#endif
  colour = vec4(mix(1.055 * pow(light, vec3(1. / 2.4)) - .055, 12.92 * light, step(light, vec3(.0031308))), 1);
}`;

  const DISTANCE = { perspective: 4.6, orthographic: 1000 };
  const FILL = 0.84;
  const MOST_PIXELS = 1800;
  const SLOW_MS = 45;
  const REST_MS = 180;
  const RADIANS = Math.PI / 180;
  const SAMPLERS = ["samples", "tint", "ramps", "room"];
  const SIDES = { front: [0, -1, 0], side: [1, 0, 0], top: [0, 0, 1] };

  /** @type {(value: number, low: number, high: number) => number} */
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  /** @type {(a: number[], b: number[]) => number} */
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  /** @type {(from: number[], far: number, way: number[]) => number[]} */
  const moved = (from, far, way) => from.map((x, axis) => x + far * way[axis]);
  /** @type {(values: number[]) => number[]} */
  const ends = (values) => [Math.min(...values), Math.max(...values)];

  /** @type {(azimuth: number, elevation: number) => number[]} */
  function towards(azimuth, elevation) {
    const [a, e] = [azimuth * RADIANS, elevation * RADIANS];
    return [Math.sin(a) * Math.cos(e), -Math.cos(a) * Math.cos(e), Math.sin(e)];
  }

  /** @param {Texture["bytes"]} bytes */
  async function bytesOf(bytes) {
    if (typeof bytes !== "string") return bytes;
    const packed = Uint8Array.from(atob(bytes), (letter) => letter.charCodeAt(0));
    const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
    return new Uint8Array(await new Response(stream).arrayBuffer());
  }

  /** Its centre and radius in millimetres, and its hull's points from that centre, in radii.
   * @type {(solid: Solid) => {centre: number[], radius: number, hull: number[][]}} */
  function extentOf(solid) {
    const points = solid.hull.map((shares) => shares.map((share, axis) => (share - 0.5) * solid.size[axis]));
    const centre = [0, 1, 2].map((axis) => ends(points.map((p) => p[axis])).reduce((a, b) => a + b) / 2);
    const offsets = points.map((point) => moved(point, -1, centre));
    const radius = Math.max(...offsets.map((offset) => Math.hypot(...offset))) || 1;
    return { centre, radius, hull: offsets.map((offset) => offset.map((x) => x / radius)) };
  }

  /** @param {Solid} solid */
  function definitionsFor({ mesh, material, bulb }) {
    const kind = { IS_MESH: mesh, IS_METAL: material.metal > 0, IS_GLASS: material.glass > 0, HAS_BULB: bulb };
    return Object.entries(kind)
      .map(([name, holds]) => `#define ${name} ${holds ? 1 : 0}`)
      .join("\n");
  }

  /** @type {(gl: WebGL2RenderingContext, definitions: string) => WebGLProgram} */
  function compile(gl, definitions) {
    const program = gl.createProgram();
    for (const [kind, source] of new Map([
      [gl.VERTEX_SHADER, VERTEX],
      [gl.FRAGMENT_SHADER, `#version 300 es\n${definitions}${FRAGMENT}`],
    ])) {
      const shader = /** @type {WebGLShader} */ (gl.createShader(kind));
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(`${gl.getProgramInfoLog(program)}`);
    gl.useProgram(program);
    for (const [unit, name] of SAMPLERS.entries()) gl.uniform1i(gl.getUniformLocation(program, name), unit);
    return program;
  }

  /** Makes the textures that `upload` fills.
   * @param {WebGL2RenderingContext} gl */
  function bindTextures(gl) {
    for (const unit of SAMPLERS.keys()) {
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.bindTexture(gl.TEXTURE_3D, gl.createTexture());
      gl.texParameteri(gl.TEXTURE_3D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
      for (const wrap of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T, gl.TEXTURE_WRAP_R]) {
        gl.texParameteri(gl.TEXTURE_3D, wrap, gl.CLAMP_TO_EDGE);
      }
    }
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
  }

  /** Three channels are a colour, which the shader gets in linear light.
   * @type {(gl: WebGL2RenderingContext, unit: number, texture: Texture, bytes: Uint8Array) => void} */
  function upload(gl, unit, { shape: [x, y, z], channels }, bytes) {
    const [stored, given] = [
      [gl.R8, gl.RED],
      [gl.RG8, gl.RG],
      [gl.SRGB8, gl.RGB],
    ][channels - 1];
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.texImage3D(gl.TEXTURE_3D, 0, stored, x, y, z, 0, given, gl.UNSIGNED_BYTE, bytes);
  }

  /** Makes the vertex array that `uploadMesh` fills.
   * @param {WebGL2RenderingContext} gl */
  function vertexArray(gl) {
    const [array, vertices, colours] = [gl.createVertexArray(), gl.createBuffer(), gl.createBuffer()];
    gl.bindVertexArray(array);
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
    gl.bindBuffer(gl.ARRAY_BUFFER, colours);
    gl.vertexAttribPointer(2, 4, gl.UNSIGNED_BYTE, true, 4, 0);
    gl.vertexAttrib4f(2, 0, 0, 0, 0);
    gl.bindBuffer(gl.ARRAY_BUFFER, vertices);
    gl.vertexAttribPointer(0, 3, gl.UNSIGNED_SHORT, true, 12, 0);
    gl.vertexAttribPointer(1, 4, gl.BYTE, true, 12, 8);
    for (const attribute of [0, 1]) gl.enableVertexAttribArray(attribute);
    return { array, vertices, colours };
  }

  /** Returns the number of corners to draw.
   * @type {(gl: WebGL2RenderingContext, triangles: ReturnType<typeof vertexArray>, mesh: Uint8Array[]) => number} */
  function uploadMesh(gl, triangles, [vertices, faces]) {
    gl.bindVertexArray(triangles.array);
    gl.disableVertexAttribArray(2);
    gl.bindBuffer(gl.ARRAY_BUFFER, triangles.vertices);
    gl.bufferData(gl.ARRAY_BUFFER, vertices, gl.STATIC_DRAW);
    gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, faces, gl.STATIC_DRAW);
    return faces.length / 4;
  }

  return (gl, { finest = 2, drawn = () => {}, aspect, lampFollows } = {}) => {
    const canvas = /** @type {HTMLCanvasElement} */ (gl.canvas);
    /** @type {Record<string, WebGLProgram>} */
    const programs = {};
    /** @type {WebGLProgram} */
    let program;
    bindTextures(gl);
    const triangles = vertexArray(gl);
    /** @type {(name: string, ...values: number[]) => void} */
    const set = (name, ...values) => {
      const setter = [gl.uniform1fv, gl.uniform2fv, gl.uniform3fv, gl.uniform4fv][values.length - 1];
      setter.call(gl, gl.getUniformLocation(program, name), values);
    };

    /** @type {Camera} */
    let camera = { azimuth: 0, elevation: 0, zoom: 1, projection: "perspective" };
    let halfBox = [0, 0, 0];
    let centre = [0, 0, 0];
    let hull = [centre];
    let lampAt = [0, 0];
    let firstElevation = 0;
    let cut = { way: SIDES.front, share: 0 };
    let corners = 0;
    let isAsked = false;
    let resting = 0;
    let density = 1;

    // The solid is fitted as camera.py fits it in its picture.
    function view() {
      const { azimuth, elevation, zoom } = camera;
      const [back, right, up] = [
        [0, elevation],
        [90, 0],
        [0, elevation + 90],
      ].map(([a, e]) => towards(azimuth + a, e));
      const far = DISTANCE[camera.projection];
      const width = Math.min(canvas.clientWidth, aspect ? canvas.clientHeight * aspect : Infinity);
      const height = aspect ? width / aspect : canvas.clientHeight;
      const eye = moved(centre, far, back);
      const [xs, ys] = [right, up].map((way) => ends(hull.map((p) => (dot(p, way) * far) / (far - dot(p, back)))));
      const middle = moved(moved(centre, (xs[0] + xs[1]) / 2, right), (ys[0] + ys[1]) / 2, up);
      const pixel = Math.max((xs[1] - xs[0]) / width, (ys[1] - ys[0]) / height) / (FILL * zoom);
      return { eye, middle, back, right, up, pixel };
    }

    // How far along its way the cutting plane lies.
    function cutAt() {
      const half = Math.abs(dot(halfBox, cut.way));
      return cut.share ? half * (1 - 2 * cut.share) : 2 * half + 1;
    }

    /** @param {number} fineness */
    function draw(fineness) {
      const longest = Math.max(canvas.clientWidth, canvas.clientHeight);
      if (!longest || !halfBox[0]) return;
      const scale = Math.min(fineness, MOST_PIXELS / longest);
      const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) => Math.ceil(n * scale));
      if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
      const { eye, middle, right, up, pixel } = view();
      const raised = lampFollows ? 0.6 * (camera.elevation - firstElevation) : 0;
      const lamp = towards(camera.azimuth + lampAt[0], lampAt[1] + raised);
      gl.viewport(0, 0, width, height);
      set("screen", width, height);
      set("pixel", pixel / scale);
      set("plane", ...cut.way, cutAt());
      for (const [name, vector] of Object.entries({ eye, middle, right, up, lamp })) set(name, ...vector);
      gl.disable(gl.DEPTH_TEST);
      gl.bindVertexArray(null);
      set("inTriangles", 0);
      gl.drawArrays(gl.TRIANGLES, 0, 3);
      if (!corners) return;
      gl.enable(gl.DEPTH_TEST);
      gl.clear(gl.DEPTH_BUFFER_BIT);
      gl.bindVertexArray(triangles.array);
      set("inTriangles", 1);
      gl.drawElements(gl.TRIANGLES, corners, gl.UNSIGNED_INT, 0);
    }

    // Draws coarsely enough to keep up while things move, and finely once they rest.
    function redraw() {
      clearTimeout(resting);
      if (isAsked) return;
      isAsked = true;
      requestAnimationFrame((began) => {
        isAsked = false;
        draw(density);
        drawn();
        resting = setTimeout(() => draw(density < 0.6 ? 1 : Math.max(devicePixelRatio, finest)), REST_MS);
        requestAnimationFrame((ended) => {
          density = clamp(density * (ended - began > SLOW_MS ? 0.75 : 1.03), 0.25, devicePixelRatio);
        });
      });
    }

    new ResizeObserver(redraw).observe(canvas);

    /** @type {Viewer} */
    const viewer = {
      async show(solid) {
        const textures = [solid.depths, solid.tint, solid.ramps, solid.room];
        const bytes = await Promise.all(textures.map((texture) => bytesOf(texture.bytes)));
        const mesh = solid.mesh && (await Promise.all([solid.mesh.vertices, solid.mesh.faces].map(bytesOf)));
        corners = mesh ? uploadMesh(gl, triangles, mesh) : 0;
        const definitions = definitionsFor(solid);
        programs[definitions] ??= compile(gl, definitions);
        program = programs[definitions];
        gl.useProgram(program);
        for (const [unit, texture] of textures.entries()) upload(gl, unit, texture, bytes[unit]);
        const { radius, ...extent } = extentOf(solid);
        halfBox = solid.size.map((mm) => mm / 2 / radius);
        centre = extent.centre.map((mm) => mm / radius);
        hull = extent.hull;
        set("halfBox", ...halfBox);
        set("reach", solid.reach / radius);
        set("soft", solid.soft / radius);
        set("cell", Math.max(...halfBox.map((half, axis) => (2 * half) / (solid.depths.shape[axis] - 1))));
        set("sheet", +solid.open);
        set("twoTone", +solid.twoTone);
        set("inlaid", solid.inlaid ? 1 : 0);
        set("dyed", ...(solid.dyed ?? [false, false]).map(Number));
        set("notch", ...solid.notch);
        set("overhang", solid.overhang);
        set("background", ...solid.background);
        lampAt = solid.lamp;
        firstElevation = solid.camera.elevation;
        set("lampColour", ...solid.lampColour);
        set("skyColour", ...solid.skyColour);
        set("exposure", solid.exposure);
        if (solid.bulb) {
          set("bulb", ...solid.bulb.place.map((share, axis) => (2 * share - 1) * halfBox[axis]));
          set("bulbColour", ...solid.bulb.colour);
        }
        for (const [name, value] of Object.entries(solid.material)) set(name, value);
        redraw();
      },
      colour(vertices) {
        gl.bindVertexArray(triangles.array);
        gl.bindBuffer(gl.ARRAY_BUFFER, triangles.colours);
        gl.bufferData(gl.ARRAY_BUFFER, vertices, gl.DYNAMIC_DRAW);
        gl.enableVertexAttribArray(2);
        redraw();
      },
      camera: () => camera,
      aim(changes) {
        camera = { ...camera, ...changes };
        redraw();
      },
      turn(round, over) {
        viewer.aim({ azimuth: camera.azimuth + round, elevation: clamp(camera.elevation + over, -90, 90) });
      },
      zoom(factor) {
        viewer.aim({ zoom: clamp(camera.zoom * factor, 0.5, 8) });
      },
      cut(side, share) {
        cut = { way: SIDES[side], share };
        redraw();
      },
      rayAt(x, y) {
        const { eye, middle, right, up, pixel } = view();
        const across = moved(middle, (x - canvas.clientWidth / 2) * pixel, right);
        const from = moved(across, (canvas.clientHeight / 2 - y) * pixel, up);
        const ray = moved(from, -1, eye).map((part) => part || 1e-9);
        const slabs = halfBox.map((half, axis) => ends([-half, half].map((at) => (at - from[axis]) / ray[axis])));
        const meets = (cutAt() - dot(from, cut.way)) / dot(ray, cut.way);
        slabs.push(dot(ray, cut.way) > 0 ? [-Infinity, meets] : [meets, Infinity]);
        const span = [Math.max(...slabs.map(([near]) => near)), Math.min(...slabs.map(([, far]) => far))];
        if (span[0] >= span[1]) return null;
        return span.flatMap((far) => moved(from, far, ray).map((at, axis) => at / halfBox[axis] / 2 + 0.5));
      },
      placeOf(shares) {
        const { eye, middle, back, right, up, pixel } = view();
        const ray = shares.map((share, axis) => (2 * share - 1) * halfBox[axis] - eye[axis]);
        const on = moved(moved(eye, -DISTANCE[camera.projection] / dot(ray, back), ray), -1, middle);
        return [canvas.clientWidth / 2 + dot(on, right) / pixel, canvas.clientHeight / 2 - dot(on, up) / pixel];
      },
    };
    return viewer;
  };
})();
