// A table that is too wide for the page is set tighter. If that is not enough, it becomes a block for each row, in which each value has its heading.
const fitTables = () => {
  for (const table of document.querySelectorAll("table")) {
    const fits = () => table.parentElement.scrollWidth <= table.parentElement.clientWidth;
    table.classList.remove("stacked", "tight");
    table.classList.toggle("tight", !fits());
    if (fits()) continue;
    const [heads, ...rows] = table.rows;
    for (const cell of rows.flatMap((row) => [...row.cells])) cell.dataset.head = heads.cells[cell.cellIndex].textContent;
    table.classList.replace("tight", "stacked");
  }
};
fitTables();
addEventListener("refit", fitTables);
addEventListener("toggle", fitTables, true);

// Puts the nodes of a topology's chart where they fill its width. reports/html/topology.py makes the data.
const fitTopology = ({ network, data, layout }, width) => {
  const margin = network.to_scale ? { l: 62, r: 30, t: 30, b: 48 } : { l: 4, r: 28, t: 30, b: 4 };
  const inner = width - margin.l - margin.r;
  const ways = data.filter((trace) => !trace.rows).flatMap((trace) => trace.x.map((x, at) => [x, trace.y[at]]));
  const fit = fitNetwork(network.at.length, [...network.at, ...ways.filter(([x]) => x !== null)], network.to_scale, inner);
  const points = fit.place(network.at);
  const back = network.to_scale ? fit.back : ([x, y]) => [x, -y];
  for (const trace of data.filter((each) => each.rows)) {
    [trace.x, trace.y] = [0, 1].map((axis) => trace.rows.map((row) => (row === null ? null : back(points[row])[axis])));
    if (!trace.text) continue;
    const digits = Math.max(...trace.text.map((text) => text.length));
    trace.marker.size = 2 * fit.radius;
    trace.textfont = { color: "white", size: fit.radius * Math.min(digits > 2 ? 0.7 : 1.1, 13 / fit.radius) };
    if (fit.radius < 7) trace.mode = "markers";
  }
  layout.annotations = placeLabels(network.labels, points, fit.radius, inner, fit.height).map(({ at, text }) => {
    const [x, y] = back(at);
    return { x, y, text, showarrow: false, bgcolor: "#ffffffe0" };
  });
  const corners = [back([0, fit.height]), back([inner, 0])];
  [layout.xaxis.range, layout.yaxis.range] = [0, 1].map((axis) => corners.map((corner) => corner[axis]));
  Object.assign(layout, { margin, height: fit.height + margin.t + margin.b });
};

// A long name would leave no room for the plot. It loses its middle, and hovering shows all of it.
const shortenNames = ({ data, layout }, width) => {
  const cut = (name, most) => {
    const letters = name.match(/&\w+;|./gsu) ?? [];
    return letters.length <= most ? name : [...letters.slice(0, most / 2 - 1), "…", ...letters.slice(-most / 2)].join("");
  };
  for (const trace of data.filter((each) => each.name)) {
    trace.hovertemplate ??= `%{x}, %{y}<extra>${trace.name.replaceAll("%{", "%&#123;")}</extra>`;
    trace.name = cut(trace.name, 2 * Math.floor((width - 90) / 15));
  }
  for (const [key, most] of [["x", 22], ["y", 2 * Math.floor(width / 28)]]) {
    if (layout[`${key}axis`].type !== "category") continue;
    const names = data.flatMap((trace) => trace[key] ?? []).map(String);
    layout[`${key}axis`].labelalias = Object.fromEntries(names.map((name) => [name, cut(name, most)]));
  }
};

// Plotly draws at once unless a chart has pictures, so a page that is about to be printed need not wait.
const drawChart = (chart) => {
  const [figure, width] = [JSON.parse(chart.nextElementSibling.textContent), chart.clientWidth];
  const { data, layout } = figure;
  const buttons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
  shortenNames(figure, width);
  if (figure.network) fitTopology(figure, width);
  // A swipe scrolls the page, until a button of the toolbar asks for something else.
  Object.assign(layout, { width }, navigator.maxTouchPoints ? { dragmode: false } : {});
  chart.style.height = `${layout.height}px`;
  chart.dataset.width = width;
  const drawn = Plotly.newPlot(chart, data, layout, { displaylogo: false, modeBarButtons: buttons, toImageButtonOptions: { format: "svg" } });
  // A legend of many rows makes the chart taller, and not its plot smaller. So does an axis title that is longer than its axis.
  const height = (part) => chart.querySelector(part)?.getBoundingClientRect().height ?? 0;
  const legend = (chart.querySelector(".legend .scrollbox")?.getBBox().height ?? 0) - (figure.network ? 16 : 30);
  const more = Math.max(legend, figure.network ? 0 : Math.ceil(height(".ytitle") - height(".nsewdrag")));
  if (more <= 0) return drawn;
  chart.style.height = `${layout.height + more}px`;
  return Plotly.relayout(chart, { height: layout.height + more, ...(figure.network && { "margin.t": layout.margin.t + more }) });
};

const unfitCharts = () => [...document.querySelectorAll(".chart")].filter((chart) => chart.dataset.width != chart.clientWidth);

// One chart per turn of the event loop, nearest to the reader first, so that the page answers while it draws.
const drawCharts = async () => {
  const distance = (chart) => Math.abs(chart.getBoundingClientRect().top - innerHeight / 4);
  for (let waiting; (waiting = unfitCharts()).length; ) {
    await drawChart(waiting.sort((a, b) => distance(a) - distance(b))[0]);
    await new Promise((resolve) => setTimeout(resolve));
  }
  document.body.dataset.drawn = "all";
};

const refit = (isForPaper) => {
  document.body.classList.toggle("paper", isForPaper);
  dispatchEvent(new Event("refit"));
  if (isForPaper) unfitCharts().forEach(drawChart);
  else drawCharts();
};

if (window.Plotly) {
  addEventListener("resize", () => document.body.classList.contains("paper") || refit(false));
  addEventListener("beforeprint", () => refit(true));
  addEventListener("afterprint", () => refit(false));
  drawCharts();
} else {
  for (const chart of document.querySelectorAll(".chart")) {
    chart.textContent = "This page was moved away from its history, which has the file that draws its charts.";
  }
}
