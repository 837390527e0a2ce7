// The socket to the server, which opens again when it drops. Packets are as protocol.py writes them.

const RETRY_MS = 500;
const PAUSE_MS = 800;
const PAGE = Math.random().toString(36).slice(2);

/** @type {Map<string, ((message: never) => void)[]>} */
const listeners = new Map();
/** @type {string[]} */
const unsent = [];
/** @type {WebSocket | undefined} */
let socket;
let gesture = { of: "", number: 0, at: 0 };
let isHeld = false;

/** @type {<Kind extends keyof Messages>(kind: Kind, listener: (message: Messages[Kind]) => void) => void} */
export function on(kind, listener) {
  listeners.set(kind, [...(listeners.get(kind) ?? []), listener]);
}

/** @param {{do: string} & Record<string, unknown>} request */
export function send(request) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(request));
  else unsent.push(JSON.stringify(request));
}

/** A name for the drag or the run of keys that is under way, which is undone as one.
 * @param {string} of */
export function gestureOf(of) {
  const now = performance.now();
  const goesOn = gesture.of === of && (isHeld || now - gesture.at < PAUSE_MS);
  gesture = { of, number: gesture.number + (goesOn ? 0 : 1), at: now };
  return `${PAGE} ${of} ${gesture.number}`;
}

/** A name for an action that is undone by itself, however soon it follows another.
 * @param {string} of */
export function newGesture(of) {
  gesture.of = "";
  return gestureOf(of);
}

/** @type {(name: string, of: string) => boolean} */
export const isOwnGesture = (name, of) => name.startsWith(`${PAGE} ${of} `);

/** Whether a control's own value is newer than any that the server could send.
 * @param {string} of */
export const isBeingEdited = (of) => gesture.of === of && (isHeld || performance.now() - gesture.at < PAUSE_MS);

export function connect() {
  socket = new WebSocket(new URL("socket", location.href).href.replace("http", "ws"));
  socket.binaryType = "arraybuffer";
  socket.onopen = () => {
    dispatch("connection", { isOpen: true });
    for (const request of unsent.splice(0)) socket?.send(request);
  };
  socket.onmessage = ({ data }) => {
    const message = unpacked(data);
    dispatch(message.kind, message);
  };
  socket.onclose = () => {
    dispatch("connection", { isOpen: false });
    setTimeout(connect, RETRY_MS);
  };
}

/** @type {(kind: string, message: object) => void} */
function dispatch(kind, message) {
  for (const listener of listeners.get(kind) ?? []) listener(/** @type {never} */ (message));
}

/** @param {ArrayBuffer} packet */
function unpacked(packet) {
  const length = new DataView(packet).getUint32(0, true);
  const blobs = new Uint8Array(packet, 4 + length);
  const head = new TextDecoder().decode(new Uint8Array(packet, 4, length));
  return JSON.parse(head, (_, value) => (value?.$bytes ? blobs.subarray(...value.$bytes) : value));
}

addEventListener("pointerdown", () => {
  [isHeld, gesture.of] = [true, ""];
});
for (const type of ["pointerup", "pointercancel"]) {
  addEventListener(type, () => {
    isHeld = false;
  });
}
