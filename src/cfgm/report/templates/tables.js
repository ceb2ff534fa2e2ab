"use strict";
const collator = new Intl.Collator("en", { numeric: true });

// Missing numbers have rank 0 and come last in both directions.
function compareCells(a, b, sign) {
  if (a.dataset.rank === undefined) return sign * collator.compare(a.textContent, b.textContent);
  const [first, second] = [Number(a.dataset.rank), Number(b.dataset.rank)];
  return first && second ? sign * (first - second) : second - first;
}

function enliven(box) {
  const body = box.querySelector("tbody");
  const [filter, count, more] = ["input", "output", ".more"].map((name) => box.querySelector(name));
  const headers = [...box.querySelectorAll("th")];
  const rows = [...body.rows, ...box.querySelector("template").content.children];
  let most = body.rows.length;

  function show() {
    const words = filter ? filter.value.toLowerCase().split(/\s+/).filter(Boolean) : [];
    const holds = (row, word) => [...row.cells].some((cell) => cell.textContent.toLowerCase().includes(word));
    const matching = rows.filter((row) => words.every((word) => holds(row, word)));
    body.replaceChildren(...matching.slice(0, most));
    more.hidden = matching.length <= most;
    if (count) count.textContent = `${body.rows.length} of ${matching.length} rows shown`;
  }

  headers.forEach((header, column) => header.addEventListener("click", () => {
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headers.forEach((other) => other.removeAttribute("aria-sort"));
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    rows.sort((a, b) => compareCells(a.cells[column], b.cells[column], sign));
    show();
  }));
  filter?.addEventListener("input", show);
  more.addEventListener("click", () => { most = rows.length; show(); });
  show();
}

document.querySelectorAll(".table").forEach(enliven);
document.querySelectorAll("figure:not(.wide) img").forEach((image) =>
  image.addEventListener("click", () => image.parentElement.classList.toggle("zoomed")));
