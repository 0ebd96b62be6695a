// A click on a heading sorts its table. Cells without a value stay last either way.
const names = new Intl.Collator(undefined, { numeric: true });

function sortBy(heading) {
  const table = heading.closest("table");
  const rising = heading.getAttribute("aria-sort") !== "ascending";
  const isName = heading.classList.contains("name");
  const valueOf = (row) => {
    const cell = row.cells[heading.cellIndex];
    return isName ? cell.textContent : cell.dataset.v;
  };
  const rows = Array.from(table.tBodies[0].rows, (row) => [valueOf(row), row]);
  rows.sort(([a], [b]) => {
    if (a === undefined || b === undefined) return (a === undefined) - (b === undefined);
    return (isName ? names.compare(a, b) : a - b) * (rising ? 1 : -1);
  });
  table.tBodies[0].append(...rows.map(([, row]) => row));
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
}

for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}
