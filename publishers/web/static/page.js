// Asks the service once a second, and shows the verdict, the list and the chosen index.

import { line } from "./chart.js";
import { showDetail, showNoDetail } from "./detail.js";
import { STATE_WORDS, badge, byId, change, duration, element, fill, number, remark, sentence, timeOfDay } from "./parts.js";

const PAGE_SIZE = 50;
const POLL_MS = 1000;
const PATIENCE_MS = 5000;
const STILL_CLOCK_SECONDS = 45;
const FILTER_WORDS = { "": "All", attention: "Attention", ...STATE_WORDS };

const view = { only: "", offset: 0, chosen: "", showsAll: false };
const heard = { at: null, clock: null, clockMovedAt: 0 };
let round = 0;
let timer;

const indices = (count) => `${number(count)} ${count === 1 ? "index" : "indices"}`;
const secondsSince = (time) => (Date.now() - time) / 1000;

async function ask(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS) });
  return response.json();
}

async function refresh() {
  const mine = ++round;
  clearTimeout(timer);
  const query = new URLSearchParams({ q: byId("search").value, only: view.only, offset: view.offset, limit: PAGE_SIZE });
  const detailPath = view.chosen && `api/indices/${encodeURIComponent(view.chosen)}`;
  const [listing, detail] = await Promise.all([
    ask(`api/indices?${query}`).catch(() => null),
    detailPath && ask(detailPath).catch(() => ({ error: "the service did not give this index" })),
  ]);
  if (mine !== round) return;
  timer = setTimeout(refresh, POLL_MS);
  if (!listing?.indices) return showLostConnection();
  if (view.offset && view.offset >= listing.total) return turnTo(0);
  showVerdict(listing);
  showFilters(listing);
  showList(listing);
  if (detail?.id) showDetail(detail, view.showsAll);
  else if (detail) showNoDetail(`${sentence(detail.error ?? "no such index")}.`);
}

function announce(tone, headline, subline, alarm = "") {
  byId("verdict").className = tone;
  fill(byId("headline"), headline);
  fill(byId("subline"), subline);
  fill(byId("alarm"), alarm);
  byId("alarm").hidden = !alarm;
  document.body.classList.toggle("outdated", Boolean(alarm));
  document.title = `${headline} · tickdex`;
}

function showLostConnection() {
  const since = heard.at ? `Last heard ${duration(secondsSince(heard.at))} ago.` : "";
  announce("bad", "Connection lost", since, "No connection to the service. These figures are not live. Trying again…");
}

function showVerdict({ unready, now, clock, states, attention, stale }) {
  heard.at = Date.now();
  if (now !== heard.clock) Object.assign(heard, { clock: now, clockMovedAt: heard.at });
  const time = now ? `${now.slice(0, 10)} ${timeOfDay(now)} UTC` : "no time yet";
  fill(byId("clock"), `${clock === "feed" ? "Feed clock " : ""}${time}`);

  const { calculating, closed, waiting } = states;
  const all = Object.values(states).reduce((sum, count) => sum + count);
  const tally = Object.entries(STATE_WORDS)
    .filter(([state]) => states[state])
    .map(([state, word]) => `${number(states[state])} ${word.toLowerCase()}`)
    .join(", ");
  const subline = stale ? `${tally}. ${indices(stale)} ${stale === 1 ? "has" : "have"} only stale prices.` : tally;
  const stillFor = secondsSince(heard.clockMovedAt);

  if (unready) {
    announce("bad", "The service is not ready", sentence(unready), "The service is not ready. These figures may be behind.");
  } else if (attention) {
    const tone = states.late || states.disrupted ? "bad" : "warn";
    announce(tone, `${number(attention)} of ${indices(all)} ${attention === 1 ? "needs" : "need"} attention`, subline);
  } else if (calculating && stillFor > STILL_CLOCK_SECONDS) {
    announce("warn", "The feed's clock stands still", `Nothing has ticked for ${duration(stillFor)} or more.`);
  } else if (calculating && stale === calculating) {
    announce("warn", "Ticking, but only on stale prices", tally);
  } else if (calculating) {
    announce("good", closed || waiting ? "Every open index is ticking" : "Every index is ticking", subline);
  } else {
    announce("idle", "No index is due to tick", subline);
  }
}

