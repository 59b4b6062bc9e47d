import { badge, card, h, link, utc } from "./dom.js";
import { call, live, path } from "./api.js";
import { jobView } from "./job.js";
import { paged, table } from "./table.js";

/** @type {(name: string, curves: Curve[], show: (curve: Curve) => Child) => HTMLElement} */
const curveTable = (name, curves, show) => table(name, [
  { title: name, value: (c) => c.path, show },
  { title: "Received, UTC", value: (c) => utc(c.received) },
  { title: "Inversion", value: (c) => c.state, show: (c) => badge(c.state) },
], curves, { empty: "No curves yet. Send one with seisd publish, or on the subject seis.dispersion.PATH." });

/** @type {View} */
export function dispersionPage(root, signal, name) {
  if (!name) {
    root.append(h("h1", {}, "Dispersion"), card("Paths", paged(signal, () => "v1/dispersion?limit=50",
      (/** @type {Page & {paths: Curve[]}} */ { paths }) => curveTable("Path", paths, (c) => link("dispersion", c.path)))));
    return;
  }
  let inversion = new AbortController();
  signal.addEventListener("abort", () => inversion.abort());
  root.append(h("h1", {}, `Path ${name}`), live(signal, async () => /** @type {Curve[]} */ ((await call(path`v1/dispersion/${name}`)).runs), (runs) => {
    inversion.abort();
    inversion = new AbortController();
    return [jobView(inversion.signal, runs[0].job), card("Curves received", curveTable("Run", runs, (c) => link("jobs", c.job, `Job ${c.job}`)))];
  }));
}
