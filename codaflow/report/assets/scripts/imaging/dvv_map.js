// The map of dv/v on the date that the slider chooses, and one of its cells over time.

const currentMaps = () => content.imaging.maps[currentBand().name];
// What the reader chose. A time and a place, unlike positions, hold in every band.
const onMap = { time: null, place: null };

const middle = (edges, n) => (edges[n] + edges[n + 1]) / 2;
const inRows = (values, { east, north }) => Array.from({ length: north.length - 1 }, (_, n) => values.subarray(n * (east.length - 1), (n + 1) * (east.length - 1)));

function cellName({ east, north, stations }, row, column) {
  const [x, y] = [middle(east, column), middle(north, row)];
  if (stations.projected) return `${x.toFixed(3)} km east, ${y.toFixed(3)} km north`;
  const longitude = ((x + 540) % 360) - 180;
  return `${Math.abs(y).toFixed(4)}°${y < 0 ? "S" : "N"}, ${Math.abs(longitude).toFixed(4)}°${longitude < 0 ? "W" : "E"}`;
}

// The reader's cell, or else the one with the most errors from zero on the newest map.
function chosenCell({ grid: { east, north }, dvv, error, latest }) {
  const [column, row] = [east, north].map((edges, n) => edges.findIndex((edge) => edge > onMap.place?.[n]) - 1);
  if (column >= 0 && row >= 0) return { row, column };
  const scores = dvv[latest].map((value, n) => Math.abs(value) / error[latest][n]);
  const best = scores.reduce((found, score, n) => (score > (scores[found] ?? -1) ? n : found), -1);
  return best < 0 ? null : { row: Math.floor(best / (east.length - 1)), column: best % (east.length - 1) };
}

// The sides between significant cells and the others.
function outlineTrace({ east, north }, dvv, error) {
  const inside = (row, column) => isSignificant(dvv[row]?.[column], error[row]?.[column]);
  const [x, y] = [[], []];
  for (let row = 0; row < north.length; row++) {
    for (let column = 0; column < east.length; column++) {
      const own = inside(row, column);
      if (own !== inside(row, column - 1)) x.push(east[column], east[column], null), y.push(north[row], north[row + 1], null);
      if (own !== inside(row - 1, column)) x.push(east[column], east[column + 1], null), y.push(north[row], north[row], null);
    }
  }
  return { name: "outline", x, y, mode: "lines", line: { color: palette.black, width: 1 }, hoverinfo: "skip" };
}

function placeTraces({ east, north, stations, scale_bar }, cell) {
  const few = stations.names.length <= (isNarrow() ? MOST_LABELS / 2 : MOST_LABELS);
  const ring = { symbol: "circle-open", size: 13, color: palette.black, line: { width: 2 } };
  return [
    {
      name: "stations", x: stations.east, y: stations.north, text: stations.names.map(escaped),
      mode: few ? "markers+text" : "markers", textposition: "top center", textfont: { size: 10, shadow: "0 0 2px white, 0 0 2px white" },
      marker: { symbol: "triangle-up", size: few ? 10 : 7, color: "white", line: { color: palette.black, width: 1 } },
      hovertemplate: "%{text}<extra></extra>",
    },
    ...(cell ? [{ name: "chosen cell", x: [middle(east, cell.column)], y: [middle(north, cell.row)], mode: "markers", marker: ring, hoverinfo: "skip" }] : []),
    scaleBarTrace(scale_bar),
  ];
}

function drawDvvMap(element, maps, step, cell) {
  const { grid, limit } = maps;
  const [dvv, error] = [maps.dvv[step], maps.error[step]].map((values) => inRows(values, grid));
  const cells = cellTraces({ x: grid.east, y: grid.north, dvv, error, limit }, (row, column) => cellName(grid, row, column), isNarrow() ? barAbove() : {});
  const side = (title, edges, more) => axis(title, { range: [edges[0], edges.at(-1)], constrain: "domain", showgrid: false, zeroline: false, ticks: "outside", ...more });
  const [x, y] = grid.stations.projected ? ["east (km)", "north (km)"] : ["longitude (°)", "latitude (°)"];
  return draw(element, isNarrow() ? 410 : 500, [cells, outlineTrace(grid, dvv, error), placeTraces(grid, cell)], {
    annotations: [{ text: `<b>${maps.labels[step]}</b>`, xref: "x domain", yref: "y domain", x: 0, y: 1, xanchor: "left", yanchor: "top", showarrow: false, bgcolor: "white", font: { size: 14 } }],
    xaxis: side(x, grid.east),
    yaxis: side(y, grid.north, { scaleanchor: "x", scaleratio: grid.aspect }),
    plot_bgcolor: palette.unknown,
    showlegend: false,
    hoverdistance: 4, // a station hides few cells
    uirevision: currentBand().name, // the zoom stays while the slider moves
    margin: { l: 44, r: 8, t: isNarrow() ? 76 : 34, b: 40 },
  });
}

