// The types of viewer.js and gestures.js, which the gallery and the studio share.

interface Texture {
  shape: number[];
  channels: number;
  /** Or the base64 of their deflated form. */
  bytes: Uint8Array | string;
}

/** What texture.py's `data` gives. Lengths are in millimetres. */
interface Solid {
  depths: Texture;
  tint: Texture;
  /** Whether the surface, and the cuts, take the tint as their colour, and not as a place on a ramp. */
  dyed?: boolean[];
  ramps: Texture;
  size: number[];
  reach: number;
  /** The distance over which shadows fade. At 0 there are none. */
  soft: number;
  open: boolean;
  twoTone: boolean;
  /** The mesh is only the outside, and `depths` says where its inlay lies. */
  inlaid?: boolean;
  notch: number[];
  overhang: number;
  material: Record<string, number>;
  background: number[];
  /** A sharp and a broad map of the light from each way, as r / (1 + r). See environments.py. */
  room: Texture;
  /** Degrees round from the camera, and above the ground. */
  lamp: number[];
  lampColour: number[];
  skyColour: number[];
  exposure: number;
  /** Its place is in shares of the box. */
  bulb?: { place: number[]; colour: number[] };
  /** That of its picture. */
  camera: Camera;
  /** The body's own triangles, if it is a mesh. A vertex is 12 bytes: its place in the box as three of
   * four 16-bit shares, and its normal and whether it is cut as four signed bytes. */
  mesh?: { vertices: Texture["bytes"]; faces: Texture["bytes"] };
  /** Its outermost points, as shares of the box. */
  hull: number[][];
}

/** As in a recipe's [picture]. */
interface Camera {
  azimuth: number;
  elevation: number;
  zoom: number;
  projection: "perspective" | "orthographic";
}

type Side = "front" | "side" | "top";

interface Steering {
  /** In degrees. */
  turn(round: number, over: number): void;
  zoom(factor: number): void;
}

interface Viewer extends Steering {
  show(solid: Solid): Promise<void>;
  /** Paints the mesh that is shown: sRGB and opacity, as four bytes for each vertex. */
  colour(vertices: Uint8Array): void;
  camera(): Camera;
  aim(changes: Partial<Camera>): void;
  cut(side: Side, share: number): void;
  /** Where the ray through a pixel enters and leaves what is left of the box, as six shares of it. */
  rayAt(x: number, y: number): number[] | null;
  /** The pixel at which a place in the box is seen. */
  placeOf(shares: number[]): number[];
}

interface ViewerOptions {
  /** The fewest samples across a pixel, at rest. */
  finest?: number;
  drawn?: () => void;
  /** Width over height of the picture that the canvas covers, if that is not the canvas's own. */
  aspect?: number;
  /** Whether the lamp rises and sinks with the camera, so that it lights an underside too. */
  lampFollows?: boolean;
}

declare var tcaartViewer: (gl: WebGL2RenderingContext, options?: ViewerOptions) => Viewer;

/** Returns the listener for keys. `deepenCut` is given per cent of the box. */
declare var tcaartGestures: (
  surface: HTMLElement,
  steering: Steering & { deepenCut(by: number): void },
  ownKeys?: Record<string, () => void>,
) => (event: KeyboardEvent) => void;
