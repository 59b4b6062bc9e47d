import { h, note, replace } from "./dom.js";
import { call, live } from "./api.js";

/** @type {Map<string, {column: number, sign: number}>} Each table's order outlasts its redrawing. */
const orders = new Map();

/**
 * A table that sorts by a column when its heading is pressed. Absent values go last.
 * @template Row
 * @param {string} name
 * @param {Column<Row>[]} columns
 * @param {Row[]} rows
 * @param {{empty?: string, isFaint?: (row: Row) => boolean}} options
 */
export function table(name, columns, rows, { empty = "None.", isFaint } = {}) {
  if (rows.length === 0) return note(empty);
  const box = h("div", { class: "scroll", role: "region", "aria-label": name, tabindex: 0, "data-key": name });
  const lines = new Map(rows.map((row) => [row, h("tr", { class: isFaint?.(row) && "faint" }, columns.map((column) => cell(column, row)))]));
  function draw() {
    const order = orders.get(name);
    const headings = columns.map((column, i) => {
      const sign = order?.column === i ? order.sign : 0;
      const sort = () => (orders.set(name, { column: i, sign: -sign || 1 }), draw());
      return h("th", { scope: "col", class: column.digits !== undefined && "number", "aria-sort": sign !== 0 && (sign > 0 ? "ascending" : "descending") },
        h("button", { type: "button", "data-key": `${name} ${i}`, onclick: sort }, column.title));
    });
    const sorted = order && columns[order.column] ? [...rows].sort(byColumn(columns[order.column], order.sign)) : rows;
    replace(box, h("table", {}, h("thead", {}, h("tr", {}, headings)), h("tbody", {}, sorted.map((row) => lines.get(row)))));
  }
  draw();
  return box;
}

/** @type {<Row>(column: Column<Row>, row: Row) => HTMLElement} */
function cell(column, row) {
  const value = column.value(row);
  const text = typeof value === "number" && column.digits !== undefined ? value.toFixed(column.digits) : String(value ?? "");
  return h("td", { class: column.digits !== undefined && "number" }, column.show ? column.show(row) : text);
}

/** @type {<Row>(column: Column<Row>, sign: number) => (a: Row, b: Row) => number} */
const byColumn = (column, sign) => (a, b) => {
  const [x, y] = [column.value(a), column.value(b)];
  if (x === null || y === null) return Number(x === null) - Number(y === null);
  return sign * (x < y ? -1 : x > y ? 1 : 0);
};

/**
 * A live list of the API, one page at a time.
 * @template {Page} Answer
 * @param {AbortSignal} signal
 * @param {() => string} url With a query.
 * @param {(answer: Answer) => Child} draw
 */
export function paged(signal, url, draw) {
  let cursors = [""];
  /** @type {(label: string, next: string[] | null) => HTMLElement} */
  const turn = (label, next) => h("button", { type: "button", "data-key": label, "aria-disabled": String(!next), onclick: () => next && go(next) }, label);
  const list = live(signal, () => /** @type {Promise<Answer>} */ (call(`${url()}&cursor=${cursors.at(-1)}`)), (answer) => [
    draw(answer),
    (cursors.length > 1 || answer.next_cursor !== null) && h("p", { class: "row" },
      turn("Previous", cursors.length > 1 ? cursors.slice(0, -1) : null), turn("Next", answer.next_cursor ? [...cursors, answer.next_cursor] : null)),
  ]);
  /** @type {(next: string[]) => void} */
  const go = (next) => ((cursors = next), void list.refresh());
  return Object.assign(list, { restart: () => go([""]) });
}
