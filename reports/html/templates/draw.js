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
    await new Promise((resolve) => setTimeout(resolve));
  }
  document.body.dataset.drawn = "all";
})();
