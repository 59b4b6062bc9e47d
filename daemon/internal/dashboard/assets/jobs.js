import { badge, card, field, h, link, note, replace, utc } from "./dom.js";
import { call, form, numbers } from "./api.js";
import { progress } from "./job.js";
import { paged, table } from "./table.js";

/** @type {View} */
export async function jobsPage(root, signal) {
  /** @type {{analyses: Analysis[]}} */
  const { analyses } = await call("v1/analyses");
  const parameters = h("div");
  const kind = h("select", { name: "kind", onchange: () => replace(parameters, kind.value && submitForm(analyses[kind.selectedIndex - 1])) },
    h("option", { value: "" }, "Choose…"), analyses.map((a) => h("option", {}, a.kind)));
  root.append(
    h("h1", {}, "Jobs"),
    card("Run an analysis", field("Analysis", kind), parameters),
    card("Newest first", paged(signal, () => "v1/jobs?limit=25", (/** @type {Page & {jobs: Job[]}} */ { jobs }) => table("Jobs", [
      { title: "Job", value: (j) => Number(j.id), show: (j) => link("jobs", j.id, `${j.id}: ${j.kind}`) },
      { title: "State", value: (j) => j.state, show: (j) => [badge(j.state), " ", progress(j)] },
      { title: "Submitted, UTC", value: (j) => utc(j.created) },
      { title: "Event", value: (j) => j.event, show: (j) => j.event !== null && link("events", j.event) },
    ], jobs))));
}

/** @param {Analysis} analysis */
function submitForm(analysis) {
  const controls = analysis.params.map((param) => ({ param, control: controlFor(param) }));
  const fields = (/** @type {boolean} */ main) => h("div", { class: "fields wide" }, controls
    .filter(({ param }) => (param.required || param.type === "file") === main).map(({ param, control }) => field(param.name, control, param.help)));
  async function submit() {
    /** @type {Record<string, unknown>} */
    const params = {};
    const files = [];
    for (const { param, control } of controls) {
      if (param.type !== "file") params[param.name] = valueOf(param, control);
      for (const file of (control instanceof HTMLInputElement && control.files) || []) files.push({ param: param.name, name: file.name, base64: await base64(file) });
    }
    location.hash = `/jobs/${(await call("v1/jobs", "POST", { kind: analysis.kind, params, files })).id}`;
  }
  return form(submit, "Run", note(analysis.help), fields(true), h("details", {}, h("summary", {}, "Other parameters"), fields(false)));
}

/** @param {Param} param */
function controlFor({ name, type, list, required, choices, default: usual }) {
  if (type === "file") return h("input", { name, type: "file", multiple: list, required });
  if (type === "boolean") return h("input", { name, type: "checkbox", checked: usual === true });
  if (choices && !list) return h("select", { name }, choices.map((choice) => h("option", { selected: choice === String(usual) }, choice)));
  return h("input", { name, required, placeholder: usual ? String(usual) : null });
}

/**
 * An empty field gives undefined, which leaves the default.
 * @param {Param} param
 * @param {HTMLInputElement | HTMLSelectElement} control
 */
function valueOf({ name, type, list }, control) {
  if (control instanceof HTMLInputElement && type === "boolean") return control.checked;
  const text = control.value.trim();
  if (text === "") return undefined;
  if (type !== "number") return list ? text.split(",").map((item) => item.trim()) : text;
  const values = numbers(name, text);
  if (!list && values.length !== 1) throw new Error(`${name}: wants one number, with a decimal point`);
  return list ? values : values[0];
}

/** @type {(file: File) => Promise<string>} */
const base64 = (file) => new Promise((resolve, reject) => {
  const reader = new FileReader();
  reader.onload = () => resolve(String(reader.result).replace(/^.*?(base64,|$)/, ""));
  reader.onerror = () => reject(new Error(`${file.name} cannot be read.`));
  reader.readAsDataURL(file);
});
