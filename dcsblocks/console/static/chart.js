// Draws pens with uPlot. Pens of one unit share an axis.

import { clock, dateTime, number } from "./format.js";

// Muted, to leave red, orange and yellow to the alarms. Each also has a dash of its own.
export const STYLES = [
  ["#17477e", []], ["#1c1f22", [7, 4]], ["#2e7566", [2, 2]], ["#6b4a94", [10, 3, 2, 3]],
  ["#3f86b5", [14, 4]], ["#6d5b3e", [4, 4]], ["#666d75", [2, 6]], ["#566b1f", [10, 3, 2, 3, 2, 3]],
];
const LEAST_SPAN = 0.04; // of a pen's range, so that noise does not fill the chart

// One row of times, then a row for each pen with the value that it held.
function aligned(pens) {
  const times = [...new Set(pens.flatMap((pen) => pen.samples.map(([time]) => time)))].sort((a, b) => a - b);
  const held = ({ samples }) => {
    let index = -1;
    return times.map((time) => {
      while (samples[index + 1]?.[0] <= time) index++;
      return samples[index]?.[1] ?? null;
    });
  };
  return [times, ...pens.map(held)];
}

export function chart(holder, pens, height, { onZoom, onCursor, fullRange }) {
  const units = [...new Set(pens.map((pen) => pen.scale))];
  const choicesOf = (unit) => pens.find((pen) => pen.scale === unit && Object.keys(pen.choices).length)?.choices;
  const range = (unit) => (_, least, most) => {
    const ends = pens.filter((pen) => pen.scale === unit).flatMap((pen) => pen.range());
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    if (choicesOf(unit)) return [low - 0.5, high + 0.5];
    if (least === null) return [low, high];
    if (fullRange()) return [Math.min(low, least), Math.max(high, most)];
    const half = Math.max(0.6 * (most - least), (LEAST_SPAN * (high - low)) / 2);
    return [(least + most) / 2 - half, (least + most) / 2 + half];
  };
  const look = { stroke: "#33383d", font: "12px system-ui, sans-serif", ticks: { show: false }, grid: { stroke: "#d5d7da", width: 1 } };
  const tick = (time, step) => (step >= 6 * 3600 ? dateTime(time).slice(5, 16) : clock(time).slice(0, step < 60 ? 8 : 5));
  const plot = new uPlot(
    {
      width: holder.clientWidth || 600,
      height,
      padding: [10, units.length > 1 ? 0 : 30, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { setScale: false }, bind: { dblclick: () => null } },
      scales: Object.fromEntries(units.map((unit) => [`y${unit}`, { range: range(unit) }])),
      series: [{}, ...pens.map((pen, index) => ({
        scale: `y${pen.scale}`,
        stroke: STYLES[index][0],
        dash: STYLES[index][1].map((length) => length * devicePixelRatio),
        width: index ? 1.5 : 2,
        paths: uPlot.paths.stepped({ align: 1 }),
        points: { show: false },
      }))],
      axes: [
        { ...look, size: 28, space: 90, values: (_, times, __, ___, step) => times.map((time) => tick(time, step)) },
        ...units.map((unit, index) => ({
          ...look,
          scale: `y${unit}`,
          side: index ? 1 : 3,
          size: 54,
          label: unit,
          labelSize: 16,
          labelFont: look.font,
          grid: { ...look.grid, show: !index },
          values: (_, values) => values.map((value) => number(value)),
          ...(choicesOf(unit) && { splits: () => Object.values(choicesOf(unit)), values: () => Object.keys(choicesOf(unit)), label: null }),
        })),
      ],
      hooks: {
        setSelect: [({ select }) => {
          if (select.width > 5) onZoom(...[select.left, select.left + select.width].map((x) => plot.posToVal(x, "x")));
          plot.setSelect({ width: 0, height: 0 }, false);
        }],
        setCursor: [({ cursor }) => onCursor(cursor.left >= 0 ? plot.posToVal(cursor.left, "x") : null)],
      },
    },
    aligned(pens),
    holder,
  );
  const resizing = new ResizeObserver(() => holder.clientWidth && plot.setSize({ width: holder.clientWidth, height }));
  resizing.observe(holder);
  return {
    draw(min, max) {
      plot.batch(() => {
        plot.setData(aligned(pens), false);
        plot.setScale("x", { min, max });
      });
    },
    destroy() {
      resizing.disconnect();
      plot.destroy();
    },
  };
}
