// A skin's model as the server sends it: how the viewer draws it, and what lies under a pixel.

const STEPS = 65535; // along each side of the box
const STRIDE = 6; // 16-bit numbers in a vertex: its place, its smooth face, and its normal as bytes
const BLANK = { shape: [1, 1, 1], channels: 1, bytes: new Uint8Array(1) };
const MATERIAL = { gloss: 0.15, roughness: 0.5, metal: 0, key: 0.6, sky: 0.5, glow: 0.12, edge: 0, glass: 0, wax: 0 };

/** @typedef {{shares: number[], vertex: number}} Hit A place in the box, and a vertex of its triangle. */

/** @type {(a: number[], b: number[]) => number[]} */
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

/** @param {Required<Omit<Messages["model"], "problem">>} message */
export function modelOf({ number, size, hull, mesh }) {
  const numbers = new Uint16Array(mesh.vertices.slice().buffer);
  const normals = new Int8Array(numbers.buffer);
  const corners = new Uint32Array(mesh.faces.slice().buffer);
  const count = numbers.length / STRIDE;
  const [us, vs] = [new Float32Array(count), new Float32Array(count)];
  /** @type {(vertex: number) => number[]} */
  const sharesOf = (vertex) => [0, 1, 2].map((axis) => numbers[STRIDE * vertex + axis] / STEPS);

  /** @type {Solid} */
  const solid = {
    ...{ depths: BLANK, tint: BLANK, ramps: BLANK, room: BLANK, size, hull, mesh },
    ...{ reach: 1, soft: 0, notch: [0, 0, 0], overhang: -2 },
    ...{ open: true, twoTone: false, material: MATERIAL, background: [0.017, 0.02, 0.027], exposure: 1 },
    ...{ lamp: [-35, 40], lampColour: [1, 1, 1], skyColour: [1, 1, 1] },
    camera: { azimuth: 0, elevation: 0, zoom: 1, projection: "perspective" },
  };

  return {
    number,
    solid,

    /** The first place on a ray, which is given as the viewer gives it.
     * @type {(ray: number[]) => Hit | null} */
    hit(ray) {
      const way = [0, 1, 2].map((axis) => ray[axis + 3] - ray[axis]);
      const u = cross(way, [0.36, 0.48, 0.8]);
      const v = cross(way, u);
      for (let n = 0, at = 0; n < count; n++, at += STRIDE) {
        const x = numbers[at] / STEPS - ray[0];
        const y = numbers[at + 1] / STEPS - ray[1];
        const z = numbers[at + 2] / STEPS - ray[2];
        us[n] = x * u[0] + y * u[1] + z * u[2];
        vs[n] = x * v[0] + y * v[1] + z * v[2];
      }
      let [nearest, found] = [Infinity, /** @type {Hit | null} */ (null)];
      for (let at = 0; at < corners.length; at += 3) {
        const a = corners[at];
        const b = corners[at + 1];
        const c = corners[at + 2];
        const first = us[b] * vs[c] - us[c] * vs[b];
        const second = us[c] * vs[a] - us[a] * vs[c];
        const third = us[a] * vs[b] - us[b] * vs[a];
        if (first * second < 0 || second * third < 0 || third * first < 0) continue;
        const [p, q, r] = [a, b, c].map(sharesOf);
        const shares = p.map((x, axis) => (first * x + second * q[axis] + third * r[axis]) / (first + second + third));
        const far = way.reduce((sum, x, axis) => sum + x * (shares[axis] - ray[axis]), 0) / Math.hypot(...way);
        if (far > -1e-3 && far < nearest) [nearest, found] = [far, { shares, vertex: a }];
      }
      return found;
    },

    /** Flags the vertices within so many millimetres that do not face the other way; or at 0, those of the face.
     * @type {(hit: Hit, within: number, covered: Uint8Array) => void} */
    around({ shares, vertex }, within, covered) {
      const face = numbers[STRIDE * vertex + 3];
      const [nx, ny, nz] = normals.subarray(2 * STRIDE * vertex + 8);
      for (let n = 0, at = 0; n < count; n++, at += STRIDE) {
        const x = (numbers[at] / STEPS - shares[0]) * size[0];
        const y = (numbers[at + 1] / STEPS - shares[1]) * size[1];
        const z = (numbers[at + 2] / STEPS - shares[2]) * size[2];
        if (within ? x * x + y * y + z * z > within * within : numbers[at + 3] !== face) continue;
        const cosine = (nx * normals[2 * at + 8] + ny * normals[2 * at + 9] + nz * normals[2 * at + 10]) / 127 ** 2;
        if (!within || cosine > -0.3) covered[n] = 1;
      }
    },
  };
}
