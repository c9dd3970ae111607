"use strict";
(() => {
  const PRINTED_FLEETS = 4;
  const PAPER_WIDTH = 700; // A4 within its margins

  // The explorer has a page for each fleet. The report holds them all, and shows the chosen one's lines.
  const anyFleetMenu = document.getElementById("fleet");
  const fleetMenu = anyFleetMenu?.options[0].dataset.address ? null : anyFleetMenu;
  const chosenFleet = () => fleetMenu?.value ?? "";
  const onFleetChange = (handler) => fleetMenu?.addEventListener("change", handler);
  const isOwn = ({ dataset }) => (chosenFleet() ? dataset.fleet === chosenFleet() : !("extra" in dataset));
  const isOwnOrForAll = (line) => isOwn(line) || (chosenFleet() !== "" && !line.dataset.fleet);
  const withCommas = (count) => count.toLocaleString("en");

  // A block that follows the fleet has a sentence for when the chosen one has nothing in it.
  function sayIfNone(card, hasOwn, hasAny = hasOwn) {
    const none = card.querySelector(".none[data-sentence]");
    if (!none) return;
    none.textContent = none.dataset.sentence.split("{}").join(chosenFleet());
    none.hidden = hasOwn || !chosenFleet();
    card.classList.toggle("empty", !hasAny && !none.hidden);
  }

  // Fills a card's own menu. One choice is only named.
  function offer(card, menu, labels) {
    const kept = menu.value;
    card.querySelector(".only-choice")?.remove();
    menu.replaceChildren(...labels.map((label) => new Option(label, label, false, label === kept)));
    const only = Object.assign(document.createElement("small"), { className: "only-choice", textContent: labels[0] });
    menu.remove();
    if (labels.length) card.querySelector("header").append(labels.length > 1 ? menu : only);
  }

  const config = {
    font: "system-ui, 'Segoe UI', sans-serif",
    view: { stroke: null },
    axis: { gridColor: "#edf0f3", domainColor: "#b9c3cd", tickColor: "#b9c3cd", labelColor: "#5b6875",
      titleColor: "#5b6875", titleFontWeight: 500, labelFontSize: 11, labelOverlap: true },
    axisX: { labelOverlap: "greedy", labelSeparation: 8 },
    axisYBand: { labelOverlap: false }, // a bar without its name says nothing
    legend: { orient: "top", labelLimit: 260 },
    range: { category: ["#1f5f99", "#c8551b", "#2e8b6a", "#7b8794", "#8a5fb0", "#b8951a"] },
  };

  function embed(target, spec, rows, width, height) {
    const values = structuredClone(rows);
    const layer = spec.layer.filter(({ having, unless }) => !having || values.some((row) => having in row && !row[unless]));
    const size = { width, height: spec.height ?? height, autosize: { type: "fit-x", contains: "padding" } };
    const legend = { ...config.legend, columns: width < 480 ? 2 : 0, labelFontSize: width < 480 ? 10 : 12 };
    return vegaEmbed(target, { ...size, layer, data: { values }, config: { ...config, legend } }, { actions: false, renderer: "svg" });
  }

  function setUpFigure(figure) {
    const { spec, rows } = JSON.parse(figure.querySelector("script").textContent);
    const [target, pick] = [figure.querySelector(".chart"), figure.dataset.pick];
    const followsFleet = rows.every((row) => "fleet" in row);
    const menu = document.createElement("select");
    let own, choices, drawn, drawnWidth;
    const rowsOf = (choice) => (pick ? own.filter((row) => row[pick] === choice) : own);

    function narrow() {
      own = followsFleet && chosenFleet() ? rows.filter((row) => row.fleet === chosenFleet()) : rows;
      choices = pick ? [...new Set(own.map((row) => row[pick]))] : [];
      if (followsFleet) menu.replaceChildren();
      offer(figure, menu, choices);
      sayIfNone(figure, own.length > 0);
    }

    // A chart in a section that is not shown has no width, and is drawn as it would be printed.
    async function draw(width = target.clientWidth || PAPER_WIDTH, height = 280) {
      drawnWidth = width;
      drawn?.finalize();
      drawn = own.length ? await embed(target, spec, rowsOf(menu.value), width, height) : target.replaceChildren();
    }

    // Paper has no menu, so the largest fleets each get a chart.
    function drawForPaper() {
      figure.querySelector(".printed-charts")?.remove();
      if (pick !== "fleet" || choices.length < 2 || choices[0] === "All fleets") return draw(PAPER_WIDTH, 230);
      const charts = Object.assign(document.createElement("div"), { className: "printed-charts" });
      target.after(charts);
      for (const fleet of choices.slice(0, PRINTED_FLEETS)) {
        const [one, title, chart] = ["div", "h4", "div"].map((tag) => document.createElement(tag));
        title.textContent = fleet;
        one.append(title, chart);
        charts.append(one);
        embed(chart, spec, rowsOf(fleet), PAPER_WIDTH / 2, 130);
      }
    }

    narrow();
    menu.setAttribute("aria-label", pick);
    menu.addEventListener("change", () => draw());
    if (followsFleet) onFleetChange(() => (narrow(), draw()));
    const fitToScreen = () => target.clientWidth && target.clientWidth !== drawnWidth && draw();
    new ResizeObserver(() => matchMedia("screen").matches && fitToScreen()).observe(target);
    addEventListener("beforeprint", drawForPaper);
    addEventListener("afterprint", () => {
      figure.querySelector(".printed-charts")?.remove();
      draw();
    });
    return () => (drawnWidth ? Promise.resolve() : draw());
  }

  function setUpGrid(grid) {
    const body = grid.querySelector("tbody");
    const rows = [...body.rows];
    const search = Object.assign(document.createElement("input"), { type: "search", placeholder: "Filter" });
    search.setAttribute("aria-label", "Filter rows");

    const totals = JSON.parse(grid.dataset.totals ?? "null");

    // Every count in the foot is of the chosen fleet, and of what the reader sees.
    function tell(most = Infinity) {
      const [own, forAll] = totals && chosenFleet() ? [totals[chosenFleet()] ?? 0, totals[""] ?? 0] : [Number(grid.dataset.total), 0];
      const held = rows.filter((row) => !totals || isOwnOrForAll(row)).length;
      const shown = Math.min(most, rows.filter((row) => !row.hidden).length);
      const whole = `${withCommas(own)} row${own === 1 ? "" : "s"}${forAll ? `, and ${withCommas(forAll)} for all fleets` : ""}`;
      const lead = search.value.trim() ? `${withCommas(shown)} shown of ` : `The first ${withCommas(shown)} of `;
      grid.querySelector(".extent").textContent = (shown < own + forAll ? lead : "") + whole;
      grid.querySelector(".the-rest").hidden = held === own + forAll;
    }

    function filter() {
      const wanted = search.value.trim().toLowerCase();
      for (const row of rows) row.hidden = (totals && !isOwnOrForAll(row)) || !row.textContent.toLowerCase().includes(wanted);
      if (totals) sayIfNone(grid, rows.some(isOwn), rows.some(isOwnOrForAll));
      tell();
    }

    function sort(heading) {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const value = (cell) => Number(cell.dataset.order?.replace("inf", "Infinity"));
      rows.sort((first, second) => {
        const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
        if (!heading.classList.contains("number")) {
          return sign * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
        }
        // Missing figures go last either way.
        return Number.isNaN(value(a)) - Number.isNaN(value(b)) || sign * (value(a) - value(b)) || 0;
      });
      body.append(...rows);
    }

    if (rows.length > 8) grid.querySelector("header").append(search);
    search.addEventListener("input", filter);
    onFleetChange(filter);
    for (const heading of grid.querySelectorAll("th")) heading.addEventListener("click", () => sort(heading));
    addEventListener("beforeprint", () => {
      let shown = 0;
      for (const row of body.rows) row.classList.toggle("beyond-print", !row.hidden && ++shown > Number(grid.dataset.printed));
      tell(Number(grid.dataset.printed));
    });
    addEventListener("afterprint", () => tell());
  }

  function setUpTrees(card) {
    const trees = [...card.querySelectorAll(".tree")];
    const followsFleet = trees.some((tree) => tree.dataset.fleet);
    const menu = document.createElement("select");
    let own;
    const show = () => trees.forEach((tree) => (tree.hidden = tree !== own[Math.max(menu.selectedIndex, 0)]));

    function narrow() {
      own = followsFleet ? trees.filter(isOwn) : trees;
      offer(card, menu, own.length > 1 ? own.map((tree) => tree.dataset.label) : []);
      sayIfNone(card, own.length > 0);
      show();
    }

    menu.setAttribute("aria-label", card.querySelector("h3").textContent);
    menu.addEventListener("change", show);
    narrow();
    if (followsFleet) onFleetChange(narrow);
  }

  // Lists, key figures, labels and the cover.
  function followFleet() {
    unfoldAdvice();
    for (const card of document.querySelectorAll(".to-do, .listing, .tiles")) {
      const lines = [...card.querySelectorAll("ol > li, dt, dd, .fleet-row")];
      for (const line of lines) {
        line.hidden = !isOwnOrForAll(line);
        line.classList.toggle("chosen", line.dataset.fleet === chosenFleet());
      }
      sayIfNone(card, lines.some(isOwn), lines.some(isOwnOrForAll));
    }
    for (const label of document.querySelectorAll(".for-all, .fleet-only")) label.hidden = !chosenFleet();
    for (const count of document.querySelectorAll("[data-all-only], .more-fleets")) count.hidden = chosenFleet() !== "";
    const [chosen] = fleetMenu.selectedOptions;
    document.getElementById("cover-fleet").textContent = chosen.text;
    document.getElementById("cover-period").textContent = chosen.dataset.period;
  }

  // The report's menu names its sections, of which the address chooses one. The explorer has a page for each.
  function showOneSection() {
    const links = [...document.querySelectorAll("nav a[href^='#']")];
    const current = links.find((link) => link.hash === location.hash) ?? links[0];
    for (const link of links) {
      document.getElementById(link.hash.slice(1)).classList.toggle("away", link !== current);
      link.ariaCurrent = link === current ? "page" : null;
    }
    if (current) requestAnimationFrame(() => scrollTo(0, 0));
    const marked = document.querySelector("nav a[aria-current]");
    if (marked) marked.parentElement.scrollLeft = marked.offsetLeft - 80;
  }

  showOneSection();
  addEventListener("hashchange", showOneSection);
  document.querySelectorAll(".grid:not(.paged)").forEach(setUpGrid);
  document.querySelectorAll(".trees").forEach(setUpTrees);
  const unfoldAdvice = () => document.querySelectorAll(".to-do details").forEach((more) => (more.open = true));
  addEventListener("beforeprint", unfoldAdvice);
  onFleetChange(followFleet);
  if (!fleetMenu) anyFleetMenu?.addEventListener("change", () => location.assign(anyFleetMenu.selectedOptions[0].dataset.address));
  // Going back or reloading, a browser puts its last choice in the menu, whatever the page shows.
  addEventListener("pageshow", () => setTimeout(() => {
    if (chosenFleet()) fleetMenu.dispatchEvent(new Event("change"));
    else if (anyFleetMenu && !fleetMenu) anyFleetMenu.selectedIndex = Math.max([...anyFleetMenu.options].findIndex((one) => one.defaultSelected), 0);
  }));
  // One at a time, so that the page answers while the charts of other sections are drawn.
  (async () => {
    for (const drawOnce of [...document.querySelectorAll("figure")].map(setUpFigure)) {
      await drawOnce().catch(console.error);
      await new Promise((resume) => setTimeout(resume));
    }
    document.body.dataset.ready = "true";
  })();
})();
