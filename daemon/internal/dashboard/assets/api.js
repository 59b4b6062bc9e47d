import { h, replace } from "./dom.js";

const POLL_MS = 2500;

/**
 * A tag for API paths that escapes each value.
 * @param {TemplateStringsArray} parts
 * @param {(string | number)[]} values
 */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

/**
 * Returns the JSON answer, or throws the problem's text.
 * @param {string} url
 * @param {string} method
 * @param {unknown} [body]
 * @returns {Promise<any>}
 */
export async function call(url, method = "GET", body) {
  const response = await fetch(url, { method, body: JSON.stringify(body) }).catch(() => {
    throw new Error("The daemon does not answer.");
  });
  if (response.status === 401) location.reload(); // shows the login
  const answer = await response.json();
  if (response.ok) return answer;
  /** @type {{location: string, message: string}[]} */
  const errors = answer.detail === "validation failed" ? answer.errors : [];
  throw new Error(errors.map((e) => `${e.location}: ${e.message}`).join("; ") || answer.detail);
}

/**
 * Follows a list's pages to its end.
 * @param {string} url
 * @param {string} list The name of the rows in the answer.
 * @param {string} filters Each starting with "&".
 */
export async function whole(url, list, filters = "") {
  const pageAfter = (/** @type {string} */ cursor) => call(`${url}?limit=10000${filters}&cursor=${cursor}`);
  const answer = await pageAfter("");
  while (answer.next_cursor) {
    const page = await pageAfter(answer.next_cursor);
    [answer[list], answer.next_cursor] = [answer[list].concat(page[list]), page.next_cursor];
  }
  return answer;
}

/**
 * An element that follows the daemon: it is drawn again whenever what it loads has changed.
 * @template Data
 * @param {AbortSignal} signal
 * @param {() => Promise<Data>} load
 * @param {(data: Data) => Child | Promise<Child>} draw
 */
export function live(signal, load, draw, everyMs = POLL_MS) {
  const content = h("div", { "aria-busy": "true" });
  const trouble = h("p", { class: "error", role: "alert" });
  let shown = "";
  let newest = 0;
  let timer = 0;
  async function refresh() {
    const turn = ++newest;
    clearTimeout(timer);
    try {
      if (!document.hidden || !shown) {
        const data = await load();
        const text = JSON.stringify(data);
        const drawn = text === shown ? null : [await draw(data)];
        if (turn !== newest) return;
        if (drawn) replace(content, drawn);
        [shown, trouble.textContent] = [text, ""];
      }
    } catch (error) {
      trouble.textContent = /** @type {Error} */ (error).message;
    }
    content.removeAttribute("aria-busy");
    if (turn === newest && !signal.aborted) timer = setTimeout(refresh, everyMs);
  }
  let width = innerWidth;
  addEventListener("resize", () => { // charts are drawn to the screen's width
    if (width === innerWidth || !content.querySelector(".chart")) return;
    [width, shown] = [innerWidth, ""];
    refresh();
  }, { signal });
  signal.addEventListener("abort", () => clearTimeout(timer));
  refresh();
  return Object.assign(h("div", {}, trouble, content), { refresh });
}

/**
 * A form that shows what its action throws.
 * @param {() => Promise<void>} act
 * @param {string} label Of its button.
 * @param {Child[]} content
 */
export function form(act, label, ...content) {
  const trouble = h("p", { class: "error", role: "alert" });
  let busy = false;
  /** @param {Event} event */
  async function submit(event) {
    event.preventDefault();
    if (busy) return;
    [busy, trouble.textContent] = [true, ""];
    await act().catch((error) => (trouble.textContent = error.message));
    busy = false;
  }
  return h("form", { onsubmit: submit }, content, h("button", { type: "submit" }, label), trouble);
}

/**
 * Reads numbers that are separated by commas or blanks.
 * @param {string} name For the message.
 * @param {string} text
 */
export function numbers(name, text) {
  const values = text.split(/[\s,]+/).filter(Boolean).map(Number);
  if (!values.every(Number.isFinite)) throw new Error(`${name}: "${text}" is not a list of numbers`);
  return values;
}
