"use strict";

for (const source of document.querySelectorAll("figure script")) {
  const figure = JSON.parse(source.textContent);
  const layout = {
    font: { family: "system-ui, sans-serif", color: "#1c2330" },
    margin: { t: 10, r: 15, b: 45, l: 55 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    hovermode: "closest",
    ...figure.layout,
  };
  Plotly.newPlot(source.previousElementSibling, figure.data, layout, { responsive: true, displayModeBar: false });
}

const collator = new Intl.Collator("en", { numeric: true });

function sortKey(cell, numeric) {
  const text = (cell.firstChild?.textContent ?? "").trim();
  if (!numeric) return text;
  const value = parseFloat(text.replaceAll(",", ""));
  return Number.isNaN(value) ? -Number.MAX_VALUE : value;
}

for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => {
    const heading = button.parentElement, body = heading.closest("table").tBodies[0];
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1, numeric = heading.matches(".number");
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const rows = [...body.rows].map((row) => [sortKey(row.cells[heading.cellIndex], numeric), row]);
    rows.sort(([a], [b]) => sign * (numeric ? a - b : collator.compare(a, b)));
    body.replaceChildren(...rows.map(([, row]) => row));
  });
}

for (const input of document.querySelectorAll("input[data-table]")) {
  const rows = [...document.getElementById(input.dataset.table).tBodies[0].rows];
  const texts = rows.map((row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase());
  input.addEventListener("input", () => {
    const words = input.value.toLowerCase().split(/\s+/);
    rows.forEach((row, number) => { row.hidden = !words.every((word) => texts[number].includes(word)); });
    input.nextElementSibling.textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  });
}
