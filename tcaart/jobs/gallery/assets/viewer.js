// Draws a solid by marching rays through its depth, held in a 3D texture. z is up, the box is
// centred, and lengths are in radii of the object.
//
// `await tcaartViewer(gl, solid)` takes a WebGL2 context and what texture.py's `data` gives, and
// returns `turn`, `zoom`, `cut` and `reset`. It touches nothing on the page but the canvas.
"use strict";
window.tcaartViewer = (() => {
  const VERTEX = `#version 300 es
void main() { gl_Position = vec4(gl_VertexID == 1 ? 3. : -1., gl_VertexID == 2 ? 3. : -1., 0, 1); }`;

  const FRAGMENT = `#version 300 es
precision highp float;
uniform highp sampler3D samples, tint, ramps;
uniform vec3 halfBox, eye, right, up, background;
uniform vec3 notch;  // Along each axis, the side of the middle that is cut away: 1, -1, or 0 for either.
uniform vec4 plane;  // What lies beyond it is cut away.
uniform vec2 screen;
uniform float reach, soft, cell, pixel, sheet, twoTone, overhang;
uniform float gloss, glow, edge;  // Of the material.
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

// 0 in the open and 1 in the solid, softly.
float filled(vec3 p) {
  vec3 within = halfBox - abs(p);
  float bounds = min(min(within.x, min(within.y, within.z)), plane.w - dot(p, plane.xyz));
  return smoothstep(-soft, soft, min(depth(p), bounds));
}

float openness(vec3 p, vec3 n) {
  vec3 u = normalize(cross(n, vec3(.36, .48, .8)) + 1e-5), v = cross(n, u);
  float blocked = 0.;
  for (float i = 0.; i < 16.; i++) {
    vec3 way = normalize(n + cos(2.4 * i) * u + sin(2.4 * i) * v);
    blocked += filled(p + way * (1.3 * reach + .016 * i));
  }
  return exp(-.19 * blocked);
}

float lit(vec3 p, vec3 n, vec3 lamp) {
  float blocked = 0.;
  for (float i = 1.; i < 25.; i++) blocked += filled(p + n * reach + lamp * .022 * i);
  return exp(-.55 * blocked);
}

vec3 shade(vec3 p, vec3 ray, vec3 face, bool onFace) {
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

  float along = look(tint, p / halfBox * .5 + .5).r;
  if (n.z < overhang && p.z > cell - halfBox.z) along = max(along, .333);
  float isCut = twoTone > 0. ? 1. - smoothstep(-.1 * cell, .1 * cell, d.x)
                             : float(sheet > 0. ? d.x < 0. : onFace || onEnvelope);
  vec3 paint = look(ramps, vec3(along, isCut, 0));

  vec3 lamp = normalize(normalize(eye) * .75 - right * .5 + up * .65);
  float key = max(dot(n, lamp), 0.) * lit(p, n, lamp);
  float open = openness(p, n), sky = (glow + (1. - glow) * open) * (.72 + .28 * dot(n, up));
  float gleam = pow(max(dot(n, normalize(lamp - ray)), 0.), 48.) * key;
  float cosine = clamp(-dot(n, ray), 0., 1.), rim = max(edge, 0.) * (1. - cosine) * (1. - cosine) * open;
  vec3 light = paint * (.68 * key + .62 * sky + rim) + (onFace ? 0. : .44) * gloss * gleam;
  light *= 1. + min(edge, 0.) * clamp((.4 - cosine) * 12., 0., .96) * (1. - isCut);
  return light / pow(1. + pow(light, vec3(6)), vec3(1. / 6.));
}

void main() {
  vec2 at = (gl_FragCoord.xy - screen / 2.) * pixel;
  vec3 ray = normalize(at.x * right + at.y * up - eye), face, light = background;
  vec2 t = span(eye, ray, face);
  float far = t.x, near = far;
  bool hit = false;
  for (int i = 0; i < 700 && t.x < t.y; i++) {
    float d = depth(eye + far * ray);
    hit = d > 0.;
    if (hit || far >= t.y) break;
    near = far;
    far = min(far + max(-.7 * d, .3 * cell), t.y);
  }
  if (hit) {
    bool onFace = far == t.x;
    for (int i = 0; i < 7; i++) {
      float middle = (near + far) / 2.;
      if (depth(eye + middle * ray) > 0.) far = middle; else near = middle;
    }
    light = shade(eye + (onFace ? far : near) * ray, ray, face, onFace);
  }
  colour = vec4(mix(1.055 * pow(light, vec3(1. / 2.4)) - .055, 12.92 * light, step(light, vec3(.0031308))), 1);
}`;

  const DISTANCE = 4.6, MARGIN = 1.1, MOST_PIXELS = 1800, SLOW_MS = 45, REST_MS = 180;
  const SIDES = { front: [0, -1, 0], side: [1, 0, 0], top: [0, 0, 1] };
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const towards = (a, e) => [Math.sin(a) * Math.cos(e), -Math.cos(a) * Math.cos(e), Math.sin(e)];

  async function inflate(text) {
    const packed = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
    const chunks = [], reader = stream.getReader();
    for (let part; !(part = await reader.read()).done; ) chunks.push(part.value);
    return new Uint8Array(await new Blob(chunks).arrayBuffer());
  }

  // Millimetres from the centre to the farthest point of the envelope.
  function radiusOf(size, { shape, bytes }) {
    const [xs, ys, zs] = shape.map((n, axis) =>
      Array.from({ length: n }, (_, i) => ((i / (n - 1) - 0.5) * size[axis]) ** 2));
    let most = 0, index = 1;
    for (const z of zs) for (const y of ys) for (const x of xs) {
      if (bytes[index] > 127) most = Math.max(most, x + y + z);
      index += 2;
    }
    return Math.sqrt(most) || Math.hypot(...size) / 2;
  }

  function compile(gl) {
    const program = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX], [gl.FRAGMENT_SHADER, FRAGMENT]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
    gl.useProgram(program);
    return program;
  }

  // Three channels are a colour, which the shader gets in linear light.
  function upload(gl, unit, { shape, channels, bytes }) {
    const [stored, given] = [[gl.R8, gl.RED], [gl.RG8, gl.RG], [gl.SRGB8, gl.RGB]][channels - 1];
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.bindTexture(gl.TEXTURE_3D, gl.createTexture());
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
    gl.texImage3D(gl.TEXTURE_3D, 0, stored, ...shape, 0, given, gl.UNSIGNED_BYTE, bytes);
    gl.texParameteri(gl.TEXTURE_3D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    for (const axis of "STR") gl.texParameteri(gl.TEXTURE_3D, gl[`TEXTURE_WRAP_${axis}`], gl.CLAMP_TO_EDGE);
  }

  return async (gl, solid) => {
    const unpack = async (texture) => ({ ...texture, bytes: await inflate(texture.bytes) });
    const [samples, tint, ramps] = await Promise.all([solid.depths, solid.tint, solid.ramps].map(unpack));
    const { canvas } = gl, program = compile(gl);
    const set = (name, ...values) =>
      gl[`uniform${values.length}f`](gl.getUniformLocation(program, name), ...values);
    const radius = radiusOf(solid.size, samples), halfBox = solid.size.map((mm) => mm / 2 / radius);
    Object.entries({ samples, tint, ramps }).forEach(([name, texture], unit) => {
      upload(gl, unit, texture);
      gl.uniform1i(gl.getUniformLocation(program, name), unit);
    });
    set("halfBox", ...halfBox);
    set("reach", solid.reach / radius);
    set("soft", solid.soft / radius);
    set("cell", Math.max(...halfBox.map((half, axis) => (2 * half) / (samples.shape[axis] - 1))));
    set("sheet", +solid.open);
    set("twoTone", +solid.twoTone);
    set("notch", ...solid.notch);
    set("overhang", solid.overhang);
    set("background", ...solid.background);
    for (const name of ["gloss", "glow", "edge"]) set(name, solid.material[name]);

    let azimuth, elevation, zoom, asked = false, resting, haste = 1;

    function draw(density) {
      const longest = Math.max(canvas.clientWidth, canvas.clientHeight);
      if (!longest) return;
      const scale = Math.min(density, MOST_PIXELS / longest);
      const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) => Math.ceil(n * scale));
      if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
      gl.viewport(0, 0, width, height);
      set("screen", width, height);
      set("pixel", (2 * MARGIN) / zoom / Math.min(width, height));
      set("eye", ...towards(azimuth, elevation).map((x) => x * DISTANCE));
      set("right", ...towards(azimuth + Math.PI / 2, 0));
      set("up", ...towards(azimuth, elevation + Math.PI / 2));
      gl.drawArrays(gl.TRIANGLES, 0, 3);
    }

    // Draws coarsely enough to keep up while things move, and finely once they rest.
    function redraw() {
      clearTimeout(resting);
      resting = setTimeout(() => draw(haste < 0.6 ? 1 : Math.max(devicePixelRatio, 2)), REST_MS);
      if (asked) return;
      asked = true;
      requestAnimationFrame((began) => {
        asked = false;
        draw(haste);
        requestAnimationFrame((ended) => {
          haste = clamp(haste * (ended - began > SLOW_MS ? 0.75 : 1.03), 0.25, devicePixelRatio);
        });
      });
    }

    const viewer = {
      turn(round, over) {
        azimuth += round;
        elevation = clamp(elevation + over, -Math.PI / 2, Math.PI / 2);
        redraw();
      },
      zoom(factor) {
        zoom = clamp(zoom * factor, 0.5, 8);
        redraw();
      },
      cut(side, share) {
        const half = halfBox[SIDES[side].findIndex(Boolean)];
        set("plane", ...SIDES[side], share ? half * (1 - 2 * share) : 2 * half + 1);
        redraw();
      },
      reset() {
        [azimuth, elevation] = [solid.azimuth, solid.elevation].map((degrees) => (degrees * Math.PI) / 180);
        zoom = 1;
        redraw();
      },
    };
    viewer.reset();
    viewer.cut("front", 0);
    new ResizeObserver(redraw).observe(canvas);
    return viewer;
  };
})();
