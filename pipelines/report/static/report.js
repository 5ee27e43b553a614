// Draws each figure that carries a chart's description. Lines differ in their dashes too, not in colour alone.
const style = getComputedStyle(document.documentElement);
const colour = (name) => style.getPropertyValue(name).trim();
const DASHES = ["solid", "dash", "dot", "dashdot"];

function trace(chart, line, place) {
  const own = colour(`--line-${place + 1}`);
  const common = { x: chart.x, y: line.y, name: line.name };
  if (chart.style === "bar") return { ...common, type: "bar", marker: { color: own } };
  return {
    ...common,
    type: "scatter",
    mode: chart.x.length < 30 && chart.xUnit === "date" ? "lines+markers" : "lines",
    line: { color: own, width: place ? 1.5 : 2, dash: DASHES[place] },
    marker: { size: 4 },
    fill: chart.style === "area" ? "tozeroy" : "none",
    fillcolor: colour("--wash"),
  };
}

function layout(chart) {
  const axis = { automargin: true, fixedrange: true, gridcolor: colour("--rule"), zerolinecolor: colour("--quiet") };
  const percent = { tickformat: ".1~%", hoverformat: ".1%" };
  return {
    margin: { l: 4, r: 8, t: 8, b: 4 },
    font: { family: style.fontFamily, size: 12, color: colour("--quiet") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    hovermode: "x unified",
    hoverlabel: { bgcolor: colour("--paper"), font: { color: colour("--ink") } },
    showlegend: chart.lines.length > 1,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: { ...axis, showgrid: false, ...(chart.xUnit === "percent" ? percent : { type: "date", hoverformat: "%Y-%m-%d" }) },
    yaxis: { ...axis, ...(chart.unit === "percent" ? percent : { tickformat: ",~f", hoverformat: ",.2f" }) },
  };
}

for (const description of document.querySelectorAll("figure > script")) {
  const chart = JSON.parse(description.textContent);
  const traces = chart.lines.map((line, place) => trace(chart, line, place));
  Plotly.newPlot(description.previousElementSibling, traces, layout(chart), { displayModeBar: false, responsive: true });
}
