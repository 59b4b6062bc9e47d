import { badge, card, field, h, link, utc } from "./dom.js";
import { path } from "./api.js";
import { paged, table } from "./table.js";

/** @type {View} */
export function eventsPage(root, signal) {
  const restart = () => list.restart();
  const state = h("select", { onchange: restart }, ["", "waiting", "processing", "done", "failed", "skipped"].map((s) => h("option", { value: s }, s || "any")));
  const magnitude = h("input", { type: "number", step: "any", onchange: restart });
  const end = h("input", { type: "date", onchange: restart });
  const url = () => path`v1/events?limit=50&state=${state.value}&min_magnitude=${magnitude.value}&end=${end.value && `${end.value}T23:59:59.999999Z`}`;
  const list = paged(signal, url, (/** @type {Page & {events: Quake[]}} */ { events }) => eventTable(events, false));
  root.append(h("h1", {}, "Events"),
    card("Newest first", h("div", { class: "fields" }, field("State", state), field("Least magnitude", magnitude), field("Up to, UTC", end)), list));
}

/**
 * @param {Quake[]} events
 * @param {boolean} brief
 */
export function eventTable(events, brief) {
  /** @type {Column<Quake>[]} */
  const columns = [
    { title: "Origin, UTC", value: (e) => e.time, show: (e) => link("events", e.id, utc(e.time)) },
    { title: "M", value: (e) => e.magnitude, digits: 1 },
    { title: "State", value: (e) => e.state, show: (e) => badge(e.state) },
    { title: "Region", value: (e) => e.region || e.id },
    { title: "Depth, km", value: (e) => e.depth_km, digits: 0 },
    { title: "Reason", value: (e) => e.reason },
  ];
  return table(brief ? "Recent events" : "Events", brief ? columns.slice(0, 4) : columns, events, { empty: "No events." });
}
