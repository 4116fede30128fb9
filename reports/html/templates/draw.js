// A table that is too wide for the page becomes a block for each row, in which each value has its heading.
const fitTables = () => {
  for (const table of document.querySelectorAll("table")) {
    table.classList.remove("stacked");
    if (table.parentElement.scrollWidth <= table.parentElement.clientWidth) continue;
    const [heads, ...rows] = table.rows;
    for (const cell of rows.flatMap((row) => [...row.cells])) cell.dataset.head = heads.cells[cell.cellIndex].textContent;
    table.classList.add("stacked");
  }
};
fitTables();
addEventListener("resize", fitTables);
addEventListener("toggle", fitTables, true);

// One chart per turn of the event loop, nearest to the reader first, so that the page answers while it draws.
(async () => {
  const options = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    toImageButtonOptions: { format: "svg" },
  };
  const waiting = [...document.querySelectorAll(".chart")];
  const distance = (chart) => Math.abs(chart.getBoundingClientRect().top - innerHeight / 4);
  while (waiting.length) {
    const chart = waiting.sort((a, b) => distance(b) - distance(a)).pop();
    const figure = JSON.parse(chart.nextElementSibling.textContent);
    await Plotly.newPlot(chart, figure.data, figure.layout, options);
    // A legend of many rows makes the chart taller, and not its plot smaller.
    const more = (chart.querySelector(".legend .scrollbox")?.getBBox().height ?? 0) - 30;
    if (more > 0) {
      chart.style.height = `${figure.layout.height + more}px`;
      await Plotly.relayout(chart, { height: figure.layout.height + more });
    }
    await new Promise((resolve) => setTimeout(resolve));
  }
  document.body.dataset.drawn = "all";
})();
