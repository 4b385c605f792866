"use strict";

// A cell sorts by its data-sort, else by its text. In a column of figures, cells without one go last either way.
function sortKey(cell, numeric) {
  const text = cell.dataset.sort ?? cell.textContent.trim();
  return numeric ? parseFloat(text.replaceAll(",", "").replace(/^[<>≤≥×]\s*/, "").replace("∞", "Infinity")) : text;
}

function sortBy(table, heading) {
  const numeric = heading.classList.contains("n");
  const before = heading.getAttribute("aria-sort");
  const descending = before ? before === "ascending" : numeric;
  const sign = descending ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");

  // Where an entry takes more than one row, each entry is a tbody, and its first row holds the keys.
  const grouped = table.classList.contains("grouped");
  const parent = grouped ? table : table.tBodies[0];
  const entries = Array.from(grouped ? table.tBodies : parent.rows);
  const words = new Intl.Collator("en", { numeric: true });
  const rows = entries.map((entry) =>
    [sortKey((grouped ? entry.rows[0] : entry).cells[heading.cellIndex], numeric), entry]);
  rows.sort(([a], [b]) =>
    numeric ? Number.isNaN(a) - Number.isNaN(b) || sign * ((a > b) - (a < b)) : sign * words.compare(a, b));
  parent.replaceChildren(...(grouped ? [table.tHead] : []), ...rows.map(([, entry]) => entry));
}

for (const table of document.querySelectorAll("table.sortable")) {
  for (const heading of table.tHead.lastElementChild.cells) {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => {
      sortBy(table, heading);
      button.focus({ preventScroll: true });
    });
  }
}