function drawCell(element, { grid, time, dvv, error }, step, { row, column }) {
  const overTime = (values) => Float32Array.from(values, (map) => map[row * (grid.east.length - 1) + column]);
  const curve = { label: "this cell", time, value: overTime(dvv), error: overTime(error) };
  const now = stamp(time[step]);
  return draw(element, isNarrow() ? 240 : 440, [errorBand(curve, palette.blue), curveTrace(curve, "%", lineLook(curve.value, palette.blue))], {
    xaxis: timeAxis(time),
    yaxis: axis("dv/v (%)", { range: valueRange([curve]) }),
    shapes: [{ type: "line", x0: now, x1: now, yref: "paper", y0: 0, y1: 1, line: { color: palette.black, width: 1, dash: "dot" } }],
    showlegend: false,
  });
}

function mapState({ dvv, error, mapped, labels }, step) {
  if (!mapped[step]) return `${labels[step]}: there is no map.`;
  const resolved = dvv[step].filter(Number.isFinite).length;
  if (!resolved) return `${labels[step]}: no cell is resolved.`;
  const changed = dvv[step].filter((value, n) => isSignificant(value, error[step][n]));
  const slower = changed.filter((value) => value < 0).length;
  return `${labels[step]}: of ${resolved} resolved cells, ${slower} are slower and ${changed.length - slower} faster by more than two standard deviations.`;
}

function showMapStep() {
  const [maps, slider, plot] = [currentMaps(), byId("map-slider"), byId("dvv-map-plot")];
  const [step, cell] = [Number(slider.value), chosenCell(maps)];
  byId("dvv-map-state").textContent = mapState(maps, step);
  slider.setAttribute("aria-valuetext", mapState(maps, step));
  drawDvvMap(plot, maps, step, cell);
  plot.removeAllListeners("plotly_click");
  plot.on("plotly_click", ({ points: [{ x, y }] }) => {
    onMap.place = [x, y];
    showMapStep();
  });
  byId("cell-figure").hidden = !cell;
  if (!cell) return;
  byId("cell-title").textContent = `Circled cell: ${cellName(maps.grid, cell.row, cell.column)}`;
  drawCell(byId("cell-plot"), maps, step, cell);
}

function showDvvMap() {
  const maps = currentMaps();
  const first = maps?.time.findIndex((time) => time >= periodStart()) ?? -1;
  byId("dvv-map-figure").hidden = first < 0;
  byId("dvv-map-lack").hidden = first >= 0;
  byId("dvv-map-lack").textContent = maps ? `This period has no map. ${maps.behind}` : lackInBand("map", content.imaging.maps);
  if (first < 0) return;
  byId("dvv-map-behind").textContent = maps.behind;
  byId("dvv-map-note").textContent = `${maps.about} ${maps.note}${maps.note && " For any other date, use codaflow plot dvv-map --end."}`;
  const step = onMap.time === null ? maps.latest : maps.time.findLastIndex((time) => time <= onMap.time);
  Object.assign(byId("map-slider"), { min: first, max: maps.time.length - 1, value: Math.max(first, step) });
  showMapStep();
}

function moveMapSlider(steps) {
  const slider = byId("map-slider");
  slider.stepUp(steps);
  onMap.time = currentMaps().time[slider.value];
  showMapStep();
}

if (byId("dvv-map")) {
  byId("map-slider").addEventListener("input", () => moveMapSlider(0));
  byId("earlier-map").addEventListener("click", () => moveMapSlider(-1));
  byId("later-map").addEventListener("click", () => moveMapSlider(1));
  follow(["band", "days"], showDvvMap);
}
