"use strict";

const figures = JSON.parse(document.getElementById("figures").textContent);
const charts = [...document.querySelectorAll(".chart")];
const config = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  typesetMath: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
};
const axis = {
  gridcolor: "#edf0f4",
  zerolinecolor: "#b8c2cc",
  automargin: true,
  ticks: "",
  ticklabelstandoff: 5,
  title: { standoff: 8, font: { size: 12 } },
};
const template = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3a4754" },
    margin: { l: 56, r: 24, t: 24, b: 30 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { namelength: -1 },
    xaxis: axis,
    yaxis: axis,
  },
};

function show(chart, view) {
  const label = chart.parentElement.querySelector("output");
  if (label) label.textContent = view.label;
  const data = chart.data.map((trace, position) => {
    const { marker, ...rest } = view.traces[position];
    return { ...trace, ...rest, marker: { ...trace.marker, ...marker } };
  });
  return Plotly.react(chart, data, chart.layout, config);
}

function showPath(chart, views, path) {
  const [source, sink] = [...path.querySelectorAll("select")].map((end) => views[end.value].values);
  const y = sink.map((value, position) => value - source[position]);
  const total = y.reduce((sum, value) => sum + value, 0);
  const digits = { minimumFractionDigits: 2, maximumFractionDigits: 2 };
  return show(chart, { label: `${total.toLocaleString("en-US", digits)} $/MW in all`, traces: [{ y }] });
}

async function draw(chart) {
  observer.unobserve(chart);
  if (chart.dataset.state) return;
  chart.dataset.state = "drawing";
  const { data, layout, views } = figures[charts.indexOf(chart)];
  await Plotly.newPlot(chart, data, { template, ...layout }, config);
  const control = chart.parentElement.querySelector(".control");
  if (control?.matches(".path")) {
    control.addEventListener("input", () => showPath(chart, views, control));
    await showPath(chart, views, control);
  } else {
    control?.addEventListener("input", (event) => show(chart, views[event.target.value]));
  }
  chart.dataset.state = "drawn";
}

// A chart is drawn when it comes near the screen, so that a large page opens at once.
const observer = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
  { rootMargin: "600px" },
);
charts.forEach((chart) => observer.observe(chart));
addEventListener("beforeprint", () => charts.forEach(draw));
