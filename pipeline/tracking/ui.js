// What `shoplab ui` adds to MLflow's pages. It runs before MLflow's own scripts.
(() => {
  const POLL = 4000; // milliseconds

  /** What the address, or an earlier one, points at. */
  function place(hash = location.hash) {
    const [path, query] = hash.split("?");
    const [, experiment, run] = path.match(/^#\/experiments\/(\d+)\/runs(\/\w+)?/) ?? [];
    const params = new URLSearchParams(query);
    const [view, filter] = [params.get("viewStateShareKey"), params.get("searchFilter")];
    return { path, experiment, isTable: Boolean(experiment && !run), view, filter };
  }

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  // Columns. MLflow applies a saved view only when the address names nothing else, and then writes
  // the view's filter into the address. After Back or a reload it therefore takes the columns that
  // the browser has stored, as it does when a study is opened from the list. So we answer for the
  // browser's storage.

  const experiments = new Map();

  function savedView(experiment, name) {
    if (!experiments.has(experiment)) {
      const request = new XMLHttpRequest(); // not fetch, since the storage answers at once
      request.open("GET", `ajax-api/2.0/mlflow/experiments/get?experiment_id=${experiment}`, false);
      request.send();
      experiments.set(experiment, JSON.parse(request.responseText).experiment.tags);
      setTimeout(() => experiments.delete(experiment), POLL);
    }
    const tag = experiments.get(experiment).find(({ key }) => key === `mlflow.sharedViewState.${name}`);
    return JSON.parse(JSON.parse(tag.value).state);
  }

  // After a click it is "Exit shared view" that asks, and it wants the user's own state.
  let justArrived = true;
  for (const type of ["pointerdown", "keydown"]) addEventListener(type, () => (justArrived = false), true);

  function tableState(experiment, own) {
    const { view, filter } = place();
    if (view && justArrived) return filter === null ? own : savedView(experiment, view);
    const results = savedView(experiment, "results");
    if (own.searchFilter && own.searchFilter !== results.searchFilter) return own;
    const added = (own.selectedColumns ?? []).filter((column) => !/`(Source|Models|Dataset)`/.test(column));
    return {
      ...own,
      ...results,
      selectedColumns: [...new Set([...results.selectedColumns, ...added])],
      columnWidths: { ...results.columnWidths, ...own.columnWidths },
    };
  }

  const getItem = Storage.prototype.getItem;
  Storage.prototype.getItem = function (key) {
    const stored = getItem.call(this, key);
    const experiment = String(key).match(/-ExperimentPage-\["(\d+)"\]-ReactComponentState$/)?.[1];
    try {
      return experiment ? JSON.stringify(tableState(experiment, JSON.parse(stored ?? "{}"))) : stored;
    } catch {
      return stored; // the experiment is no study's, or the view is a user's, which MLflow packs
    }
  };

  let shown = place();
  addEventListener("popstate", (event) => {
    justArrived = true;
    const now = place();
    // Back from one view to another leaves the table in place, with the wrong view's columns.
    if (now.isTable && now.path === shown.path && now.view !== shown.view && now.filter !== null) {
      event.stopImmediatePropagation(); // or MLflow stores them as the user's own
      location.reload();
    }
  });

  // Notices, as notices.py words them.

  const bar = element("div", { id: "shoplab-progress" });
  const reason = element("div", { id: "shoplab-empty" });
  let notices = {};

  function whyEmpty({ empty = {} }) {
    return empty["*"] ?? empty[place().filter];
  }

  async function askForNotices() {
    const { experiment, isTable } = place();
    if (!isTable || document.hidden) return;
    const answer = await fetch(`shoplab/${experiment}/notices`).catch(() => null);
    const text = answer?.ok ? await answer.text() : null;
    if (text === null || experiment !== place().experiment || text === notices.text) return;
    notices = { ...JSON.parse(text), text };
    if (reason.isConnected && !whyEmpty(notices)) return location.reload(); // the runs have come
    const links = (notices.links ?? []).map(([textContent, href]) =>
      element("a", { textContent, href, target: href.startsWith("#") ? "" : "_blank" }));
    bar.replaceChildren(element("span", { textContent: notices.progress }), ...links);
    update();
  }

  async function restore() {
    await fetch("ajax-api/2.0/mlflow/experiments/restore", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ experiment_id: place().experiment }),
    });
    location.reload();
  }

  function putBefore(ours, theirs) {
    if (!theirs) ours.remove();
    else if (ours.nextElementSibling !== theirs) theirs.before(ours);
  }

  function showNotices() {
    const table = "[data-testid=experiment-page-layout] > :has([data-testid=runs-search-autocomplete])";
    putBefore(bar, notices.progress && document.querySelector(table));
    const why = whyEmpty(notices);
    if (why && reason.dataset.why !== why) {
      reason.dataset.why = why;
      const [sentences, command] = why.split("\n");
      reason.replaceChildren(element("p", { textContent: sentences }));
      if (command) reason.append(element("pre", { textContent: command }));
      if (notices.deleted) reason.append(element("button", { textContent: "Restore it now", onclick: restore }));
    }
    const mlflows = (title) => /^(All runs are filtered|No runs logged)$/.test(title.textContent);
    putBefore(reason, why && [...document.querySelectorAll("h3")].find(mlflows)?.parentElement);
  }

  // MLflow shows a page among the artifacts from memory, where its links lead nowhere. Ours is a
  // frame of its own, since one that is loading may miss a change of its sandbox.
  const report = element("iframe", { id: "shoplab-report", sandbox: "allow-scripts allow-downloads" });

  function showReportFromItsFolder() {
    const isReport = document.querySelector("[title$='/documents/report/index.html']");
    const theirs = isReport && document.querySelector("iframe.mlflow-html-iframe[src^='blob:']");
    if (theirs && !report.isConnected) report.src = `shoplab/${place().experiment}/report/index.html`;
    putBefore(report, theirs);
  }

  function update() {
    const before = shown;
    shown = place();
    if (shown.path !== before.path) {
      notices = {};
      askForNotices();
    }
    showNotices();
    if (shown.experiment) showReportFromItsFolder();
  }

  new MutationObserver(update).observe(document, { subtree: true, childList: true, attributeFilter: ["src"] });
  setInterval(askForNotices, POLL);
  askForNotices();

  // A first visit would else land on the GenAI pages, with the assistant over a third of the table.
  localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
  localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] ??= "true";
})();
