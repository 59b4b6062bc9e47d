// Shows the page that the address's fragment names: #/PAGE/ID/...

import { h } from "./dom.js";
import { arrayPage } from "./array.js";
import { channelPage } from "./channel.js";
import { dispersionPage } from "./dispersion.js";
import { eventPage } from "./event.js";
import { eventsPage } from "./events.js";
import { jobPage } from "./job.js";
import { jobsPage } from "./jobs.js";

/** @type {Map<string, [list: View, one: View]>} */
const PAGES = new Map([
  ["events", [eventsPage, eventPage]],
  ["channels", [arrayPage, channelPage]],
  ["dispersion", [dispersionPage, dispersionPage]],
  ["jobs", [jobsPage, jobPage]],
]);

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
let showing = new AbortController();

async function show() {
  showing.abort();
  showing = new AbortController();
  const root = h("div");
  main.replaceChildren(root);
  try {
    const [page = "", ...ids] = location.hash.slice(2).split("/").map(decodeURIComponent);
    document.title = [ids[0], page || "array", "seisd"].filter(Boolean).join(" · ");
    for (const tab of document.querySelectorAll("nav a")) {
      tab.ariaCurrent = tab.getAttribute("href") === `#/${page === "channels" ? "" : page}` ? "page" : null;
    }
    await (PAGES.get(page)?.[ids[0] ? 1 : 0] ?? arrayPage)(root, showing.signal, ...ids);
  } catch (error) {
    root.append(h("p", { class: "error", role: "alert" }, /** @type {Error} */ (error).message));
  }
}

addEventListener("hashchange", () => {
  show();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});
show();
