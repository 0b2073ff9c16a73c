// Elements and words that the list and the detail share. Text only ever enters the page as text nodes.

export const STATE_WORDS = {
  calculating: "Ticking",
  closed: "Closed",
  late: "Late",
  disrupted: "Disrupted",
  waiting: "Waiting",
};

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter(Boolean));
  return node;
}

/** Touches only what differs, so that a selection survives an update and a screen reader stays quiet. */
export function fill(parent, ...children) {
  const wanted = children.filter(Boolean).map((child) => (child instanceof Node ? child : new Text(child)));
  wanted.forEach((child, place) => {
    const present = parent.childNodes[place];
    if (!present) parent.append(child);
    else if (present.isEqualNode(child)) return;
    else if (child instanceof Element && present.cloneNode().isEqualNode(child.cloneNode())) {
      fill(present, ...child.childNodes);
    } else present.replaceWith(child);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

const formats = new Map();

export function number(value, least = 0, most = least) {
  const key = `${least} ${most}`;
  if (!formats.has(key)) {
    formats.set(key, new Intl.NumberFormat("en-US", { minimumFractionDigits: least, maximumFractionDigits: most }));
  }
  return value === null ? "–" : formats.get(key).format(value).replace("-", "−");
}

export const timeOfDay = (time) => new Date(time).toISOString().slice(11, 19);
export const weekday = (time) => new Date(time).toUTCString().slice(0, 3);
export const sentence = (text) => text[0].toUpperCase() + text.slice(1);

export function duration(seconds) {
  for (const [unit, length] of [["days", 86400], ["h", 3600], ["min", 60]]) {
    if (seconds >= 2 * length) return `${Math.floor(seconds / length)} ${unit}`;
  }
  return `${Math.floor(seconds)} s`;
}

export function change(fraction) {
  if (fraction === null) return element("span", "change");
  const size = number(Math.abs(fraction) * 100, 2);
  if (size === "0.00") return element("span", "change", "0.00%");
  return element("span", `change ${fraction > 0 ? "up" : "down"}`, `${fraction > 0 ? "+" : "−"}${size}%`);
}

export function badge(index) {
  const isFailing = index.state === "late" || index.state === "disrupted";
  const isTicking = index.state === "calculating";
  const isDoubtful = index.attention || (isTicking && index.tick?.stale_weight >= 1);
  const tone = isFailing ? "bad" : isDoubtful ? "warn" : isTicking ? "good" : "idle";
  return element("span", `badge ${tone}`, STATE_WORDS[index.state]);
}

/** What there is to say about an index that has no trouble. */
export function remark({ state, tick, opens }) {
  if (state === "closed" && opens) return `opens ${weekday(opens)} ${timeOfDay(opens).slice(0, 5)}`;
  if (state !== "calculating" || !tick) return "";
  return tick.stale_weight >= 0.005 ? `${number(tick.stale_weight * 100)}% stale` : timeOfDay(tick.ts);
}
