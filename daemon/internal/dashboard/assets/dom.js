// Builds elements. Strings only ever become text nodes, so no name from a file can become markup.

/**
 * @template {Element} E
 * @param {E} element
 * @param {Record<string, unknown>} attributes A function under "onNAME" is a listener; false and null are left out.
 * @param {Child[]} children
 * @returns {E}
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), /** @type {EventListener} */ (value));
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : String(value));
  }
  element.append(...nodes(children));
  return element;
}

/**
 * @param {Child} child
 * @returns {(Node | string)[]}
 */
export function nodes(child) {
  return Array.isArray(child) ? child.flatMap(nodes) : child ? [child] : [];
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} attributes
 * @param {Child[]} children
 */
export const h = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/**
 * @param {string} tag
 * @param {Record<string, unknown>} attributes
 * @param {Child[]} children
 */
export const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/**
 * Replaces an element's content. The keyboard's focus stays on the control of the same key or link.
 * @param {HTMLElement} element
 * @param {Child} content
 */
export function replace(element, content) {
  const keyOf = (/** @type {Element} */ e) => e.getAttribute("data-key") ?? e.getAttribute("href");
  const focused = document.activeElement && element.contains(document.activeElement) ? keyOf(document.activeElement) : null;
  const scrolled = [...element.querySelectorAll(".scroll")].map((box) => [box.scrollLeft, box.scrollTop]);
  element.replaceChildren(...nodes(content));
  element.querySelectorAll(".scroll").forEach((box, i) => box.scrollTo(scrolled[i]?.[0] ?? 0, scrolled[i]?.[1] ?? 0));
  const again = focused && [...element.querySelectorAll("[data-key], [href]")].find((e) => keyOf(e) === focused);
  if (again instanceof HTMLElement) again.focus({ preventScroll: true });
}

/** @type {(title: string, ...content: Child[]) => HTMLElement} */
export const card = (title, ...content) => h("section", {}, h("h2", {}, title), content);

/** @type {(text: string) => HTMLElement} */
export const note = (text) => h("p", { class: "note" }, text);

/** @type {(state: string) => HTMLElement} */
export const badge = (state) => h("span", { class: `badge ${state}` }, state);

/** @type {(page: string, id: string, text?: string) => HTMLElement} */
export const link = (page, id, text = id) => h("a", { href: `#/${page}/${encodeURIComponent(id)}` }, text);

/** @type {(label: string, control: HTMLElement, help?: string) => HTMLElement} */
export const field = (label, control, help) => h("label", {}, h("span", {}, label), control, help && h("small", {}, help));

/** @type {(time: string) => string} */
export const utc = (time) => time.slice(0, 19).replace("T", " ");

/** @param {number | null} seconds */
export function age(seconds) {
  if (seconds === null) return "";
  const [size, unit] = seconds < 120 ? [1, "s"] : seconds < 7200 ? [60, "min"] : seconds < 172800 ? [3600, "h"] : [86400, "d"];
  return `${Math.round(seconds / size)} ${unit}`;
}
