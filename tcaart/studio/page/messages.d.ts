// What the server sends. What the page may send is in protocol.py.

type Changes = Record<string, unknown>;

interface Control {
  path: string;
  kind: "slider" | "choice" | "flag" | "text" | "seed" | "palette" | "colour";
  label: string;
  help: string;
  value: unknown;
  optional?: boolean;
  /** What it is called when it has no value. */
  unset?: string;
  takesFile?: boolean;
  /** Its choices are text as it would be typed, such as a list or an expression. */
  isTyped?: boolean;
  choices?: string[];
  palettes?: Record<string, string[]>;
  low?: number;
  high?: number;
  step?: number;
  unit?: string;
  turns?: boolean;
}

interface Group {
  title: string;
  folded: boolean;
  controls: Control[];
}

interface Recipe {
  title: string;
  about: string;
  notes: string[];
  groups: Group[];
  camera: Camera;
  /** The name of the user's model or image, to which a preset can be applied. */
  ownFile: string | null;
  aspect: number;
  isObject: boolean;
  grows: boolean;
  takesPaint: boolean;
  hasRegions: boolean;
  downloads: { name: string; label: string; use: string }[];
}

interface Fault {
  words: string;
  places: number[][];
  remedies: { label: string; changes: Changes | null }[];
}

interface Verdict {
  /** Whether it prints, in one line. */
  answer: string;
  /** Whether the button that makes it printable has anything to try. */
  canRepair: boolean;
  cuts: string | null;
  size: number[];
  weight: number | null;
  material: string | null;
  /** Those to choose from, until the recipe names one. Its own faults are then looked for too. */
  processes: string[];
  /** An open surface gets no verdict. */
  faults: Fault[] | null;
}

interface Axis {
  path: string;
  label: string;
  unit: string;
}

interface Sheet {
  sheet: number;
  size: number;
  isDone: boolean;
  problem: string | null;
}

interface Cell {
  of: "map" | "variations";
  sheet: number;
  index: number;
  changes: Changes;
  text?: string;
  image?: Bytes;
  problem?: string;
  verdict?: { passes: boolean; mark: string; words: string };
}

type Bytes = Uint8Array<ArrayBuffer>;

interface Messages {
  state: {
    revision: number;
    growth: number;
    piece: number;
    gesture: string;
    text: string | null;
    isAsTyped: boolean;
    canUndo: boolean;
    canRedo: boolean;
    source: { name: string; isSaved: boolean; isOther: boolean } | null;
    error: { message: string; line: number | null } | null;
    problem: { message: string; path: string | null; isLasting: boolean } | null;
    recipe: Recipe | null;
  };
  frame: { number: number; isFinal: boolean; background: string; solid?: Solid; image?: Bytes };
  picture: { frame: number; camera: Camera; image: Bytes };
  /** A skin's model, as `Solid` has these, or why it cannot be read. */
  model: {
    number?: number;
    size?: number[];
    hull?: number[][];
    mesh?: { vertices: Bytes; faces: Bytes };
    problem?: string;
  };
  regions: {
    model: number;
    growth: number;
    /** The gesture of the last mark that they include. */
    mark: string;
    /** For each vertex: 1 if it is in skin.only, 2 if in skin.keep, and 4 if it is kept by default. */
    flags: Bytes;
    /** What is kept by default, in words. */
    spared: string | null;
    hasOnly: boolean;
    hasMarks: boolean;
    takesAll: boolean;
  };
  status: { revision: number; stage: string | null; step?: number; isPlaying?: boolean; stopped?: string | null };
  verdict: { verdict: Verdict | null; notes: string[] };
  map: Sheet & { axes: (Axis & { values: number[]; now: number })[]; choices: Axis[] };
  variations: Sheet & { far: boolean };
  cell: Cell;
  favourites: { pieces: { name: string; title: string; image?: Bytes }[]; gallery: string | null };
  job: { doing: string | null; progress?: string };
  notice: { message: string; isError: boolean };
  file: { ticket: string; name: string; folder: string; machine: "pen" | "laser" | null };
  /** Not from the server: the connection has opened, or closed. */
  connection: { isOpen: boolean };
}
