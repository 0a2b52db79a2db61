// A loop's blocks and wires, with live values. Wires run between columns and under them, never through a block.

import { get } from "./api.js";
import { address, h, section, setText, svg } from "./dom.js";
import { RANGE, STATE, flagsOf, namesOf, paintValues, rankOf } from "./format.js";
import { columnsOf } from "./layout.js";
import { live, watch } from "./live.js";

const [WIDTH, GUTTER, HEAD, LINE, GAP, LANE] = [122, 46, 40, 18, 28, 9];
const MOST_PORTS = 10;

function model({ points }) {
  const drawn = points.map(({ tag, type, wires }) => ({
    tag,
    type,
    inputs: wires.slice(0, MOST_PORTS).map(([name, origin]) => ({ name, origin, from: origin.split(".")[0], minor: name.startsWith("TRACK") })),
  }));
  const origins = new Set(drawn.flatMap((point) => point.inputs.map((input) => input.origin)));
  for (const point of drawn) point.outputs = [...origins].filter((origin) => origin.startsWith(`${point.tag}.`));
  return drawn;
}

function arrange(columns) {
  columns.forEach((column, index) => {
    let y = 8 + ((index % 2) * LINE) / 2; // so that unrelated ports never face each other across a gutter
    for (const point of column) {
      Object.assign(point, { column: index, x: GUTTER + index * (WIDTH + GUTTER), y, height: HEAD + LINE * (point.inputs.length + point.outputs.length + 1) + 4 });
      y += point.height + GAP;
    }
  });
  return Math.max(...columns.flat().map((point) => point.y + point.height));
}

const portY = (point, row) => point.y + HEAD + LINE * (row + 0.5);

function block(point, subject) {
  const { tag, x, y, inputs, outputs } = point;
  const text = (left, top, attributes, content) => svg("text", { x: left, y: top + 4, ...attributes }, content);
  const value = (name, top) => text(x + WIDTH - 6, top, { class: "value end", "data-name": name });
  // PV, SP and OP show the block's own value, which differs from the wire's when scaled or in MAN.
  const ports = [...inputs.map(({ name, origin }) => [name, ["PV", "SP", "OP"].includes(name) ? `${tag}.SP` : origin]), ...outputs.map((name) => [name.split(".")[1], name])];
  point.watched = ports.map(([, name]) => name);
  point.note = text(x + 6, portY(point, ports.length), { class: "note" });
  point.frame = svg("rect", { x, y, width: WIDTH, height: point.height, rx: 3 });
  return svg(
    "a",
    { href: address("point", { tag }), class: subject ? "block subject" : "block", "aria-label": tag },
    svg("title", {}, tag),
    point.frame,
    text(x + 6, y + 12, { class: "tag" }, tag.length > 13 ? `${tag.slice(0, 12)}…` : tag),
    text(x + 6, y + 28, { class: "type" }, point.type),
    value(`${tag}.MODE`, y + 28),
    svg("path", { d: `M${x} ${y + HEAD - 2}h${WIDTH}`, class: "rule" }),
    ports.map(([label, name], row) => [text(x + 6, portY(point, row), { class: row < inputs.length ? "type" : "" }, label), value(name, portY(point, row))]),
    point.note,
  );
}

function wires(points, floor) {
  const [gutters, lanes] = [[], []];
  const slot = (list, key) => (list.includes(key) ? list.indexOf(key) : list.push(key) - 1);
  const gutterX = (column, key) => column * (WIDTH + GUTTER) + 6 + ((slot((gutters[column] ??= []), key) * 7) % (GUTTER - 14));
  const paths = points.flatMap((point) =>
    point.inputs.map(({ origin, from, minor }, row) => {
      const source = points.find(({ tag }) => tag === from);
      const y = portY(point, row);
      const tip = svg("path", { d: `M${point.x} ${y}l-7 -3.5v7z`, class: "tip" });
      if (!source) return [svg("path", { d: `M${point.x - 16} ${y}H${point.x}`, class: "wire" }), tip];
      const start = `M${source.x + WIDTH} ${portY(source, source.inputs.length + source.outputs.indexOf(origin))}H${gutterX(source.column + 1, origin)}`;
      const detour = source.column + 1 === point.column ? "" : `V${floor + 16 + LANE * slot(lanes, origin)}H${gutterX(point.column, origin)}`;
      return [svg("path", { d: `${start}${detour}V${y}H${point.x}`, class: minor ? "wire minor" : "wire" }, svg("title", {}, `${origin} to ${point.tag}`)), tip];
    }),
  );
  return { paths, height: floor + 24 + LANE * lanes.length };
}

export async function wiring(query, signal) {
  const found = await get("wiring", { tag: query.tag ?? "" });
  const points = model(found);
  const columns = columnsOf(points);
  const { paths, height } = wires(points, arrange(columns));
  const width = columns.length * (WIDTH + GUTTER) + GUTTER;
  const picture = svg("svg", { viewBox: `0 0 ${width} ${height}`, class: "wiring" }, paths, points.map((point, index) => block(point, !index)));
  Object.assign(picture.style, { minWidth: `${0.85 * width}px`, maxWidth: `${1.25 * width}px` });

  function paint() {
    paintValues(picture);
    for (const { tag, note, frame } of points) {
      const alarm = live.worst[tag]?.active && live.worst[tag];
      setText(note, alarm ? `ALARM ${alarm.name}` : flagsOf(tag)[0] ?? "");
      frame.setAttribute("class", alarm && !alarm.shelved ? `p${rankOf(alarm)}` : "");
    }
  }
  watch(points.flatMap(({ tag, watched }) => [...watched, ...namesOf(tag, [...RANGE, ...STATE])]), paint, signal);
  const omitted = found.omitted ? ` ${found.omitted} points further away are left out.` : "";
  return section([`Wiring of ${points[0].tag}`, h("small", {}, `Dashed wires are for tracking. Choose a block for its detail.${omitted}`)], h("div", { class: "scroll" }, picture));
}
