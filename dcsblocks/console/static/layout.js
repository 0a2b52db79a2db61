// Places blocks in columns, so that signals flow from left to right.

// `points` have a `tag` and `inputs`, each with the tag that it comes `from`. The first is the subject.
export function columnsOf(points) {
  const feeds = (point) => points.filter((other) => other.inputs.some((input) => input.from === point.tag && !input.minor));
  const [forward, order, open] = [new Map(), [], new Set()];

  // Depth first from the subject: a wire back into an open block closes a ring, and sets no order.
  function visit(point) {
    if (forward.has(point)) return;
    open.add(point);
    forward.set(point, feeds(point).filter((next) => !open.has(next)));
    forward.get(point).forEach(visit);
    open.delete(point);
    order.unshift(point);
  }
  points.forEach(visit);

  const depth = new Map(points.map((point) => [point, 0]));
  for (const point of order) for (const next of forward.get(point)) depth.set(next, Math.max(depth.get(next), depth.get(point) + 1));
  for (const point of order.toReversed()) {
    if (forward.get(point).length) depth.set(point, Math.min(...forward.get(point).map((next) => depth.get(next))) - 1);
  }
  const columns = [];
  for (const point of points) (columns[depth.get(point)] ??= []).push(point);

  // Each block goes beside those that it feeds.
  const filled = columns.filter(Boolean);
  for (let index = filled.length - 2; index >= 0; index--) {
    const rank = (point) => Math.min(points.length, ...forward.get(point).map((next) => filled[index + 1].indexOf(next)).filter((row) => row >= 0));
    filled[index].sort((a, b) => rank(a) - rank(b));
  }
  return filled;
}
