// Giving verdicts, taking them back, and what only the server can do.

const given = [];
let saving = Promise.resolve();
const reviewer = () => (live ? byId("reviewer").value.trim() : "");
const dateOf = (time) => new Date(time * 1000).toISOString().slice(0, 16).replace("T", " ");

function showVerdicts() {
  const { ids } = opened;
  const labels = new Set(ids.map(ledger.label));
  byId("verdicts").hidden = !ids.length;
  for (const button of byId("verdicts").querySelectorAll("[data-label]")) button.setAttribute("aria-pressed", labels.size === 1 && labels.has(button.dataset.label));
  byId("undo").disabled = !toUndo();
  const told = ([, label, who, time, note]) => `${label}${who ? ` by ${who}` : ""}${time === null ? "" : ` at ${dateOf(time)} UTC`}${note ? `: ${note}` : ""}`;
  const history = ids.length === 1 ? ledger.history(ids[0]).map(told).reverse().join("; before that, ") : ids.length ? `A verdict here is one on each of its ${ids.length} members.` : "";
  byId("history").textContent = visible(history);
  if (!live) {
    const count = ledger.standing().size;
    byId("download").textContent = `Download ${whole(count)}${page.verdicts ? "" : " new"} label${count === 1 ? "" : "s"}`;
    byId("download").disabled = !count;
  }
  showQueue();
  markNodes();
  markCells();
}

// Verdicts are sent one at a time, so that they are stored in the order in which they were given.
function send(verdict, label, note) {
  tell("Saving\u2026");
  saving = saving.then(async () => {
    try {
      const where = await ledger.store.add(verdict.ids, label, note, verdict.reviewer);
      tell(`${verdict.title}: ${label}. ${where}`);
      return true;
    } catch (error) {
      tell("");
      unsaved.set(verdict.address, `Not saved: ${verdict.title} as ${label}. ${error.message}`);
      return false;
    }
  });
  return saving;
}

// A complaint stays until that very verdict has been saved.
const unsaved = new Map();
const showUnsaved = (other = "") => complain([...unsaved.values(), other].filter(Boolean).join(" "));

async function mark(label, movesOn) {
  if (!opened.ids.length) return;
  const verdict = { ...opened, reviewer: reviewer() };
  const note = byId("note").value.trim();
  const isSame = (id) => ledger.label(id) === label && ledger.standing().get(id)[2] === verdict.reviewer && !page.rows.some((row) => row.key === id && /active since/.test(row.why));
  const sent = note || !verdict.ids.every(isSame) ? send(verdict, label, note) : null;
  if (movesOn) move(1, (row) => !labelOfRow(row));
  if (sent && (await sent)) {
    given.push(verdict);
    unsaved.delete(verdict.address);
    if (opened.address === verdict.address) byId("note").value = "";
  }
  showUnsaved();
  showVerdicts();
}

// The last verdict given in this tab; or else the reviewer's own last one on what is open.
function toUndo() {
  const isOwn = (id) => ledger.history(id).some((entry) => entry[2] === reviewer() && entry[3] !== null);
  return given.at(-1) ?? (opened.ids.length === 1 && isOwn(opened.ids[0]) ? { ...opened, reviewer: reviewer() } : null);
}

async function undo() {
  await saving;
  await null;
  const verdict = toUndo();
  if (!verdict) return;
  const wasGiven = given.pop();
  go(verdict.address);
  if (!(await send(verdict, "undone", "")) && wasGiven) given.push(verdict);
  showUnsaved();
  showVerdicts();
}

async function learn() {
  byId("learn").disabled = true;
  await saving;
  tell("Learning\u2026");
  try {
    const { listing, round, told } = await ask("learn", [], {});
    [page, live.round, queue.hasCases] = [listing, round, false];
    byId("learned").replaceChildren(...told.map((text, place) => element("p", { class: place ? "warning" : "news" }, text)));
    for (const warning of document.querySelectorAll("header > .warning:not(#trouble)")) warning.hidden = true;
    byId("search").value = opened.address = "";
    await openGroup("anomalous");
  } catch (error) {
    showUnsaved(error.message);
  }
  tell("");
  byId("learn").disabled = false;
}

let isCutOff = false;
async function readLedger() {
  try {
    const { entries, round } = await ledger.store.read();
    if (isCutOff) showUnsaved();
    isCutOff = false;
    if (entries) showVerdicts();
    if (round > live.round && !byId("learn").disabled) byId("learned").replaceChildren(element("p", { class: "news" }, "Another tab has learned again. Reload this one to see the new queue."));
  } catch (error) {
    isCutOff = true;
    showUnsaved(error.message);
  }
  setTimeout(readLedger, 2000);
}

async function searchEveryone(text) {
  const found = text ? await ask("search", { text }) : [];
  if (text !== byId("search").value.trim()) return [];
  const line = ({ id, name, risk }) => element("p", {}, link(addressOf("account", id), named(id, name)), risk === null ? "" : ` risk ${score(risk)}`);
  byId("matches").replaceChildren(...(found.length ? [element("h3", {}, "In the whole graph"), ...found.map(line)] : []));
  return found;
}

function startReview() {
  try {
    byId("reviewer").value = localStorage.getItem("amen-spark reviewer") || live.reviewer;
    byId("reviewer").addEventListener("input", () => localStorage.setItem("amen-spark reviewer", reviewer()));
  } catch {
    byId("reviewer").value = live.reviewer;
  }
  const trace = () => go(addressOf("trace", opened.names[0], ...[byId("goal").value.trim()].filter(Boolean)));
  byId("learn").addEventListener("click", learn);
  byId("leads").addEventListener("click", follow);
  byId("trace").addEventListener("click", trace);
  byId("goal").addEventListener("keydown", (event) => event.key === "Enter" && trace());
  for (const button of byId("follow").querySelectorAll("[data-format]")) {
    button.addEventListener("click", async () => {
      const name = `${opened.kind}-${opened.names[0].replace(/[^\w-]/g, "_").slice(0, 40)}.${button.dataset.format}`;
      await ask("export", [...opened.query, ["format", button.dataset.format]]).then((blob) => save(blob, name), (error) => showUnsaved(error.message));
    });
  }
  addEventListener("beforeunload", (event) => unsaved.size && event.preventDefault());
  readLedger();
}
