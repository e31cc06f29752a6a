// What all plots share.

const isNarrow = () => window.innerWidth <= 600;
const hasValues = (values) => values.some(Number.isFinite);
const colourBar = (text, more = {}) => ({ title: { text, side: "right" }, thickness: 10, outlinewidth: 0, xpad: 4, ...more });
const lagsOf = (values, rate) => Array.from(values, (_, n) => (n - (values.length - 1) / 2) / rate);
const colourScale = (colours) => colours.map((colour, n) => [n / (colours.length - 1), colour]);

// Plotly reads tags in labels. Users' text never goes into a hovertemplate, only into its fields.
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function curveTrace(curve, unit, look) {
  const error = curve.error ? ` ± %{customdata:.3f} ${unit}` : "";
  return {
    name: escaped(curve.label),
    x: stamps(curve.time),
    y: curve.value,
    customdata: curve.error ?? undefined,
    hovertemplate: `%{x}<br>%{y:.3f} ${unit}${error}<br>%{fullData.name}<extra></extra>`,
    ...look,
  };
}

// A line shows nothing of a value between two gaps, so such a value gets a dot.
function lineLook(values, colour, line = {}) {
  const alone = (n) => Number.isFinite(values[n]) && !Number.isFinite(values[n - 1]) && !Number.isFinite(values[n + 1]);
  const size = Array.from(values, (_, n) => (alone(n) ? 7 : 0));
  const marker = { color: colour, size, opacity: 1, line: { width: 0 } };
  return { mode: size.some(Boolean) ? "lines+markers" : "lines", line: { color: colour, width: 2, ...line }, marker };
}

// Dotted and grey, from the last fresh value on.
function staleTraces({ label, time, value, stale }, look = {}) {
  if (!stale || !hasValues(stale)) return [];
  const joined = stale.map((own, n) => (Number.isFinite(stale[n + 1]) && !Number.isFinite(own) ? value[n] : own));
  return {
    name: "stale: no new data",
    legendgroup: "stale",
    x: stamps(time),
    y: joined,
    text: Array.from(stale, (own) => escaped(label) + (Number.isFinite(own) ? "<br>stale: no new data" : "")),
    hovertemplate: "%{x}<br>%{y:.3f} %<br>%{text}<extra></extra>",
    ...lineLook(joined, palette.grey, { dash: "dot" }),
    ...look,
  };
}

// A triangle at the edge for each value that lies beyond an axis.
function offScaleTraces(curve, [low, high], colour) {
  const beyond = Array.from(curve.value.keys()).filter((n) => curve.value[n] < low || curve.value[n] > high);
  if (!beyond.some((n) => curve.time[n] >= periodStart())) return [];
  const inset = 0.02 * (high - low);
  return {
    name: `off the scale (${escaped(curve.label.split(",")[0])})`,
    mode: "markers",
    x: beyond.map((n) => stamp(curve.time[n])),
    y: beyond.map((n) => (curve.value[n] < low ? low + inset : high - inset)),
    customdata: beyond.map((n) => curve.value[n]),
    hovertemplate: "%{x}<br>%{customdata:.3f} %<br>%{fullData.name}<extra></extra>",
    marker: { color: colour, size: 6, symbol: beyond.map((n) => (curve.value[n] < low ? "triangle-down-open" : "triangle-up-open")) },
  };
}

// One outline for each unbroken run, so that no gap is shaded.
function shading(time, low, high, colour) {
  const [x, y] = [[], []];
  for (let start = 0; start < time.length; start++) {
    let stop = start;
    while (Number.isFinite(low[stop] + high[stop])) stop++;
    if (stop === start) continue;
    for (let n = start; n < stop; n++) x.push(stamp(time[n])), y.push(low[n]);
    for (let n = stop - 1; n >= start; n--) x.push(stamp(time[n])), y.push(high[n]);
    x.push(null), y.push(null);
    start = stop;
  }
  const look = { fill: "toself", fillcolor: `${colour}33`, line: { color: `${colour}33`, width: 1 } };
  return { x, y, mode: "lines", ...look, hoverinfo: "skip", showlegend: false };
}

function errorBand({ time, value, error }, colour) {
  const edge = (sign) => value.map((centre, n) => centre + sign * error[n]);
  return shading(time, edge(-1), edge(1), colour);
}

function showMessage(element, message) {
  Plotly.purge(element);
  element.className = message ? "plot empty" : "plot";
  element.style.height = "";
  element.textContent = message;
}

function draw(element, height, traces, layout) {
  if (!element.data) showMessage(element, "");
  element.style.height = `${height}px`;
  const common = {
    height,
    font: { family: "system-ui, sans-serif", size: isNarrow() ? 11 : 12, color: palette.black },
    margin: { l: 44, r: 8, t: 30, b: 30 },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom", itemsizing: "constant" },
    hovermode: "closest",
    // A finger must be able to scroll past a plot.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  // Named one by one: the default bar has a button that uploads the plot.
  const modeBarButtons = [["zoom2d", "pan2d", "zoomOut2d", "resetScale2d", "toImage"]];
  const config = { responsive: true, displaylogo: false, displayModeBar: true, modeBarButtons };
  return Plotly.react(element, traces.flat(), { ...common, ...layout }, config);
}
