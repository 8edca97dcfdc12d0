// The mutation table. Names reach the page through textContent only, so none is read as markup.
"use strict";
(() => {
  const PAGE_SIZE = 20;
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("mutation-data").textContent);
  const table = byId("mutation-table");
  const allRows = data.id.map((_, row) => row);
  const state = { sortedBy: null, descending: false, page: 0 };

  const decimal = (value) => (value === null ? "–" : value.toFixed(2));
  // Small shares keep two significant digits: a VAF of 0.001 is not 0.00.
  const share = (value) => (value > 0 && value < 0.0995 ? value.toPrecision(2) : decimal(value));
  const position = (row) => (data.pos[row] === null ? "" : `${data.chrom[row]}:${data.pos[row]}`);
  const searchText = allRows.map((row) =>
    [data.id[row], position(row) && `chr${position(row)}`, data.gene[row], data.note[row]]
      .join("\n")
      .toLowerCase(),
  );

  // A column sorts by value(row) and shows text(row).
  const column = (title, value, text = value, style = "") => ({ title, value, text, style });
  const textColumn = (title, values, style = "") =>
    values.some(Boolean) && column(title, (row) => values[row] || null, undefined, `text ${style}`);

  function sampleColumn(name, sample) {
    const [alt, depth, ccf] = [data.alt[sample], data.depth[sample], data.ccf[sample]];
    const vaf = (row) => (depth[row] > 0 ? alt[row] / depth[row] : null);
    const reads = (row) => (depth[row] > 0 ? `${alt[row]} / ${depth[row]}` : "–");
    const measure = () => byId("measure").value;
    const value = (row) => ({ vaf: vaf(row), reads: alt[row], ccf: ccf[row] })[measure()];
    return column(name, value, (row) => {
      if (measure() === "ccf") return ccf[row] === null ? "–" : ccf[row].toFixed(3);
      if (depth[row] < 0) return "uncalled";
      return measure() === "reads" ? reads(row) : share(vaf(row));
    });
  }

  // Where the ids begin with the position, one column serves for both.
  const idsGivePosition = allRows.every((row) => data.id[row].startsWith(position(row)));
  const cloneColumn = column("Clone", (row) => data.clone[row]);
  const columns = [
    textColumn("Mutation", data.id),
    !idsGivePosition && column("Position", (row) => data.locus[row], position, "text"),
    textColumn("Gene", data.gene, "gene"),
    cloneColumn,
    column("Probability", (row) => data.probability[row], (row) => decimal(data.probability[row])),
    column("Copies", (row) => data.copies[row]),
    textColumn("Note", data.note, "quiet"),
    ...data.samples.map(sampleColumn),
  ].filter(Boolean);

  function add(parent, tag, text, style = "") {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = text;
    element.className = style;
    return element;
  }

  function matchingRows() {
    const words = byId("search").value.toLowerCase().split(/\s+/);
    const clone = byId("clone-filter").value;
    return allRows.filter(
      (row) =>
        (!clone || String(data.clone[row] ?? "none") === clone) &&
        words.every((word) => searchText[row].includes(word)),
    );
  }

  const collator = new Intl.Collator("en", { numeric: true });
  function sorted(rows) {
    if (!state.sortedBy) return rows;
    const values = allRows.map(state.sortedBy.value);
    return rows.sort((first, second) => {
      const [a, b] = [values[first], values[second]];
      if (a === null || b === null) return (a === null) - (b === null); // missing last, either way
      const order = typeof a === "string" ? collator.compare(a, b) : a - b;
      return state.descending ? -order : order;
    });
  }

  function show(page) {
    state.page = page;
    const rows = sorted(matchingRows());
    const start = page * PAGE_SIZE;
    const end = Math.min(start + PAGE_SIZE, rows.length);
    table.tBodies[0].replaceChildren();
    for (const row of rows.slice(start, end)) {
      const line = add(table.tBodies[0], "tr", "", row < data.drivers ? "driver" : "");
      for (const each of columns) {
        const text = each.text(row);
        if (each !== cloneColumn) add(line, "td", text, each.style).title = text ?? "";
        else if (text === null) add(line, "td", "none", "quiet");
        else add(add(line, "td", ""), "span", text, `clone clone-${text}`);
      }
    }
    const [first, last, count] = [start + 1, end, rows.length].map((n) => n.toLocaleString("en"));
    const capped = allRows.length < data.total ? " in this table; results/mutations.tsv has more" : "";
    byId("shown").textContent = rows.length
      ? `${first}–${last} of ${count}`
      : `No mutation matches${capped}`;
    byId("previous").disabled = page === 0;
    byId("next").disabled = end === rows.length;
  }

  for (const each of columns) {
    const heading = add(table.tHead.rows[0], "th", "", each.style.startsWith("text") ? "text" : "");
    add(heading, "button", each.title).addEventListener("click", () => {
      state.descending = state.sortedBy === each && !state.descending;
      state.sortedBy = each;
      table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", state.descending ? "descending" : "ascending");
      show(0);
    });
  }
  byId("search").addEventListener("input", () => show(0));
  byId("clone-filter").addEventListener("change", () => show(0));
  byId("measure").addEventListener("change", () => show(state.page));
  byId("previous").addEventListener("click", () => show(state.page - 1));
  byId("next").addEventListener("click", () => show(state.page + 1));
  show(0);
})();
