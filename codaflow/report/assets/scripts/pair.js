// One pair: its correlations over time, classic beside corrected dv/v, and its reference.

const MOST_LISTED_PAIRS = 5000;

// Classic sets the axis only where it is alone: a wrong clock throws it far off.
function dvvPanel(corrected, classic) {
  const range = valueRange([corrected && hasValues(corrected.value) ? corrected : (classic ?? corrected)]);
  const size = (curve) => (curve.time.length > 400 ? 3 : 6);
  const traces = [];
  if (corrected?.error) traces.push(errorBand(corrected, palette.blue));
  if (classic) {
    const marker = { symbol: "x-thin", size: size(classic), line: { color: palette.vermilion, width: 1.5 } };
    traces.push(curveTrace(classic, "%", { mode: "markers", marker }), offScaleTraces(classic, range, palette.vermilion));
  }
  if (corrected) {
    const line = { color: palette.blue, width: 1 };
    const marker = { color: palette.blue, size: size(corrected) - 1 };
    traces.push(curveTrace(corrected, "%", { mode: "lines+markers", line, marker }));
    traces.push(offScaleTraces(corrected, range, palette.blue));
  }
  return { traces: [...traces, staleTraces(corrected ?? classic)], range };
}

function refusalTrace({ reasons, time }) {
  const refused = Array.from(reasons.keys()).filter((n) => reasons[n]);
  return {
    name: "rejected",
    mode: "markers",
    x: refused.map((n) => stamp(time[n])),
    y: refused.map(() => 0),
    yaxis: "y3",
    text: refused.map((n) => content.reasons[reasons[n]]),
    hovertemplate: "%{x}<br>rejected as %{text}<extra></extra>",
    marker: { symbol: "triangle-up", size: 8, color: palette.black },
  };
}

function correlationTrace({ image, bounds, rate }) {
  const present = image.map((column) => column.some(Boolean));
  const lags = image[0].length;
  const row = (lag) => image.map((column, n) => (present[n] ? column[lag] / 127 : null));
  return {
    type: "heatmap",
    x: stamps(bounds),
    y0: -(lags - 1) / 2 / rate,
    dy: 1 / rate,
    z: Array.from({ length: lags }, (_, lag) => row(lag)),
    yaxis: "y2",
    zmin: -1,
    zmax: 1,
    colorscale: colourScale(palette.slower_to_faster),
    showscale: false,
    hoverongaps: false,
    hovertemplate: "%{x}<br>lag %{y:.2f} s: %{z:.2f}<extra></extra>",
  };
}

function drawDetail(element, detail) {
  const { traces, range } = dvvPanel(detail.corrected, detail.classic);
  traces.push(refusalTrace(detail), correlationTrace(detail));
  const lastLag = detail.image[0].length / 2 / detail.rate;
  const shapes = detail.windows.flat().map((lag) => ({
    type: "line", xref: "paper", x0: 0, x1: 1, yref: "y2", y0: lag, y1: lag,
    line: { color: palette.black, width: 1, dash: "dot" },
  }));
  return draw(element, isNarrow() ? 560 : 680, traces, {
    xaxis: timeAxis(detail.time),
    yaxis: axis("dv/v (%)", { domain: [0, 0.35], range }),
    yaxis2: axis("lag (s)", { domain: [0.4, 1], range: [-lastLag, lastLag], showgrid: false, zeroline: false }),
    yaxis3: { domain: [0.36, 0.4], range: [-1, 1], visible: false, fixedrange: true },
    shapes,
  });
}

function drawReference(element, detail) {
  if (!detail) return showMessage(element, "This page does not include the correlations of this pair.");
  if (!detail.reference) return showMessage(element, "This pair has no reference.");
  const { values } = detail.reference;
  const trace = {
    name: "reference",
    x: lagsOf(values, detail.rate),
    y: values,
    mode: "lines",
    line: { color: palette.black, width: 1, shape: "spline" },
    hovertemplate: "lag %{x:.2f} s: %{y:.2f}<extra></extra>",
  };
  const shapes = detail.windows.map(([x0, x1], n) => ({
    type: "rect", layer: "below", x0, x1, yref: "paper", y0: 0, y1: 1,
    fillcolor: `${palette.sky}44`, line: { width: 0 }, name: "coda", showlegend: n === 0,
  }));
  return draw(element, 250, [trace], {
    xaxis: axis("lag (s)", { zeroline: false }),
    yaxis: axis("scaled amplitude", { range: [-1.08, 1.08] }),
    margin: { l: 44, r: 8, t: 30, b: 72 },
    shapes,
  });
}

// Returns the caption.
function drawPair(element, view, row, name, detail) {
  if (detail) {
    drawDetail(element, detail);
    return `The upper panel shows the correlations of ${name}. Each is scaled to its own amplitude. The dotted lines mark the coda. ${detail.note}`;
  }
  const curves = view.pairs.map((curve) => ({ ...curve, value: curve.value[row] }));
  const isClassic = (curve) => curve.label.startsWith("classic");
  if (curves.some((curve) => hasValues(curve.value))) {
    const { traces, range } = dvvPanel(curves.find((curve) => !isClassic(curve)), curves.find(isClassic));
    draw(element, 320, traces, { xaxis: timeAxis(curves[0].time), yaxis: axis("dv/v (%)", { range }) });
  } else {
    showMessage(element, `${name} has no valid dv/v.`);
  }
  return (
    `${view.pairs_note} Stale values are left out. This page has the correlations of ${view.details.length} of ` +
    `${view.ends.length.toLocaleString("en")} pairs. To see those of this pair, run: codaflow report --pair ${name}`
  );
}

function showPair() {
  const [option, view] = [byId("pair").selectedOptions[0], currentView()];
  const detail = view.details.find((one) => one.pair === option?.value);
  if (!option) showMessage(byId("pair-plot"), "This station has no pair in this band and component.");
  byId("pair-note").textContent = option
    ? drawPair(byId("pair-plot"), view, Number(option.dataset.row), option.value, detail)
    : "";
  drawReference(byId("reference-plot"), detail);
  byId("reference-note").textContent = detail?.reference?.note ?? "";
}

function listPairs() {
  const [select, view, station] = [byId("pair"), currentView(), byId("station").value];
  const before = select.value;
  const detailed = new Set(view.details.map((detail) => detail.pair));
  const groups = [document.createElement("optgroup"), document.createElement("optgroup")];
  const tooMany = station === "" && view.ends.length > MOST_LISTED_PAIRS;
  groups[0].label = "With correlations";
  groups[1].label = tooMany ? "For the others, choose a station" : "dv/v only";
  const listed = new Set();
  view.ends.forEach(([first, second], row) => {
    if (station !== "" && first !== Number(station) && second !== Number(station)) return;
    const name = `${content.stations.names[first]}:${content.stations.names[second]}`;
    if (tooMany && !detailed.has(name)) return;
    const option = new Option(name, name);
    option.dataset.row = row;
    groups[detailed.has(name) ? 0 : 1].append(option);
    listed.add(name);
  });
  select.replaceChildren(...groups.filter((group, n) => group.children.length || (n && tooMany)));
  select.value = [before, ...detailed, ...listed].find((name) => listed.has(name)) ?? "";
  showPair();
}

byId("station").append(new Option("any", ""), ...content.stations.names.map((name, n) => new Option(name, n)));
byId("station").addEventListener("change", listPairs);
byId("pair").addEventListener("change", showPair);
follow(["band", "component", "days"], listPairs);
