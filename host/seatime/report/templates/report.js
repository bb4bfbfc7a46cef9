// A click on a heading sorts its table. The box above the network's tables filters their rows.
const number = (text) => (/^[-+]?\d+\.?\d*(e[-+]?\d+)?$/.test(text) ? Number(text) : NaN);
for (const heading of document.querySelectorAll(".table th")) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  heading.append(button);
  button.addEventListener("click", () => {
    const sense = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sense > 0 ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const cell = (row) => row.cells[heading.cellIndex].textContent.trim();
    const order = (a, b) =>
      (a === "–") - (b === "–") ||
      sense * (number(a) - number(b) || a.localeCompare(b, "en", { numeric: true }));
    body.append(...[...body.rows].sort((a, b) => order(cell(a), cell(b))));
  });
}
const filter = document.getElementById("filter");
if (filter) {
  filter.parentNode.hidden = false;
  filter.addEventListener("input", () => {
    const words = filter.value.toLowerCase().split(/\s+/);
    for (const row of document.querySelectorAll("#network tbody tr")) {
      const text = [...row.cells].map((one) => one.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
  });
}
