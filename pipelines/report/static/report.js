// Draws each figure that carries a chart's description. Lines differ in their dashes too, not in colour alone.
const style = getComputedStyle(document.documentElement);
const colour = (name) => style.getPropertyValue(name).trim();
const DASHES = ["solid", "dash", "dot", "dashdot"];
const DAY = 24 * 60 * 60 * 1000;

function trace(chart, line, place) {
  const own = colour(`--line-${place + 1}`);
  const common = { x: chart.x, y: line.y, name: line.name };
  if (chart.style === "bar") return { ...common, type: "bar", width: 22 * DAY, marker: { color: own } };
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

// Left to itself, Plotly divides a short span into hours, and a single date into fractions of a second.
function dateAxis(chart) {
  const [first, last] = [chart.x[0], chart.x.at(-1)].map(Date.parse);
  const isMonthly = chart.style === "bar";
  const format = isMonthly ? "%b %Y" : "%Y-%m-%d";
  const axis = { type: "date", hoverformat: format };
  if (last - first > (isMonthly ? 190 : 7) * DAY) return axis;
  const margin = (isMonthly ? 45 : 1) * DAY;
  const range = [first - margin, last + margin].map((time) => new Date(time).toISOString().slice(0, 10));
  return { ...axis, range, tickvals: chart.x, tickformat: format };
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
    xaxis: { ...axis, showgrid: false, ...(chart.xUnit === "percent" ? percent : dateAxis(chart)) },
    yaxis: { ...axis, ...(chart.unit === "percent" ? percent : { tickformat: ",~f", hoverformat: ",.2f" }) },
  };
}

for (const description of document.querySelectorAll("figure > script")) {
  const chart = JSON.parse(description.textContent);
  const traces = chart.lines.map((line, place) => trace(chart, line, place));
  Plotly.newPlot(description.previousElementSibling, traces, layout(chart), { displayModeBar: false, responsive: true });
}
