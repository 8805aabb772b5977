// Addresses and keys. A verdict always goes to what the title names.

let opened = { address: "", ids: [] };

function go(address) {
  if (address === opened.address) return;
  try {
    history[opened.address ? "pushState" : "replaceState"](null, "", address);
  } catch {
    // A notebook's frame has no address to change.
  }
  show(address);
}

async function show(address) {
  const [kind, ...names] = address.slice(2).split("/").map(decodeURIComponent);
  if (kind === "case" && !queue.hasCases) {
    await loadCases().catch((error) => complain(error.message));
    queue.group = "cases";
  }
  const row = rowAt(address);
  const titles = { leads: `Leads from ${names.slice(0, 5).map(shownId).join(", ")}${names.length > 5 ? ", \u2026" : ""}`, trace: `Paths from ${names.map(shownId).join(" to ")}` };
  const title = row ? titleOf(row) : (titles[kind] ?? shownId(names[0] ?? ""));
  // Where groups were ranked, the ledger's ids are theirs, and an account takes no verdict.
  const judged = kind === "case" ? (page.areEgonets && row?.members) || [] : kind === (page.areEgonets ? "account" : "finding") ? names : [];
  const own = (opened = { address, kind, names, title, ids: row || !live ? judged : [], query: [["kind", kind], ...names.map((id) => ["id", id])] });
  byId("selected").hidden = false;
  byId("selected").scrollTop = 0;
  byId("note").value = "";
  showHead(row?.number && kind !== "case" ? `#${row.number}: ${title}` : title, row);
  showInstead(live ? "Looking it up\u2026" : "No drawing is in this page. See amen-spark explain.");
  showVerdicts();
  revealOpenRow();
  if (!live) return row?.detail && showDetail(row.detail, row);

  const starts = kind === "case" ? (row?.members ?? []) : kind === "account" ? names : [];
  byId("leads").hidden = !starts.length;
  byId("leads").setAttribute("href", addressOf("leads", ...starts));
  byId("goal").hidden = byId("trace").hidden = kind !== "account" || !page.hasFlows;
  // Somebody who holds a key down passes many rows, and wants none of them.
  await new Promise((resolve) => setTimeout(resolve, 40));
  if (opened !== own) return;
  try {
    const view = await ask("view", own.query);
    if (opened !== own) return;
    if (!row && view.entry) showHead((own.title = titleOf(view.entry)), view.entry);
    own.ids = judged;
    showDetail(view, row ?? view.entry);
    showVerdicts();
  } catch (error) {
    if (opened === own) showInstead(error.message);
  }
}

async function openBestMatch() {
  const text = byId("search").value.trim();
  byId("search").blur();
  const [listed] = queue.shown;
  let address = listed && addressOfRow(listed);
  if (live && text && listed?.key !== text) {
    // Until the answer is here, nothing that a verdict could go to is open.
    opened = { address: opened.address && "#", ids: [] };
    byId("selected").hidden = true;
    const [found] = await searchEveryone(text).catch(() => []);
    if (found?.id === text || !listed) address = found ? addressOf("account", found.id) : addressOfRow({ key: text });
  }
  if (address) return go(address);
  opened = { address: "#", ids: [] };
  byId("selected").hidden = true;
}

const KEYS = {
  ...Object.fromEntries(Object.entries({ 1: "fraud", f: "fraud", 0: "fine", o: "fine", p: "pending" }).map(([key, label]) => [key, (event) => event.repeat || mark(label, true)])),
  ...Object.fromEntries(Object.entries({ j: 1, arrowdown: 1, k: -1, arrowup: -1 }).map(([key, step]) => [key, () => move(step)])),
  u: (event) => event.repeat || undo(),
  n: () => byId("note").focus(),
  "/": () => byId("search").select(),
};

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  if (event.target.matches("input:not([type=checkbox]), select")) {
    if (event.key === "Enter" && event.target === byId("search")) openBestMatch();
    else if (event.key === "Enter" && event.target === byId("note") && opened.ids.length === 1 && ledger.label(opened.ids[0])) mark(ledger.label(opened.ids[0]), false);
    if (event.key === "Escape" || event.key === "Enter") event.target.blur();
  } else if (Object.hasOwn(KEYS, event.key.toLowerCase())) {
    event.preventDefault();
    KEYS[event.key.toLowerCase()](event);
  }
});

for (const button of byId("verdicts").querySelectorAll("[data-label]")) button.addEventListener("click", (event) => event.detail > 1 || mark(button.dataset.label, false));
byId("undo").addEventListener("click", (event) => event.detail > 1 || undo());
byId("order").addEventListener("change", () => {
  showQueue();
  byId("order").blur();
});
let typing;
byId("search").addEventListener("input", () => {
  showQueue();
  clearTimeout(typing);
  if (live) typing = setTimeout(() => searchEveryone(byId("search").value.trim()).catch((error) => showUnsaved(error.message)), 200);
});
addEventListener("popstate", () => canOpen(location.hash) && location.hash && show(location.hash));

if (live) startReview();
else {
  ledger.store.read();
  byId("download").addEventListener("click", ledger.download);
  addEventListener("storage", () => showVerdicts(ledger.store.read()));
}
showOrders();
showVerdicts();
if (location.hash.startsWith("#/") && canOpen(location.hash)) show(location.hash);
else if (live?.hasCases || page.rows.some((row) => row.group === "cases")) openGroup("cases");
else if (page.rows.length) go(addressOfRow(page.rows.find((row) => !labelOfRow(row)) ?? page.rows[0]));
