import { age, badge, card, field, h, link, note, utc } from "./dom.js";
import { call, live, whole } from "./api.js";
import { axisOver, chart, chartSize, marker } from "./chart.js";
import { eventTable } from "./events.js";
import { table } from "./table.js";

const SEVERITY = { ok: 0, warning: 1, bad: 2 };
const MOST_ROWS = 200;
const TIMELINE_MS = 60e3;

/** @type {View} */
export function arrayPage(root, signal) {
  // One request serves the summary, the map and the table.
  const channels = cached(() => whole("v1/channels", "channels"), 2000);
  const timeline = cached(async () => ({ ...(await whole("v1/availability", "channels")), readAt: Date.now() }), TIMELINE_MS);
  const search = h("input", { type: "search", oninput: () => list.refresh() });
  const list = live(signal, async () => ({ chosen: choose((await channels()).channels, search.value), timeline: await timeline() }), channelTable);
  const placed = async () => /** @type {Channel[]} */ ((await channels()).channels).map((c) => ({ ...c, end: "", records: 0, total_latency: null }));
  root.append(
    h("h1", {}, "Array"),
    h("div", { class: "columns" },
      card("Stations", live(signal, placed, (all) => [summary(all), stationMap(all)])),
      card("Open alerts", live(signal, () => whole("v1/alerts", "alerts", "&state=open"), ({ alerts }) => alertList(alerts, "None: no station's delays show a fault."))),
      card("Recent events", live(signal, () => call("v1/events?limit=6"), ({ events }) => eventTable(events, true))),
      card("Arrivals that no catalogue event explains", live(signal, () => call("v1/detections?limit=6"), ({ detections }) => detectionTable(detections), 10e3))),
    card("Channels, worst first", field("Find", search), list));
}

/**
 * @template T
 * @param {() => Promise<T>} load
 * @param {number} lifeMs
 */
function cached(load, lifeMs) {
  /** @type {Promise<T>} */
  let answer;
  let expires = 0;
  return () => {
    if (Date.now() >= expires) {
      [answer, expires] = [load(), Date.now() + lifeMs];
      answer.catch(() => (expires = 0));
    }
    return answer;
  };
}

/** @param {Channel[]} channels */
function summary(channels) {
  if (channels.length === 0) return note("No waveforms yet. Send some with seisd publish, or configure a feed.");
  return h("p", { class: "row" }, Object.keys(SEVERITY).map((status) =>
    h("span", {}, `${channels.filter((c) => c.status === status).length} `, badge(status))));
}

/** @param {Channel[]} channels */
function stationMap(channels) {
  const placed = channels.filter((c) => c.latitude_deg !== null).sort((a, b) => SEVERITY[a.status] - SEVERITY[b.status]);
  if (placed.length === 0) return null;
  const first = Number(placed[0].longitude_deg);
  const lons = placed.map((c) => first + ((Number(c.longitude_deg) - first + 540) % 360) - 180); // together across the date line
  const lats = placed.map((c) => Number(c.latitude_deg));
  const [x, y] = [axisOver("Longitude, °", lons, 0.001), axisOver("Latitude, °", lats, 0.001)];
  const squeeze = Math.max(0.1, Math.cos((((y.min + y.max) / 2) * Math.PI) / 180));
  const size = chartSize((x.max - x.min) * squeeze > 4 * (y.max - y.min) ? 170 : 340);
  const degreesPerPixel = Math.max(((x.max - x.min) * squeeze) / size.plotWidth, (y.max - y.min) / size.plotHeight);
  const trueToScale = [axisOver(x.label, lons, (degreesPerPixel * size.plotWidth) / squeeze / 1.1), axisOver(y.label, lats, (degreesPerPixel * size.plotHeight) / 1.1)];
  return chart("Map of the stations by health", trueToScale[0], trueToScale[1], (toX, toY) => placed.map((c, i) =>
    marker(toX(lons[i]), toY(lats[i]), c.status, `${c.id}: ${c.problems.join(", ") || c.status}`, `#/channels/${encodeURIComponent(c.id)}`, placed.length > 150 ? 3 : 5)), size);
}

