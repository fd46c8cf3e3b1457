// Search and sort. Cells reach the page as text nodes only, so no ID can become markup.
for (const section of document.querySelectorAll(".explore")) {
  const STEP = 30;
  const lines = JSON.parse(section.querySelector("script").textContent);
  const rows = lines.map((line) => line.split("\t"));
  const headings = [...section.querySelectorAll("th")];
  const isText = headings.map((heading) => heading.classList.contains("text"));
  const searched = rows.map((row) =>
    row.filter((_, i) => isText[i] && headings[i].textContent !== "Discovery").join("\t").toLowerCase());
  const [search, status, body, more] =
    ["input", "output", "tbody", ".more"].map((selector) => section.querySelector(selector));
  const collator = new Intl.Collator("en", { numeric: true });
  const ranked = rows.map((_, i) => i);
  let order = ranked;
  let limit = STEP;

  const show = () => {
    const query = search.value.trim().toLowerCase();
    const found = query ? order.filter((i) => searched[i].includes(query)) : order;
    body.replaceChildren();
    for (const i of found.slice(0, limit)) {
      const line = body.insertRow();
      rows[i].forEach((text, column) => {
        const cell = line.insertCell();
        cell.textContent = text;
        if (isText[column]) Object.assign(cell, { className: "text", title: text });
      });
    }
    const count = (n) => n.toLocaleString("en");
    status.textContent = `${count(Math.min(limit, found.length))} of ${count(found.length)} rows`;
    more.hidden = found.length <= limit;
  };

  const sortBy = (column) => {
    const sign = headings[column].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    headings[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const cells = rows.map((row) => row[column]);
    const numbers = cells.map((cell) => Number(cell.replace("inf", "Infinity")));
    const compare = isText[column]
      ? (a, b) => collator.compare(cells[a], cells[b])
      : (a, b) => (numbers[a] > numbers[b]) - (numbers[a] < numbers[b]);
    // Empty cells go last either way.
    order = [...ranked].sort((a, b) => !cells[a] - !cells[b] || sign * compare(a, b));
    limit = STEP;
    show();
  };

  headings.forEach((heading, column) => heading.addEventListener("click", () => sortBy(column)));
  search.addEventListener("input", () => { limit = STEP; show(); });
  more.addEventListener("click", () => { limit += Math.min(3 * limit, 1000); show(); });
  section.querySelector(".controls").hidden = false;
  show();
}
