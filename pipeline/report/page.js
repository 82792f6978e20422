const words = new Intl.Collator("en", { numeric: true });

function sortBy(header) {
  const body = header.closest("table").tBodies[0];
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentNode.children) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const entries = [...body.rows].map((row) => {
    const cell = row.cells[header.cellIndex];
    return { row, text: cell.textContent, number: Number(cell.dataset.value ?? cell.textContent) };
  });
  // Cells without a number come last, whichever way the numbers go.
  entries.sort((a, b) =>
    isNaN(a.number) - isNaN(b.number) ||
    sign * (isNaN(a.number) ? words.compare(a.text, b.text) : a.number - b.number));
  body.append(...entries.map((entry) => entry.row));
}

for (const header of document.querySelectorAll("th")) {
  header.addEventListener("click", () => sortBy(header));
}
// An MLflow server shows this page from memory, where no link works and no file lies beside it.
if (location.protocol === "blob:") {
  for (const link of document.querySelectorAll("a[href]")) {
    const target = link.getAttribute("href");
    if (!target.startsWith("#")) link.replaceWith(target);
    link.onclick = () => (document.getElementById(target.slice(1)).scrollIntoView(), false);
  }
}
addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("details")) details.open = true;
});
