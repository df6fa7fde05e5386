// Sorts, searches and pages the tables. It only moves rows, and never makes markup from text.
"use strict";

const ROWS_AT_FIRST = { groups: 25, signals: 10 };
const ROWS_AT_A_TIME = 200;
const collator = new Intl.Collator("en", { numeric: true });

// A p-value such as 3.1e-400 is no float, so its logarithm is compared.
function logOf(text) {
  const [digits, exponent = 0] = text.split("e");
  return Math.max(Math.log10(digits) + Number(exponent), -Number.MAX_VALUE);
}

function sorted(rows, column, kind, sign) {
  const toNumber = { p: logOf, count: Number }[kind];
  const keyed = rows.map((row) => {
    const text = row.cells[column].textContent.trim();
    return { row, blank: text === "", key: toNumber ? toNumber(text) : text };
  });
  const compare = toNumber ? (a, b) => a - b : collator.compare;
  keyed.sort((a, b) => a.blank - b.blank || sign * compare(a.key, b.key));
  return keyed.map((it) => it.row);
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

for (const table of document.querySelectorAll("table.listing")) {
  const body = table.tBodies[0];
  const all = [...body.rows];
  const texts = new Map();
  const textOf = (row) => {
    if (!texts.has(row)) {
      texts.set(row, [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase());
    }
    return texts.get(row);
  };
  let ordered = all;
  let limit = ROWS_AT_FIRST[table.id];

  const search = element("input", { type: "search", placeholder: "Search", ariaLabel: "Search" });
  const status = element("span", { role: "status" });
  const more = element("button", { type: "button" }, "Show more");

  function draw() {
    const wanted = search.value.trim().toLowerCase();
    const matching = wanted ? ordered.filter((row) => textOf(row).includes(wanted)) : ordered;
    const shown = matching.slice(0, limit);
    for (const row of shown) row.hidden = false;
    body.replaceChildren(...shown);
    const counts = [shown, matching].map((rows) => rows.length.toLocaleString("en"));
    status.textContent = matching.length ? `Showing ${counts.join(" of ")}` : "Nothing matches";
    more.hidden = shown.length === matching.length;
  }

  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    heading.append(element("button", { type: "button" }, ...heading.childNodes));
    heading.addEventListener("click", () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      for (const other of headings) other.ariaSort = null;
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      ordered = sorted(all, column, heading.dataset.kind, sign);
      draw();
    });
  });
  search.addEventListener("input", draw);
  more.addEventListener("click", () => {
    limit += ROWS_AT_A_TIME;
    draw();
  });
  table.parentNode.before(element("p", { className: "search" }, search));
  table.parentNode.after(element("p", { className: "paging" }, status, more));
  draw();
}