/** @type {(alerts: Alert[], empty: string) => HTMLElement} */
export const alertList = (alerts, empty) => alerts.length === 0 ? note(empty) : h("ul", { class: "alerts scroll" }, alerts.map((alert) =>
  h("li", {}, link("channels", alert.channel), " ", h("span", { class: `badge ${alert.state === "open" ? "bad" : ""}` }, alert.kind),
    alert.state !== "open" && ` (${alert.state})`, h("br"), alert.message.replace(`${alert.channel}: `, ""))));

/** @param {Detection[]} detections */
const detectionTable = (detections) => table("Detections", [
  { title: "Time, UTC", value: (d) => utc(d.time) },
  { title: "First at", value: (d) => d.first_station },
  { title: "Stations", value: (d) => d.stations, show: (d) => `${d.stations} of ${d.listening}` },
  { title: "STA/LTA", value: (d) => d.ratio, digits: 0 },
], detections);

/** @type {(channels: Channel[], text: string) => Channel[]} */
const choose = (channels, text) => channels
  .filter((c) => `${c.id} ${c.status} ${c.problems}`.toLowerCase().includes(text.trim().toLowerCase()))
  .sort((a, b) => SEVERITY[b.status] - SEVERITY[a.status]);

/** @param {{chosen: Channel[], timeline: Timeline & {readAt: number}}} data */
function channelTable({ chosen, timeline }) {
  const byID = new Map(timeline.channels.map((c) => [c.id, c.percent_availability]));
  const percents = (/** @type {Channel} */ c) => (byID.get(c.id) ?? []).map((p, i) => p && sinceFirstSample(p, timeline.days[i], c.start, timeline.readAt));
  const mean = (/** @type {Channel} */ c) => {
    const known = percents(c).filter((p) => p !== null);
    return known.length ? known.reduce((a, b) => a + b) / known.length : null;
  };
  return [
    table("Channels", [
      { title: "Channel", value: (c) => c.id, show: (c) => link("channels", c.id) },
      { title: "Health", value: (c) => SEVERITY[c.status], show: (c) => [badge(c.status), " ", c.problems.join(", ")] },
      { title: "Newest sample", value: (c) => c.total_latency, digits: 0, show: (c) => age(c.total_latency) },
      { title: "Available, %", value: mean, digits: 1 },
      { title: `By day, ${timeline.days[0]} to ${timeline.days.at(-1)}`, value: mean, show: (c) => availabilityBar(percents(c)) },
    ], chosen.slice(0, MOST_ROWS)),
    chosen.length > MOST_ROWS && note(`And ${chosen.length - MOST_ROWS} more: find them by name.`),
    note("Days are green when complete, orange with gaps, red under half, and grey before the channel's first data."),
  ];
}

/**
 * The API counts a day from midnight, which would show a new channel's first day as an outage.
 * @param {number} percent
 * @param {string} day
 * @param {string} firstSample
 * @param {number} nowMs
 */
function sinceFirstSample(percent, day, firstSample, nowMs) {
  const [midnight, first] = [Date.parse(day), Date.parse(firstSample)];
  const end = Math.min(midnight + 86400e3, nowMs);
  return first > midnight && first < end ? Math.min(100, (percent * (end - midnight)) / (end - first)) : percent;
}

/** @param {(number | null)[]} percents */
function availabilityBar(percents) {
  const colour = (/** @type {number | null} */ p) => `var(--${p === null ? "line" : p >= 99.5 ? "ok" : p >= 50 ? "warning" : "bad"})`;
  const bar = h("div", { class: "days", role: "img", "aria-label": `${percents.filter((p) => p !== null && p < 99.5).length} incomplete days` });
  bar.style.backgroundImage = `linear-gradient(90deg, ${percents.map((p, i) => `${colour(p)} 0 ${(100 * (i + 1)) / percents.length}%`)})`;
  return bar;
}
