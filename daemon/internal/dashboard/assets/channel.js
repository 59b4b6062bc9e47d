import { age, badge, card, h, link, note, svg, utc } from "./dom.js";
import { call, live, path, whole } from "./api.js";
import { alertList } from "./array.js";
import { axisOver, chart, chartSize, marker } from "./chart.js";
import { table } from "./table.js";

const SLOW_MS = 15e3;

/** @type {View} */
export function channelPage(root, signal, id) {
  const route = path`v1/channels/${id}`;
  root.append(
    h("h1", {}, id),
    live(signal, () => call(route), (/** @type {Channel} */ c) =>
      h("p", {}, badge(c.status), " ", [c.problems.join(", "), c.total_latency !== null && `newest sample ${age(c.total_latency)} ago`].filter(Boolean).join(" · "))),
    card("Newest ten minutes", live(signal, () => call(`${route}/waveform`), waveform)),
    card("Alerts", live(signal, () => call(path`v1/alerts?channel=${id}`), ({ alerts }) => alertList(alerts, "None."))),
    card("Residuals", live(signal, () => whole(`${route}/residuals`, "residuals"), ({ residuals }) => residualViews(residuals), SLOW_MS)),
    card("Health by day", live(signal, () => call(`${route}/days?limit=30`), ({ days }) => dayTable(days), SLOW_MS)));
}

/** @param {Envelope} envelope */
function waveform({ start, end, low, high }) {
  const values = [...low, ...high].filter((v) => v !== null);
  if (values.length === 0) return note("No samples.");
  const time = { label: `UTC, up to ${utc(end)}`, min: Date.parse(start), max: Date.parse(end), isTime: true };
  return chart("The newest samples", time, axisOver("Counts", values, 1e-30 + 1e-6 * Math.abs(values[0])), (toX, toY) => {
    const strokes = low.map((least, i) => {
      const x = toX(time.min + ((i + 0.5) / low.length) * (time.max - time.min)).toFixed(1);
      const afterGap = i === 0 || low[i - 1] === null;
      return least === null ? "" : `${afterGap ? "M" : "L"}${x} ${toY(least).toFixed(1)}V${toY(Number(high[i])).toFixed(1)}`;
    });
    return svg("path", { class: "trace", d: strokes.join("") });
  }, chartSize(220, 1180));
}

/** @param {Residual[]} all */
function residualViews(all) {
  const residuals = all.filter((r) => r.residual_s !== null);
  if (residuals.length === 0) return note("No event has a delay at this channel yet.");
  const y = axisOver("Residual, s", [0, ...residuals.map((r) => Number(r.residual_s))], 0.4);
  /** @type {(description: string, x: import("./chart.js").Axis, position: (r: Residual) => number) => Element} */
  const against = (description, x, position) => chart(description, x, y, (toX, toY) => residuals.map((r) =>
    marker(toX(position(r)), toY(Number(r.residual_s)), r.polarity === -1 ? "bad" : "plain", `${r.event_id}: ${r.residual_s} s`, path`#/events/${r.event_id}`, 3.5)));
  const timeOf = (/** @type {Residual} */ r) => Date.parse(r.event_time);
  return [
    h("div", { class: "columns" },
      against("Residuals against time", { ...axisOver("Origin, UTC", residuals.map(timeOf), 3600e3), isTime: true }, timeOf),
      against("Residuals against back-azimuth", { label: "Back-azimuth, °", min: 0, max: 360, step: 90 }, (r) => r.back_azimuth_deg)),
    note("Red squares are reversed. The newest:"),
    h("p", { class: "row" }, [...residuals].sort((a, b) => timeOf(b) - timeOf(a)).slice(0, 5).map((r) => link("events", r.event_id))),
  ];
}

/** @param {Day[]} days */
const dayTable = (days) => table("Days", [
  { title: "Day", value: (d) => d.day },
  { title: "Available, %", value: (d) => d.percent_availability, digits: 1 },
  { title: "Gaps", value: (d) => d.num_gaps, digits: 0 },
  { title: "Longest, s", value: (d) => d.max_gap, digits: 0 },
  { title: "Overlaps", value: (d) => d.num_overlaps, digits: 0 },
  { title: "Mean", value: (d) => d.sample_mean, digits: 0, show: (d) => d.sample_mean?.toPrecision(4) },
  { title: "Rms", value: (d) => d.sample_rms, digits: 0, show: (d) => d.sample_rms?.toPrecision(4) },
  { title: "Timing, %", value: (d) => d.timing_quality, digits: 0 },
  { title: "Latency", value: (d) => d.data_latency, digits: 0, show: (d) => age(d.data_latency) },
], days);
