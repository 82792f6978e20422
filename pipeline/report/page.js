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

// The printed width of A4, in pixels, with a little to spare. That of Letter is greater.
const PAPER = 680;

// Copies of a table that each fit the paper, with its keys and some of its other columns.
function partsOf(table) {
  table.style.width = "min-content";
  const widths = [...table.rows[0].cells].map((cell) => cell.getBoundingClientRect().width);
  table.style.width = "";
  const keys = Number(table.dataset.keys);
  const room = PAPER - widths.slice(0, keys).reduce((sum, width) => sum + width, 0);
  const starts = [];
  for (let column = keys, used = Infinity; column < widths.length; used += widths[column++]) {
    if (used + widths[column] > room) {
      starts.push(column);
      used = 0;
    }
  }
  return starts.length < 2 ? [] : starts.map((start, number) => {
    const part = table.parentNode.cloneNode(true);
    part.classList.add("part");
    part.querySelector("table").removeAttribute("id");
    for (const row of part.querySelectorAll("tr")) {
      const cells = [...row.cells];
      row.replaceChildren(...cells.slice(0, keys), ...cells.slice(start, starts[number + 1]));
    }
    return part;
  });
}

function leavePaper() {
  document.body.classList.remove("on-paper");
  for (const part of document.querySelectorAll(".part")) part.remove();
  for (const whole of document.querySelectorAll(".in-parts")) whole.classList.remove("in-parts");
}

function fitPaper() {
  leavePaper();
  for (const details of document.querySelectorAll("details")) details.open = true;
  document.body.classList.add("on-paper");
  for (const table of document.querySelectorAll("table")) {
    const parts = partsOf(table);
    table.parentNode.after(...parts);
    table.parentNode.classList.toggle("in-parts", parts.length > 0);
  }
}

addEventListener("beforeprint", fitPaper);
addEventListener("afterprint", leavePaper);
matchMedia("print").addEventListener("change", (media) => media.matches ? fitPaper() : leavePaper());
