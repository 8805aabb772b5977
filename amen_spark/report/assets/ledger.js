// The verdicts. An entry is [id, label, reviewer, seconds since 1970 or null, note], and none is ever changed.

const ledger = (() => {
  let entries = [];
  let standing = new Map();
  let history = new Map();

  function use(all) {
    const distinct = new Map(all.map((entry) => [JSON.stringify([...entry.slice(0, 3), Math.round(entry[3] * 1000)]), entry]));
    entries = [...distinct.values()].sort((a, b) => (a[3] ?? -1e18) - (b[3] ?? -1e18));
    history = new Map();
    for (const entry of entries) {
      const own = history.get(entry[0]) ?? history.set(entry[0], []).get(entry[0]);
      const last = own.findLastIndex((other) => other[2] === entry[2]);
      if (entry[1] !== "undone") own.push(entry);
      else if (last >= 0) own.splice(last, 1);
    }
    standing = new Map([...history].filter(([, own]) => own.length).map(([id, own]) => [id, own.at(-1)]));
  }

  // In a report, each entry has a key of its own in the browser's storage, so no tab overwrites another's.
  const inBrowser = {
    unkept: [],
    read() {
      let marks = [];
      try {
        marks = Object.keys(localStorage).filter((key) => key.startsWith(`${page.storage} `)).map((key) => JSON.parse(localStorage.getItem(key)));
        // An earlier release kept all its marks under one key, without times.
        marks.push(...(JSON.parse(localStorage.getItem(page.storage)) ?? []).filter(([, label]) => label !== null).map(([id, label]) => [id, label ? "fraud" : "fine", "", null, ""]));
      } catch {
        this.isForgetful = true;
      }
      // The labels that this report was made with overrule a mark from before it, unless they are older still.
      const given = new Map((page.verdicts ?? []).map((entry) => [entry[0], entry[3] ?? Infinity]));
      const holds = ([id, , , time]) => time > page.made || !(given.get(id) >= time - 0.001);
      use([...(page.verdicts ?? []), ...marks.filter(holds), ...this.unkept]);
    },
    async add(ids, label, note) {
      this.read();
      const time = Math.max(Date.now() / 1000, page.made + 0.002, ...entries.filter(([id]) => ids.includes(id)).map((entry) => entry[3] + 0.002));
      for (const entry of ids.map((id) => [id, label, "", time, note])) {
        try {
          localStorage.setItem(`${page.storage} ${time} ${entry[0]}`, JSON.stringify(entry));
        } catch {
          this.unkept.push(entry);
          this.isForgetful = true;
        }
      }
      this.read();
      return this.isForgetful ? "Marked, but this browser does not keep it. Download before you leave." : "Kept in this browser.";
    },
  };

  const onServer = {
    version: "",
    added: [],
    async read() {
      const known = this.added.length;
      const answer = await ask("verdicts", { version: this.version });
      this.version = answer.version;
      // What was saved while this was asked may be missing from the answer.
      if (answer.entries) use([...answer.entries, ...this.added.slice(known)]);
      return answer;
    },
    async add(ids, label, note, reviewer) {
      const saved = await ask("verdicts", [], { ids, label, note, reviewer });
      this.added.push(...saved);
      use([...entries, ...saved]);
      return "Saved.";
    },
  };

  // A spreadsheet runs a cell that starts like a formula. An apostrophe gets one too, to be reversible.
  const cell = (text) => `"${(/^(\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n'])/.test(text) ? `'${text}` : text).replaceAll('"', '""')}"`;

  // The numbering tells whose ids these are. Its letter keeps a spreadsheet from taking it for a number.
  function download() {
    inBrowser.read();
    const line = (cells, last) => `${[...cells, ...(page.numbering ? [last] : [])].map(cell).join(",")}\r\n`;
    const kept = new Set([...history.values()].flat());
    const lines = entries.filter((entry) => kept.has(entry)).map(([id, label, reviewer, time, note]) =>
      line([id, { fraud: "1", fine: "0" }[label] ?? label, reviewer, time === null ? "" : new Date(Math.round(time * 1000)).toISOString(), note], `n${page.numbering}`));
    save(new Blob(["\ufeff", line(["neighborhood", "label", "reviewer", "reviewed_at", "note"], "numbering"), ...lines], { type: "text/csv" }), "labels.csv");
  }

  return {
    store: live ? onServer : inBrowser,
    download,
    standing: () => standing,
    history: (id) => history.get(id) ?? [],
    label: (id) => standing.get(id)?.[1] ?? "",
  };
})();
