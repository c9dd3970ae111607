"use strict";
(() => {
  const PRINTED_FLEETS = 4;
  const PAPER_WIDTH = 860; // scaled down on paper, where all text is smaller

  const fleetMenu = document.getElementById("fleet");
  const chosenFleet = () => fleetMenu?.value ?? "";
  const onFleetChange = (handler) => fleetMenu?.addEventListener("change", handler);
  const isOfChosenFleet = ({ dataset }) => !chosenFleet() || !dataset.fleet || dataset.fleet === chosenFleet();

  const config = {
    font: "system-ui, 'Segoe UI', sans-serif",
    view: { stroke: null },
    axis: { gridColor: "#edf0f3", domainColor: "#b9c3cd", tickColor: "#b9c3cd", labelColor: "#5b6875",
      titleColor: "#5b6875", titleFontWeight: 500, labelFontSize: 11, labelOverlap: true },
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
    const choices = pick ? [...new Set(rows.map((row) => row[pick]))] : [];
    const rowsOf = (choice) => (pick ? rows.filter((row) => row[pick] === choice) : rows);
    const menu = document.createElement("select");
    let drawn, drawnWidth;

    // A chart in a section that is not shown has no width, and is drawn as it would be printed.
    async function draw(width = target.clientWidth || PAPER_WIDTH, height = 280) {
      drawnWidth = width;
      drawn?.finalize();
      drawn = await embed(target, spec, rowsOf(menu.value), width, height);
    }

    // Paper has no menu, so the largest fleets each get a chart.
    function drawForPaper() {
      figure.querySelector(".printed-charts")?.remove();
      if (pick !== "fleet" || chosenFleet() || choices.length < 2 || choices[0] === "All fleets") return draw(PAPER_WIDTH, 230);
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

    menu.append(...choices.map((choice) => new Option(choice, choice)));
    menu.setAttribute("aria-label", pick);
    menu.addEventListener("change", () => draw());
    if (choices.length > 1) figure.querySelector("header").append(menu);
    else if (pick) figure.querySelector("header").append(Object.assign(document.createElement("small"), { textContent: choices[0] }));
    if (pick === "fleet") {
      onFleetChange(() => {
        figure.hidden = chosenFleet() !== "" && !choices.includes(chosenFleet());
        menu.value = choices.includes(chosenFleet()) ? chosenFleet() : choices[0];
        if (!figure.hidden) draw();
      });
    }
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

    function filter() {
      const wanted = search.value.trim().toLowerCase();
      for (const row of rows) row.hidden = !isOfChosenFleet(row) || !row.textContent.toLowerCase().includes(wanted);
      grid.hidden = !rows.some(isOfChosenFleet);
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
    });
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
  for (const menu of document.querySelectorAll(".trees select")) {
    menu.addEventListener("change", () => {
      menu.closest(".trees").querySelectorAll(".tree").forEach((tree, index) => (tree.hidden = index !== menu.selectedIndex));
    });
  }
  const unfoldAdvice = () => document.querySelectorAll(".to-do details").forEach((more) => (more.open = true));
  addEventListener("beforeprint", unfoldAdvice);
  onFleetChange(() => {
    unfoldAdvice();
    for (const line of document.querySelectorAll(".to-do li, .fleet-row")) {
      line.hidden = !isOfChosenFleet(line);
      line.classList.toggle("chosen", line.dataset.fleet === chosenFleet());
    }
    for (const tiles of document.querySelectorAll(".tiles")) tiles.hidden = !tiles.querySelector(".fleet-row:not([hidden])");
  });
  // One at a time, so that the page answers while the charts of other sections are drawn.
  (async () => {
    for (const drawOnce of [...document.querySelectorAll("figure")].map(setUpFigure)) {
      await drawOnce().catch(console.error);
      await new Promise((resume) => setTimeout(resume));
    }
    document.body.dataset.ready = "true";
  })();
})();
