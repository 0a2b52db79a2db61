// The stream of values. Whatever is on screen watches its names, and is repainted on every frame.

const SILENCE = 3500; // ms without a frame, after which nothing on screen is live
const RETRY = 1000;

export const live = {
  lost: "connecting", // why values are stale, or ""
  stopped: false,
  mustLogIn: false,
  user: null,
  time: 0, // the server's, at the last live frame
  edition: "", // changes with each reconnection and online change
  values: {},
  worst: {},
  alarms: { list: [], count: 0, unacked: 0, shelved: 0 },
};

const watchers = new Set();
let socket, watchdog, announcing;

// A quality is good, uncertain, bad, off, absent, or waiting before the first frame.
export function reading(name) {
  const [value, quality] = live.values[name] ?? [null, "waiting"];
  return { value, quality };
}

export const valueOf = (name) => reading(name).value;

export const isStale = () => Boolean(live.lost) || live.stopped;

// Until `signal` aborts.
export function watch(names, paint, signal) {
  if (signal?.aborted) return;
  const watcher = { names, paint };
  watchers.add(watcher);
  signal?.addEventListener("abort", () => {
    watchers.delete(watcher);
    announce();
  });
  announce();
  paint();
}

// A signal that aborts with its parent, or when the next one is asked for.
export function scopes(parent) {
  let current;
  parent?.addEventListener("abort", () => current?.abort());
  return () => {
    current?.abort();
    current = new AbortController();
    if (parent?.aborted) current.abort();
    return current.signal;
  };
}

function announce() {
  clearTimeout(announcing);
  announcing = setTimeout(() => {
    const names = new Set([...watchers].flatMap((watcher) => watcher.names));
    if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify([...names]));
  });
}

function update(changes) {
  Object.assign(live, changes);
  document.body.classList.toggle("stale", isStale());
  for (const watcher of [...watchers]) if (watchers.has(watcher)) watcher.paint();
}

function reopenAfter(delay) {
  socket.onclose = socket.onmessage = null;
  socket.close();
  clearTimeout(watchdog);
  watchdog = setTimeout(open, delay);
}

function lose() {
  reopenAfter(RETRY);
  update({ lost: "the console does not answer" });
}

function expectFrame(within) {
  clearTimeout(watchdog);
  watchdog = setTimeout(lose, within);
}

export function open() {
  if (socket) reopenAfter(0);
  socket = new WebSocket(new URL("api/live", location.href.replace(/^http/, "ws")));
  socket.onopen = announce;
  socket.onclose = lose;
  socket.onmessage = ({ data }) => {
    const frame = JSON.parse(data);
    if (frame.login) {
      reopenAfter(5 * RETRY);
      update({ lost: "not logged in", mustLogIn: true, user: null });
    } else {
      expectFrame(SILENCE);
      update({ lost: "", mustLogIn: false, ...frame });
    }
  };
  expectFrame(SILENCE);
}

// A tablet that wakes must not show what it saw before it slept.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && !live.lost) update({ lost: "connecting" });
});
