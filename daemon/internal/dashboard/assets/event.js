import { badge, card, field, h, link, note, utc } from "./dom.js";
import { call, form, live, numbers, path } from "./api.js";
import { figures } from "./job.js";
import { table } from "./table.js";

const METHODS = ["ga", "plain-ga", "mccc", "stack"];
/** The parameters that the daemon sets, and those that the form does. */
const NOT_CARRIED_OVER = ["waveforms", "event", "event_id", "stations", "model_file", "band", "window", "method", "exclude"];

/** @type {View} */
export function eventPage(root, signal, id, runID = "") {
  const loadRuns = async () => /** @type {Run[]} */ ((await call(path`v1/events/${id}/runs?limit=200`)).runs);
  const choice = { run: runID, other: "" };
  const rememberChoice = () => history.replaceState(null, "", path`#/events/${id}/${choice.run}`);
  /** @type {(key: "run" | "other", runs: Run[], none?: string) => HTMLElement} */
  const chooser = (key, runs, none) => {
    const select = h("select", { "data-key": key, onchange: () => ((choice[key] = select.value), rememberChoice(), chosen.refresh()) },
      none && h("option", { value: "" }, none), runs.map((run) => h("option", { value: run.id, selected: run.id === choice[key] }, describe(run))));
    return select;
  };
  const choosers = live(signal, loadRuns, (runs) => {
    choice.run ||= runs[0]?.id ?? ""; // a later run is offered, but does not replace one that is being read
    chosen.refresh();
    return runs.length > 0 && h("div", { class: "fields runs" }, field("Run", chooser("run", runs)), field("Compare with", chooser("other", runs, "no other run")));
  });
  const chosen = live(signal, async () => ({ ...choice }), async ({ run, other }) => {
    if (!run) return card("Process", note("It has no run yet."), reprocessForm(id, null, new Set()));
    const [runs, rows, otherRows, job] = await Promise.all([loadRuns(), delays(id, run), other ? delays(id, other) : null, call(path`v1/jobs/${run}`)]);
    return runView(id, /** @type {Run} */ (runs.find((r) => r.id === run)), rows, otherRows, job);
  });
  root.append(live(signal, () => call(path`v1/events/${id}`), heading), choosers, chosen);
}

/** @type {(id: string, run: string) => Promise<Delay[]>} */
const delays = async (id, run) => (await call(path`v1/events/${id}/delays?run=${run}`)).delays;

/** @param {Run} run */
const describe = (run) => `${run.id}: ${run.band.join("-")} Hz, ${run.params.method}, ${run.summary.accepted} of ${run.summary.channels} accepted, ${run.automatic ? "automatic" : "asked for"}`;

/** @param {Quake} e */
const heading = (e) => [
  h("h1", {}, e.region || e.id, " ", badge(e.state)),
  h("p", {}, [e.id, `${utc(e.time)} UTC`, e.magnitude !== null && `M ${e.magnitude}`, `${e.latitude_deg.toFixed(2)}°, ${e.longitude_deg.toFixed(2)}°`,
    e.depth_km !== null && `${e.depth_km} km deep`, e.reason].filter(Boolean).join(" · ")),
];

/**
 * @param {string} id
 * @param {Run} run
 * @param {Delay[]} rows
 * @param {Delay[] | null} otherRows
 * @param {Job} job
 */
function runView(id, run, rows, otherRows, job) {
  const unticked = new Set(rows.filter((row) => row.reason === "excluded").map((row) => row.id));
  /** @type {Column<Delay>[]} */
  const columns = [
    { title: "Use", value: (d) => Number(unticked.has(d.id)), show: (d) => h("input", { type: "checkbox", "aria-label": `Use ${d.id}`, checked: !unticked.has(d.id),
      onchange: () => unticked.delete(d.id) || unticked.add(d.id) }) },
    { title: "Channel", value: (d) => d.id, show: (d) => link("channels", d.id) },
    { title: "Delay, s", value: (d) => d.delay_s, digits: 3 },
    { title: "Error, s", value: (d) => d.error_s, digits: 3 },
    { title: "Correlation", value: (d) => d.correlation, digits: 2 },
    { title: "S/N", value: (d) => d.snr, digits: 1 },
    { title: "Distance, °", value: (d) => d.distance_deg, digits: 2 },
    { title: "Back-azimuth, °", value: (d) => d.back_azimuth_deg, digits: 1 },
    { title: "Remark", value: (d) => [d.reason && `rejected: ${d.reason}`, d.polarity === -1 && "reversed"].filter(Boolean).join(", ") || null },
  ];
  const changes = otherRows && differences(rows, otherRows);
  if (changes) columns.splice(3, 0, { title: "Less the other, s", value: (d) => changes.get(d.id) ?? null, digits: 3 });
  const only = (/** @type {string[]} */ ...names) => figures({ ...job, files: names.filter((name) => job.files?.includes(name)) });
  return [
    run.warnings.map((warning) => h("p", { class: "warning-text" }, warning)),
    card("Records and delays", only("section.png", "delays.png")),
    card("Delays",
      h("p", { class: "row" }, h("a", { href: path`v1/events/${id}/delays?run=${run.id}&format=csv`, download: `${id}-run-${run.id}.csv` }, "Download CSV"), link("jobs", run.id, "All files")),
      changes && comparison([...changes.values()]),
      table("Delays", columns, rows, { isFaint: (d) => !d.accepted })),
    card("Reprocess with the ticked channels", reprocessForm(id, run, unticked)),
    card("Beam", beamTable(run.summary.beam?.quantities ?? []), run.summary.beam?.note && note(run.summary.beam.note), only("beam.png")),
  ];
}

