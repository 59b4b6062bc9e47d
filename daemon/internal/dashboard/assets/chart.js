import { svg } from "./dom.js";

const MARGIN = { left: 58, right: 16, top: 10, bottom: 40 };
const MINUTE_MS = 60e3;
const DAY_MS = 86400e3;
const TIME_STEPS_MS = [...[1 / 6, 0.5, 1, 2, 5, 10, 30, 60, 120, 360, 720].map((m) => m * MINUTE_MS), ...[1, 2, 7, 14, 30, 90, 182.625, 365.25, 1826.25, 7305].map((d) => d * DAY_MS)];

/** @typedef {{label: string, min: number, max: number, isTime?: boolean, step?: number}} Axis */

/**
 * An axis that holds the values, with a margin.
 * @param {string} label
 * @param {number[]} values
 * @param {number} leastSpan
 * @returns {Axis}
 */
export function axisOver(label, values, leastSpan) {
  const [low, high] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const half = 0.55 * Math.max(high - low, leastSpan);
  return { label, min: (low + high) / 2 - half, max: (low + high) / 2 + half };
}

/**
 * @param {Axis} axis
 * @param {number} most
 * @returns {[number, string][]}
 */
function ticks(axis, most) {
  const least = (axis.max - axis.min) / most;
  const steps = axis.isTime ? TIME_STEPS_MS : [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(least)));
  const step = axis.step ?? steps.find((s) => s >= least) ?? least;
  const first = Math.ceil(axis.min / step);
  return Array.from({ length: Math.floor(axis.max / step) - first + 1 }, (_, i) => {
    const value = (first + i) * step;
    if (!axis.isTime) return [value, String(Number(value.toPrecision(8)))];
    const stamp = new Date(value).toISOString();
    return [value, step >= DAY_MS ? stamp.slice(0, 10) : stamp.slice(11, step < MINUTE_MS ? 19 : 16)];
  });
}

/** The size of a chart in a card, in pixels, so that its text is not scaled down on a phone. */
export function chartSize(height = 250, widest = 560) {
  const width = Math.min(widest, document.documentElement.clientWidth - 48);
  return { width, height, plotWidth: width - MARGIN.left - MARGIN.right, plotHeight: height - MARGIN.top - MARGIN.bottom };
}

/**
 * Axes with a grid, and the marks that draw returns for them.
 * @param {string} description
 * @param {Axis} x
 * @param {Axis} y
 * @param {(toX: (x: number) => number, toY: (y: number) => number) => Child} draw
 */
export function chart(description, x, y, draw, size = chartSize()) {
  const [right, bottom] = [size.width - MARGIN.right, size.height - MARGIN.bottom];
  const toX = (/** @type {number} */ value) => MARGIN.left + ((value - x.min) / (x.max - x.min)) * size.plotWidth;
  const toY = (/** @type {number} */ value) => bottom - ((value - y.min) / (y.max - y.min)) * size.plotHeight;
  return svg("svg", { class: "chart", viewBox: `0 0 ${size.width} ${size.height}`, role: "img", "aria-label": description },
    ticks(x, Math.max(2, size.plotWidth / 85)).map(([value, text]) => [
      svg("line", { x1: toX(value), x2: toX(value), y1: MARGIN.top, y2: bottom }),
      svg("text", { x: toX(value), y: bottom + 15, "text-anchor": "middle" }, text)]),
    ticks(y, size.plotHeight / 36).map(([value, text]) => [
      svg("line", { x1: MARGIN.left, x2: right, y1: toY(value), y2: toY(value) }),
      svg("text", { x: MARGIN.left - 5, y: toY(value) + 4, "text-anchor": "end" }, text)]),
    svg("text", { x: (MARGIN.left + right) / 2, y: size.height - 5, "text-anchor": "middle" }, x.label),
    svg("text", { transform: `translate(11 ${(MARGIN.top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, y.label),
    draw(toX, toY));
}

/**
 * A point that leads to a page. Shape tells its kind as well as colour. It is
 * no stop for the keyboard, which has the tables.
 * @param {number} x
 * @param {number} y
 * @param {string} kind ok, warning, bad or plain
 * @param {string} title
 * @param {string} href
 */
export function marker(x, y, kind, title, href, radius = 5) {
  const r = radius;
  const outline = { warning: `M0 ${-1.4 * r}L${1.3 * r} ${r}H${-1.3 * r}Z`, bad: `M${-1.2 * r} ${-1.2 * r}H${1.2 * r}V${1.2 * r}H${-1.2 * r}Z` }[kind];
  return svg("a", { href, tabindex: -1, class: `marker ${kind}`, transform: `translate(${x} ${y})` },
    svg("title", {}, title), outline ? svg("path", { d: outline }) : svg("circle", { r }));
}
