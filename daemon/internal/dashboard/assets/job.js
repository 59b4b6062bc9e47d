import { badge, card, h, link, note, utc } from "./dom.js";
import { call, form, live, path } from "./api.js";
import { table } from "./table.js";

const PREVIEW_ROWS = 100;

/** @type {View} */
export function jobPage(root, signal, id) {
  root.append(h("h1", {}, `Job ${id}`), jobView(signal, id));
}

/**
 * A job's progress, and then its result.
 * @param {AbortSignal} signal
 * @param {string} id
 */
export function jobView(signal, id) {
  const route = path`v1/jobs/${id}`;
  const cancel = form(async () => (await call(route, "DELETE"), view.refresh()), "Cancel the job");
  cancel.querySelector("button")?.setAttribute("data-key", "cancel");
  const view = live(signal, () => /** @type {Promise<Job>} */ (call(route)), async (job) => [
    h("p", { class: "row" }, job.kind, badge(job.state), progress(job), job.event !== null && link("events", job.event), `${utc(job.created)} UTC`),
    job.error !== null && h("p", { class: "error" }, job.error),
    ["queued", "running"].includes(job.state) && cancel,
    job.state === "done" && resultView(job, await call(`${route}/result`)),
  ], 1000);
  return view;
}

/** @type {(job: Job) => Child} */
export const progress = (job) => job.state === "running" && [h("progress", { value: job.progress, "aria-label": "Progress" }), " ", job.stage];

/** @type {(job: Job, name: string) => string} */
const fileURL = (job, name) => path`v1/jobs/${job.id}/files/${name}`;

/** @param {Job} job */
export const figures = (job) => h("div", { class: "figures" }, job.files?.filter((name) => /\.(png|gif)$/.test(name)).map((name) =>
  h("a", { href: fileURL(job, name) }, h("img", { src: fileURL(job, name), alt: `Figure ${name}` }))));

/** @type {(value: unknown) => string | number | null} */
const plain = (value) => (typeof value === "number" ? Number(value.toPrecision(7)) : typeof value === "string" || value === null ? value : JSON.stringify(value));

/**
 * @param {Job} job
 * @param {Result} result
 */
function resultView(job, result) {
  const [name, rows] = Object.entries(result.tables)[0];
  const columns = Object.keys(rows[0] ?? {}).map((title) => ({ title, value: (/** @type {Record<string, unknown>} */ row) => plain(row[title]) }));
  const headlines = Object.entries(result.summary).filter(([, value]) => typeof value !== "object" || Array.isArray(value) && value.length < 20 && typeof value[0] !== "object");
  return [
    result.warnings.map((warning) => h("p", { class: "warning-text" }, warning)),
    card("Result",
      h("dl", {}, headlines.map(([key, value]) => h("div", {}, h("dt", {}, key), h("dd", {}, String(plain(value)))))),
      h("p", { class: "row" }, job.files?.map((file) => h("a", { href: fileURL(job, file), download: file }, file))),
      figures(job)),
    card(`Table ${name}`, table(`${job.kind} result`, columns, rows.slice(0, PREVIEW_ROWS)),
      rows.length > PREVIEW_ROWS && note(`The first ${PREVIEW_ROWS} of ${rows.length} rows; ${name}.csv has all.`)),
  ];
}
