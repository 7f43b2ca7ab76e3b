"use strict";
// Adds sorting and a filter to the table of all rows, which is whole without them.
for (const frame of document.querySelectorAll(".sortable")) {
  const body = frame.querySelector("tbody");
  const headers = [...frame.querySelectorAll("th")];
  const rows = [...body.rows];
  const words = new Intl.Collator("en", { numeric: true });

  // A lower bound sorts as its number. What is missing is null.
  const key = (cell, isNumber) => {
    const text = cell.textContent.trim();
    if (!isNumber) return text || null;
    const number = parseFloat(text.replace(/[≥,]/g, ""));
    return Number.isNaN(number) ? null : number;
  };

  const sort = (header, column) => {
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const isNumber = !header.classList.contains("w");
    const keyed = [...body.rows].map((row) => [key(row.cells[column], isNumber), row]);
    keyed.sort(([a], [b]) => {
      if (a === null || b === null) return (a === null) - (b === null);
      return sign * (isNumber ? a - b : words.compare(a, b));
    });
    body.replaceChildren(...keyed.map(([, row]) => row));
    for (const other of headers) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  };

  headers.forEach((header, column) => {
    const button = document.createElement("button");
    button.textContent = header.textContent.trim();
    header.replaceChildren(button);
    header.addEventListener("click", () => sort(header, column));
  });

  // Commas are dropped, so that 30000 finds 30,000.
  const simple = (text) => text.toLowerCase().replaceAll(",", "");
  const texts = rows.map((row) => simple([...row.cells].map((cell) => cell.textContent).join(" ")));
  const [bar, label, input, count] = ["p", "label", "input", "output"].map((tag) => document.createElement(tag));
  const filter = () => {
    const wanted = simple(input.value).split(/\s+/);
    rows.forEach((row, index) => (row.hidden = !wanted.every((word) => texts[index].includes(word))));
    count.textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  };
  input.type = "search";
  input.placeholder = "words that a row must have";
  input.addEventListener("input", filter);
  label.append("Filter", input);
  bar.append(label, count);
  frame.before(bar);
  filter();
}
