"use strict";
// Users' text only ever reaches the page as text nodes and attribute values.

const byId = (id) => document.getElementById(id);
const rows = JSON.parse(byId("rows").textContent);
const whole = (n) => n.toLocaleString("en-US");
const fixed = (x) => (x === null ? "" : x.toFixed(3));
const titleOf = (row) => (row.name ? `${row.name} (${row.id})` : row.id);

function element(tag, attributes, ...children) {
  const isSvg = ["circle", "line", "title", "path", "polygon", "rect", "text"].includes(tag);
  const made = isSvg ? document.createElementNS(byId("drawing").namespaceURI, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function cell(tag, column, content) {
  const attributes = column.format ? { class: "number" } : column.isWide ? { class: "wide" } : {};
  if (tag === "td" && !column.format) attributes.title = content;
  return element(tag, attributes, content);
}

const textOf = (column, row) => (column.format || String)(column.value(row));
const cellsOf = (columns, row) => columns.map((column) => cell("td", column, textOf(column, row)));

// The ranking table.

const rankedBy = byId("table").dataset.measure;
const measureColumn = (name) => ({
  title: name[0].toUpperCase() + name.slice(1).replace("_", " "),
  value: (row) => (name === "normality" ? row.normality : row.measures[name]),
  format: (x) => (x && Math.abs(x) < 0.01 ? x.toLocaleString("en-US", { maximumSignificantDigits: 2 }) : fixed(x)),
});
const columns = [
  { title: "#", value: (row) => row.number, format: (n) => (n === null ? "" : whole(n)) },
  { title: "Neighborhood", value: titleOf },
  ...(rows.some((row) => row.listed) ? [{ title: "Listed", value: (row) => row.listed }] : []),
  measureColumn(rankedBy),
  { title: "Size", value: (row) => row.size, format: whole },
  { title: "Why", value: (row) => row.why + (row.alike_count ? ` (and ${whole(row.alike_count)} like it)` : ""), isWide: true },
  { title: "Review", value: (row) => ["fine", "fraud"][reviews.all().get(row.key)] ?? "" },
  { title: "Rank", value: (row) => row.rank, format: (n) => (n === null ? "" : whole(n)) },
  ...["normality", ...Object.keys(rows[0]?.measures ?? {})].filter((name) => name !== rankedBy).map(measureColumn),
];
const state = { column: columns[0], direction: 1, selected: rows[0] };
const body = byId("table").tBodies[0];

function compare(a, b) {
  const [x, y] = [a, b].map(state.column.value);
  if (x === null || y === null) return (x === null) - (y === null);
  return state.direction * (state.column.format ? x - y : x.localeCompare(y, "en", { numeric: true }));
}

function showTable() {
  const query = byId("search").value.trim().toLowerCase();
  const group = document.querySelector("[name=group]:checked").value;
  const inGroup = rows.filter((row) => !group || row.group === group);
  const shown = inGroup.filter((row) => `${titleOf(row)} ${row.focus} ${row.why}`.toLowerCase().includes(query));
  body.replaceChildren(...shown.sort(compare).map(tableRow));
  byId("count").textContent = `${shown.length} of the ${inGroup.length} listed`;
  for (const column of columns) {
    const order = state.direction > 0 ? "ascending" : "descending";
    column.header.setAttribute("aria-sort", column === state.column ? order : "none");
  }
  markSelected();
}

function tableRow(row) {
  const made = Object.assign(element("tr", {}, ...cellsOf(columns, row)), { row });
  made.addEventListener("click", () => select(row));
  made.addEventListener("keydown", (event) => {
    if (event.key === "0" || event.key === "1") {
      review(row, Number(event.key));
      [...body.rows].find((other) => other.row === row).focus();
      return;
    }
    const moves = { ArrowDown: made.nextSibling, ArrowUp: made.previousSibling, Home: body.firstChild, End: body.lastChild };
    const target = { ...moves, Enter: made, " ": made }[event.key];
    if (!target) return;
    event.preventDefault();
    select(target.row);
    target.focus();
  });
  return made;
}

function markSelected() {
  const stop = [...body.rows].find((made) => made.row === state.selected) ?? body.rows[0];
  for (const made of body.rows) {
    made.setAttribute("aria-current", made.row === state.selected);
    made.tabIndex = made === stop ? 0 : -1;
  }
  showReviews();
}

// Reviews.

function review(row, label) {
  reviews.mark(row.key, label);
  showTable();
}

function showReviews() {
  const all = reviews.all();
  for (const button of byId("verdicts").querySelectorAll("button")) {
    button.setAttribute("aria-pressed", all.get(state.selected?.key) === Number(button.dataset.label));
  }
  const unsaved = reviews.isKept() ? "" : " (this browser does not keep them)";
  byId("download").textContent = `Download ${whole(all.size)} label${all.size === 1 ? "" : "s"}${unsaved}`;
  byId("download").disabled = !all.size;
}

// The selected neighborhood.

function select(row) {
  state.selected = row;
  markSelected();
  byId("selected").hidden = false;
  byId("title").textContent = `${row.number ? `#${row.number}` : `Rank ${whole(row.rank)}`}: ${titleOf(row)}`;
  byId("drawing").parentElement.hidden = !row.detail;
  if (!row.detail) {
    byId("explanation").replaceChildren("No drawing is in this page. See amen-spark explain.");
    return;
  }
  const { flows } = row.detail;
  byId("edge-legend").hidden = Boolean(flows);
  byId("flow-legend").hidden = !flows;
  if (flows) drawFlows(flows);
  else draw(row, row.detail);
  drawTimeline(flows);
  explain(row, row.detail);
}

function smallTable(title, tableColumns, tableRows) {
  if (!tableRows.length) return [];
  const head = element("tr", {}, ...tableColumns.map((column) => cell("th", column, column.title)));
  const lines = tableRows.map((row) => element("tr", {}, ...cellsOf(tableColumns, row)));
  return [element("h3", {}, title), element("table", {}, head, ...lines)];
}

function explain(row, detail) {
  const sum = `Normality ${fixed(row.normality)} = inside ${fixed(detail.internal)} \u2212 boundary ${fixed(Math.abs(detail.external))}`;
  byId("explanation").replaceChildren(
    element("p", { class: "lead why" }, `${row.why[0].toUpperCase()}${row.why.slice(1)}.`),
    ...(row.normality === null ? [] : [element("p", { class: "lead" }, element("strong", {}, sum))]),
    ...detail.summary.map((sentence) => element("p", { class: "lead" }, sentence)),
    ...(row.alike_count ? [element("p", {}, `${whole(row.alike_count)} more ${row.alike_count === 1 ? "has" : "have"} mostly the same members: ${row.alike.join(", ")}${row.alike_count > row.alike.length ? ", \u2026" : "."}`)] : []),
    ...(row.reason ? [element("p", {}, `Against comparable neighborhoods, what stands out most is: ${row.reason}.`)] : []),
    ...Object.entries(detail.flows?.largest ?? {}).flatMap(([way, largest]) =>
      smallTable(`Largest flows ${way}${detail.flows.count === null ? ", in the sample" : ""}`, [
        { title: "From", value: (flow) => flow[0] },
        { title: "To", value: (flow) => flow[1] },
        { title: "Transfers", value: (flow) => flow[2], format: whole },
        { title: "Amount", value: (flow) => flow[3], format: String },
      ], largest)),
    ...smallTable("Shared items that link the members", [
      { title: "Item", value: (item) => item[0] },
      { title: "Members", value: (item) => item[1], format: whole },
      { title: "Nodes in all", value: (item) => item[2], format: whole },
    ], detail.items),
    ...smallTable("Best attributes", [
      { title: "Attribute", value: (term) => term.attribute },
      { title: "Members", value: (term) => term.holders, format: whole },
      { title: "Inside", value: (term) => term.internal, format: fixed },
      { title: "Boundary", value: (term) => term.external, format: fixed },
      { title: "Weight", value: (term) => term.weight || null, format: fixed },
    ], detail.attributes),
    ...smallTable("Members that lower the score most", [
      { title: "Member", value: (member) => member[0] },
      { title: "Focus", value: (member) => (member[1] ? "has" : "lacks") },
      { title: "Edges in", value: (member) => member[2], format: whole },
      { title: "Edges out", value: (member) => member[3], format: whole },
      { title: "Penalty", value: (member) => member[4], format: fixed },
    ], detail.costly),
  );
}

function outerAngles(detail, innerAngles) {
  // Outsiders are evenly spaced, in the order of where their members sit, to shorten the edges.
  const pulls = detail.outsiders.map(() => [0, 0]);
  for (const [member, outsider] of detail.boundary) {
    pulls[outsider][0] += Math.cos(innerAngles[member]);
    pulls[outsider][1] += Math.sin(innerAngles[member]);
  }
  const wanted = pulls.map(([x, y]) => (Math.atan2(y, x) + 2 * Math.PI) % (2 * Math.PI));
  const order = wanted.map((_, i) => i).sort((a, b) => wanted[a] - wanted[b]);
  const step = (2 * Math.PI) / order.length;
  const turn = order.reduce((total, outsider, place) => total + wanted[outsider] - place * step, 0) / order.length;
  const angles = [];
  order.forEach((outsider, place) => (angles[outsider] = place * step + turn));
  return angles;
}

function draw(row, detail) {
  const drawing = byId("drawing");
  const ring = (nodes, angles, radius, size) =>
    nodes.map(([label, has, inRing], i) => ({ label, has, inRing, size, x: radius * Math.cos(angles[i]), y: radius * Math.sin(angles[i]), lines: [] }));
  const angles = detail.members.map((_, i) => (2 * Math.PI * i) / detail.members.length);
  const inner = ring(detail.members, angles, 140, detail.members.length > 40 ? 6 : 8);
  const outer = ring(detail.outsiders, outerAngles(detail, angles), 248, 5);
  const line = (a, b, kind) => {
    const made = element("line", { x1: a.x, y1: a.y, x2: b.x, y2: b.y, class: kind });
    a.lines.push(made);
    b.lines.push(made);
    return made;
  };
  const light = (node, isOn) => {
    drawing.classList.toggle("hovering", isOn);
    for (const made of node?.lines ?? []) made.classList.toggle("lit", isOn);
    byId("hover").textContent = isOn ? node.label : "Members are inside. Point at a node for its name.";
  };
  const circle = (node) => {
    const made = element("circle", { cx: node.x, cy: node.y, r: node.size, class: `${node.has ? "has" : ""} ${node.inRing ? "ring" : ""}`.trim() }, element("title", {}, node.label));
    if (inner.includes(node)) made.tabIndex = 0;
    for (const event of ["mouseenter", "focus"]) made.addEventListener(event, () => light(node, true));
    for (const event of ["mouseleave", "blur"]) made.addEventListener(event, () => light(node, false));
    return made;
  };
  drawing.replaceChildren(
    ...detail.boundary.map(([member, outsider, kind]) => line(inner[member], outer[outsider], kind)),
    // Veils the boundary edges that pass through the middle, so that the inside stands out.
    element("circle", { r: 140, class: "disc" }),
    ...detail.inside.map(([a, b]) => line(inner[a], inner[b], inner[a].inRing && inner[b].inRing ? "inside ring" : "inside")),
    ...inner.map(circle),
    ...outer.filter((node) => node.lines.length).map(circle),
  );
  drawing.classList.toggle("dense", detail.inside.length > 80);
  light(null, false);
  byId("ring-legend").hidden = !inner.some((node) => node.inRing);

  const top = detail.attributes.find((term) => term.weight > 0);
  const prefix = top?.kind === "categorical" ? "the members' commonest " : "";
  byId("focus-name").textContent = top ? `${prefix}\u201c${top.attribute}\u201d` : "the focus";
  const parts = [
    [inner.length, row.size, "members"],
    [detail.inside.length, row.internal_edges, "internal edges"],
    [detail.boundary.length, row.boundary_edges, "boundary edges"],
  ].filter(([drawn, total]) => drawn < total);
  const listed = parts.map(([drawn, total, what]) => `${whole(drawn)} of ${whole(total)} ${what}`).join(", ");
  byId("sampled").textContent = parts.length ? `This drawing is a sample: ${listed}. The score uses them all.` : "";
}

for (const column of columns) {
  const button = element("button", { type: "button" }, column.title);
  button.addEventListener("click", () => {
    state.direction = state.column === column ? -state.direction : 1;
    state.column = column;
    showTable();
  });
  column.header = cell("th", column, button);
  byId("table").tHead.rows[0].append(column.header);
}
for (const button of byId("verdicts").querySelectorAll("button")) {
  button.addEventListener("click", () => review(state.selected, Number(button.dataset.label)));
}
byId("download").addEventListener("click", reviews.download);
document.querySelector(".controls").addEventListener("input", showTable);
showTable();
if (rows.length) select(rows[0]);