function showFilters({ states, attention }) {
  const counts = { "": Object.values(states).reduce((sum, count) => sum + count), attention, ...states };
  for (const button of byId("filters").children) {
    const isChosen = button.value === view.only;
    button.hidden = !(counts[button.value] || isChosen);
    button.setAttribute("aria-pressed", isChosen);
    fill(button, FILTER_WORDS[button.value], element("span", "count", number(counts[button.value])));
  }
}

function row(index) {
  const link = element(
    "a",
    "row",
    element("span", "who", element("strong", "", index.id), element("small", "", index.name)),
    line(index),
    element("span", "level", element("strong", "", number(index.level, index.decimals)), change(index.change)),
    element("span", "state", badge(index), element("small", "", remark(index))),
    index.reason && element("span", index.attention ? "reason" : "reason quiet", sentence(index.reason)),
  );
  link.href = `#${index.id}`;
  if (index.id === view.chosen) link.setAttribute("aria-current", "true");
  return element("li", "", link);
}

const rowOf = (id) => [...byId("list").querySelectorAll("a")].find((link) => link.hash === `#${id}`);

function showList({ indices: shown, total, unready }) {
  const focused = byId("list").contains(document.activeElement) && document.activeElement.hash.slice(1);
  fill(byId("list"), ...shown.map(row));
  if (focused) rowOf(focused)?.focus({ preventScroll: true });
  byId("nothing").hidden = total > 0;
  fill(byId("nothing"), unready ? "No indices yet." : "No index matches.");
  byId("paging").hidden = total <= PAGE_SIZE;
  fill(byId("range"), `${number(view.offset + 1)}–${number(view.offset + shown.length)} of ${number(total)}`);
  byId("previous").disabled = view.offset === 0;
  byId("next").disabled = view.offset + PAGE_SIZE >= total;
}

function turnTo(offset) {
  view.offset = Math.max(offset, 0);
  scrollTo(0, 0);
  refresh();
}

function followFragment() {
  const before = view.chosen;
  Object.assign(view, { chosen: location.hash.slice(1), showsAll: false });
  document.body.classList.toggle("has-detail", Boolean(view.chosen));
  byId("detail").hidden = !view.chosen;
  fill(byId("detail-id"), view.chosen);
  showNoDetail("Loading…");
  (view.chosen ? byId("detail-id") : rowOf(before))?.focus();
  refresh();
}

function onKey(event) {
  const search = byId("search");
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === "Escape" && view.chosen && event.target !== search) {
    location.hash = "";
  } else if (event.key === "/" && event.target !== search) {
    event.preventDefault();
    search.focus();
  } else if (event.key === "ArrowDown" || event.key === "ArrowUp") {
    const stops = [search, ...byId("list").querySelectorAll("a")];
    if (!stops.includes(event.target)) return;
    event.preventDefault();
    stops[stops.indexOf(event.target) + (event.key === "ArrowDown" ? 1 : -1)]?.focus();
  }
}

for (const value of Object.keys(FILTER_WORDS)) {
  const button = Object.assign(element("button"), { value, hidden: true });
  button.addEventListener("click", () => {
    view.only = value;
    turnTo(0);
  });
  byId("filters").append(button);
}
byId("search").value = new URLSearchParams(location.search).get("q") ?? "";
byId("search").addEventListener("input", () => turnTo(0));
byId("previous").addEventListener("click", () => turnTo(view.offset - PAGE_SIZE));
byId("next").addEventListener("click", () => turnTo(view.offset + PAGE_SIZE));
byId("all-components").addEventListener("click", () => {
  view.showsAll = true;
  refresh();
});
addEventListener("hashchange", followFragment);
addEventListener("keydown", onKey);
// A browser slows the timers of a hidden tab.
document.addEventListener("visibilitychange", refresh);
document.querySelector("main").hidden = false;
followFragment();
