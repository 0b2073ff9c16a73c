// One index in full.

import { labelledChart } from "./chart.js";
import { badge, byId, change, duration, element, fill, number, remark, sentence, timeOfDay, weekday } from "./parts.js";

const FIRST_COMPONENTS = 25;

function table(name, title, headings, rows) {
  const head = headings && element("thead", "", element("tr", "", ...headings.map((text) => element("th", "", text))));
  const body = rows.map((cells) => element("tr", "", ...cells.map((cell) => element("td", "", cell))));
  const content = rows.length ? element("table", "", head, element("tbody", "", ...body)) : element("p", "quiet", "None.");
  return element("section", name, element("h3", "", title), content);
}

function component(part, isTicking) {
  const age = part.age_seconds === null ? "" : duration(part.age_seconds);
  const source = part.price_source === "trade" ? (part.stale && isTicking ? "stale" : "") : part.price_source;
  return [
    element("span", "", part.symbol, part.note && element("small", "caution", part.note)),
    `${number(part.weight * 100, 2)}%`,
    element("span", "", number(part.price, 2, 6), element("span", "unit", ` ${part.currency}`)),
    element("span", part.stale && isTicking ? "caution" : "", [source, age].filter(Boolean).join(", ")),
  ];
}

function close({ date, level, revision }, before, decimals) {
  return [
    element("span", "", date, revision > 0 && element("small", "caution", `revision ${revision}`)),
    number(level, decimals),
    change(before?.level ? level / before.level - 1 : null),
  ];
}

function lastStatus({ status, reason }) {
  if (!status || reason?.includes(status.reason)) return null;
  const when = `${status.ts.slice(0, 10)} ${timeOfDay(status.ts)}`;
  return element("p", "quiet status", `Last status, ${when}: ${status.status.replaceAll("_", " ")}: ${status.reason}`);
}

export function showDetail(index, showsAll) {
  const isTicking = index.state === "calculating";
  const shown = showsAll ? index.components : index.components.slice(0, FIRST_COMPONENTS);
  const notes = [remark(index), isTicking && index.tick?.indicative && "indicative"].filter(Boolean);
  fill(
    byId("detail-top"),
    element("p", "quiet", index.name),
    element(
      "p",
      "figure",
      element("strong", "", number(index.level, index.decimals)),
      element("span", "unit", index.currency),
      change(index.change),
      element("span", "state", badge(index), element("small", "", notes.join(", "))),
    ),
    element("div", "", index.reason && element("p", "reason", sentence(index.reason)), lastStatus(index)),
    labelledChart(index),
    table("components", "Components", ["Symbol", "Weight", "Price", "Age"], shown.map((part) => component(part, isTicking))),
  );
  byId("all-components").hidden = shown.length === index.components.length;
  fill(byId("all-components"), `Show all ${number(index.components.length)}`);
  const closes = index.closes.map((each, place) => close(each, index.closes[place + 1], index.decimals));
  const events = index.next.map(({ date, events }) => [`${weekday(date)} ${date}`, sentence(events.join(", "))]);
  fill(byId("detail-bottom"), table("closes", "Recent closes", null, closes), table("events", "Coming up", null, events));
}

export function showNoDetail(why) {
  fill(byId("detail-top"), element("p", "quiet", why));
  fill(byId("detail-bottom"));
  byId("all-components").hidden = true;
}
