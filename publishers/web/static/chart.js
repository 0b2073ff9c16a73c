// The day's levels as a line, with the previous close dashed.

import { element, number, timeOfDay } from "./parts.js";

const SIZE = 1000;

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function bounds({ chart, previous_close }) {
  const levels = chart.map(([, level]) => level);
  if (previous_close !== null) levels.push(previous_close);
  return [Math.min(...levels), Math.max(...levels)];
}

/** The points in unbroken runs, so that a pause in the ticks shows as a gap. */
function runs(chart) {
  const steps = chart.slice(1).map(([time], place) => time - chart[place][0]);
  const usual = Math.min(...steps);
  const found = [[chart[0]]];
  steps.forEach((step, place) => {
    if (step > 3 * usual) found.push([]);
    found.at(-1).push(chart[place + 1]);
  });
  return found;
}

export function line(index) {
  const { chart, previous_close } = index;
  const frame = { class: "line", viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none", "aria-hidden": true };
  if (chart.length < 2) return shape("svg", frame);
  const [low, high] = bounds(index);
  const [first, last] = [chart[0][0], chart.at(-1)[0]];
  const x = (time) => ((SIZE * (time - first)) / (last - first)).toFixed(1);
  const y = (level) => (high > low ? (SIZE * (high - level)) / (high - low) : SIZE / 2).toFixed(1);
  const trace = (run) => `M${run.map(([time, level]) => `${x(time)} ${y(level)}`).join("L")}h0`;
  const area = (run) => `${trace(run)}V${SIZE}H${x(run[0][0])}Z`;
  const parts = runs(chart);
  return shape(
    "svg",
    frame,
    shape("path", { class: "area", d: parts.map(area).join("") }),
    shape("path", { class: "base", d: previous_close === null ? "" : `M0 ${y(previous_close)}H${SIZE}` }),
    shape("path", { class: "trace", d: parts.map(trace).join("") }),
  );
}

export function labelledChart(index) {
  if (index.chart.length < 2) return element("p", "quiet", "Too few ticks for a chart yet.");
  const [low, high] = bounds(index).map((level) => element("span", "", number(level, index.decimals)));
  const [from, to] = [index.chart[0], index.chart.at(-1)].map(([time]) => timeOfDay(time * 1000).slice(0, 5));
  const legend = index.previous_close === null ? "" : `╌ previous close ${number(index.previous_close, index.decimals)}`;
  return element(
    "figure",
    "chart",
    line(index),
    element("div", "levels", high, low),
    element("div", "times", ...[from, legend, to].map((text) => element("span", "", text))),
  );
}
