// The cohort's tables. Names reach the page through textContent only, so none is read as markup.
"use strict";
(() => {
  const PAGE_SIZE = 15;
  const data = JSON.parse(document.getElementById("cohort-data").textContent);
  const collator = new Intl.Collator("en", { numeric: true });

  const fixed = (digits) => (value) => value.toFixed(digits);
  const share = (value) => (value > 0 && value < 0.0995 ? value.toPrecision(2) : value.toFixed(2));
  const percent = (value) => `${Math.round(100 * value)}%`;
  const chance = (value) => (value > 0.99 ? ">99%" : value < 0.01 ? "<1%" : percent(value));
  const words = (value) => data.timings[value] ?? value.replaceAll("_", " ");
  const list = (value) => value.replaceAll(",", ", ");

  // A column sorts by row[key], and shows format(row[key], row): text or an element.
  const number = (title, key, format = String) => ({ title, key, format, style: "" });
  const text = (title, key, format = String, style = "") => ({ title, key, format, style: `text ${style}` });

  function linked(row, content) {
    if (!row.report) return content;
    const link = document.createElement("a");
    link.href = row.report;
    link.append(content);
    return link;
  }

  function svgElement(tag, attributes) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  }

  // Clones are numbered from 1 and parents come first. Normal cells, clone 1, are left out.
  function smallTree(listed) {
    const parents = [null, ...listed.split(",").map(Number)];
    const children = parents.map(() => []);
    parents.forEach((parent, clone) => clone > 1 && children[parent].push(clone));
    const [depth, row] = [[], []];
    let tips = 0;
    (function place(clone, level) {
      depth[clone] = level;
      const rows = children[clone].map((child) => place(child, level + 1));
      return (row[clone] = rows.length ? (rows[0] + rows.at(-1)) / 2 : tips++);
    })(1, -1);
    const across = Math.min(16, 66 / Math.max(1, ...depth.slice(1)));
    const down = Math.min(10, 36 / Math.max(tips - 1, 1));
    const x = (clone) => 5 + across * depth[clone];
    const y = (clone) => 22 + down * (row[clone] - (tips - 1) / 2);
    const tree = svgElement("svg", { width: 76, height: 44, role: "img", "aria-label": "The tree" });
    const r = Math.max(1.2, Math.min(3.5, 0.48 * down, 0.48 * across));
    for (let clone = parents.length - 1; clone > 1; clone--) {
      const parent = parents[clone];
      const d = `M${x(parent)} ${y(parent)}V${y(clone)}H${x(clone)}`;
      if (parent > 1) tree.prepend(svgElement("path", { d, fill: "none", stroke: "#a9b0b7" }));
      const fill = data.colours[1 + ((clone - 2) % (data.colours.length - 1))];
      tree.append(svgElement("circle", { cx: x(clone), cy: y(clone), r, fill }));
    }
    return tree;
  }

  function notes(row) {
    const codes = row.warning_codes ? list(row.warning_codes) : row.warnings && "see the report";
    return row.status === "done" ? codes : `Not counted (${row.status}). ${row.reason}`;
  }

  function doubled(row) {
    if (!row.genome_doubled && row.doubled_subclones) return "subclone";
    if (row.genome_doubled !== null) return row.genome_doubled ? "yes" : "no";
    return row.doubling_probability === null ? null : chance(row.doubling_probability);
  }

  const [patient, event] = [text("Patient", "patient"), text("Event", "event")];
  const count = (title, key) => number(title, key, fixed(1));
  const COLUMNS = {
    patients: [
      text("Patient", "patient", (name, row) => linked(row, name), "name"),
      text("Tree", "parents", (parents, row) => linked(row, smallTree(parents))),
      number("Samples", "n_samples"),
      number("Purity", "mean_purity", share),
      number("Ploidy", "mean_ploidy", fixed(1)),
      number("Doubled", "doubled"),
      number("Tumour\nclones", "k", (k) => String(k - 1)),
      number("Subclonal\nmutations", "subclonal_share", percent),
      text("Seeding", "seeding_pattern", String, "note"),
      text("Warnings", "notes", String, "note quiet"),
    ],
    events: [
      event,
      number("Assessed", "n_assessed"),
      count("Patients", "n_patients"),
      count("Truncal", "n_truncal"),
      count("Subclonal", "n_subclonal"),
      count("In metastases only", "n_metastasis_only"),
      count("Parallel hits", "n_parallel"),
    ],
    drivers: [
      patient,
      event,
      text("Likeliest timing", "timing", words),
      number("Truncal", "truncal_probability", chance),
      number("Subclonal", "subclonal_probability", chance),
      number("In metastases only", "metastasis_only_probability", chance),
      number("Clones", "clones", list),
    ],
    parallel: [patient, event, number("Clones", "clones", list), number("Probability", "parallel_probability", chance)],
    orders: [
      text("First", "first"),
      text("Second", "second"),
      count("Have both", "n_both"),
      count("First before", "n_first_before"),
      count("Second before", "n_second_before"),
      number("Share (95% interval)", "share", (value, row) =>
        `${value.toFixed(2)} (${row.share_low.toFixed(2)}–${row.share_high.toFixed(2)})`),
      number("q", "q_value", (q) => (q < 0.001 ? "<0.001" : q.toFixed(3))),
      text("Verdict", "verdict", words),
    ],
  };

  function rowsOf(name) {
    const { length, columns } = data.tables[name];
    const keys = Object.keys(columns);
    const searched = COLUMNS[name].filter(({ key, style }) => style && key !== "parents");
    return Array.from({ length }, (_, at) => {
      const row = Object.fromEntries(keys.map((key) => [key, columns[key][at]]));
      if (name === "patients") Object.assign(row, { notes: notes(row), doubled: doubled(row) });
      const shown = searched.map(({ key, format }) => (format === words ? words(row[key]) : row[key]));
      row.searched = shown.join("\n").toLowerCase();
      return row;
    });
  }

  function setUp(name, holder) {
    const [input, status, previous, next] = holder.querySelector(".controls").children;
    const table = holder.querySelector("table");
    const [columns, rows] = [COLUMNS[name], rowsOf(name)];
    let [matching, page] = [rows, 0];

    function show(wanted) {
      page = wanted;
      const part = matching.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
      table.tBodies[0].replaceChildren();
      for (const row of part) {
        const line = table.tBodies[0].insertRow();
        for (const { key, format, style } of columns) {
          const cell = line.insertCell();
          cell.className = style;
          cell.append(row[key] === null ? "–" : format(row[key], row));
          cell.title = (key === "notes" && row.warnings) || cell.textContent;
        }
      }
      const end = page * PAGE_SIZE + part.length;
      const [first, last, all] = [page * PAGE_SIZE + 1, end, matching.length].map((n) => n.toLocaleString("en"));
      status.textContent = part.length ? `${first}–${last} of ${all}` : "Nothing matches";
      previous.disabled = page === 0;
      next.disabled = end === matching.length;
    }

    function search() {
      const asked = input.value.toLowerCase().split(/\s+/);
      matching = rows.filter((row) => asked.every((word) => row.searched.includes(word)));
      show(0);
    }

    for (const { title, key, style } of columns) {
      const heading = table.tHead.rows[0].appendChild(document.createElement("th"));
      heading.className = style && "text";
      const button = heading.appendChild(document.createElement("button"));
      button.textContent = title;
      button.addEventListener("click", () => {
        const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
        for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
        heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
        rows.sort(({ [key]: a }, { [key]: b }) =>
          a === null || b === null
            ? (a === null) - (b === null) // missing last, either way
            : sign * (typeof a === "string" ? collator.compare(a, b) : a - b),
        );
        search();
      });
    }
    input.addEventListener("input", search);
    previous.addEventListener("click", () => show(page - 1));
    next.addEventListener("click", () => show(page + 1));
    show(0);
  }

  for (const name of Object.keys(COLUMNS)) {
    const holder = document.getElementById(`table-${name}`);
    if (holder) setUp(name, holder);
  }
})();