/**
 * Over the channels that both runs accept, less the mean, as each run has its own zero.
 * @param {Delay[]} rows
 * @param {Delay[]} otherRows
 */
function differences(rows, otherRows) {
  const other = new Map(otherRows.filter((d) => d.accepted).map((d) => [d.id, Number(d.delay_s)]));
  const shared = rows.filter((d) => d.accepted && other.has(d.id));
  const raw = shared.map((d) => Number(d.delay_s) - Number(other.get(d.id)));
  const mean = raw.reduce((a, b) => a + b, 0) / raw.length;
  return new Map(shared.map((d, i) => [d.id, raw[i] - mean]));
}

/** @param {number[]} changes */
const comparison = (changes) => h("p", { role: "status" }, changes.length === 0 ? "The two runs accept no channel in common." :
  `On the ${changes.length} channels that both accept, the runs differ by ${(Math.hypot(...changes) / Math.sqrt(changes.length)).toFixed(3)} s rms, ` +
  `and by ${Math.max(...changes.map(Math.abs)).toFixed(3)} s at most.`);

/** @type {Record<string, string>} */
const BEAM_NAMES = { slowness_s_per_deg: "Slowness, s/deg", back_azimuth_deg: "Back-azimuth, °", along_s_per_deg: "Along the array, s/deg", across_s_per_deg: "Across it, s/deg" };

/** @param {BeamQuantity[]} quantities */
const beamTable = (quantities) => table("Beam", [
  { title: "Quantity", value: (q) => BEAM_NAMES[q.name] ?? q.name },
  { title: "Measured", value: (q) => q.measured, digits: 2, show: (q) => q.measured?.toFixed(2) ?? "not resolved" },
  { title: "Error", value: (q) => q.error, digits: 2 },
  { title: "Predicted", value: (q) => q.predicted, digits: 2 },
], quantities, { empty: "This run has no beam." });

/**
 * @param {string} id
 * @param {Run | null} run Whose other parameters carry over.
 * @param {Set<string>} unticked
 */
function reprocessForm(id, run, unticked) {
  const band = h("input", { name: "band", value: run?.band.join(", ") });
  const window = h("input", { name: "window", value: run?.params.window.join(", "), placeholder: "to suit the band" });
  const method = h("select", { name: "method" }, METHODS.map((m) => h("option", { selected: m === run?.params.method }, m)));
  const status = h("p", { role: "status" });
  band.addEventListener("input", () => (window.value = "")); // another band's window would rarely do
  async function reprocess() {
    const carried = Object.entries(run?.params ?? {}).filter(([name]) => !NOT_CARRIED_OVER.includes(name));
    const list = (/** @type {HTMLInputElement} */ input) => (input.value.trim() ? numbers(input.name, input.value) : undefined);
    /** @type {Job} */
    let job = await call(path`v1/events/${id}/reprocess`, "POST",
      { ...Object.fromEntries(carried), band: list(band), window: list(window), method: method.value, exclude: run ? [...unticked] : undefined });
    for (; status.isConnected && ["queued", "running"].includes(job.state); job = await call(path`v1/jobs/${job.id}`)) {
      status.replaceChildren(link("jobs", job.id, `Job ${job.id}`), ` is ${job.state}.`);
      await new Promise((resolve) => setTimeout(resolve, 400));
    }
    if (!status.isConnected) return;
    status.replaceChildren();
    if (job.state !== "done") throw new Error(job.error ?? `The job was ${job.state}.`);
    location.hash = path`/events/${id}/${job.id}`;
  }
  return form(reprocess, "Reprocess", h("div", { class: "fields" }, field("Band, Hz", band), field("Window, s", window), field("Method", method)), status);
}
