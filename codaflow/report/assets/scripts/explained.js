// dv/v with its model, the model's terms, and the residual.

// Over the whole height, under the curves. One trace for each kind gives it a legend entry.
function periodTrace({ label, colour, starts, stops }) {
  const shown = Array.from(starts.keys()).filter((n) => stops[n] > periodStart());
  if (!shown.length) return [];
  return {
    name: label,
    x: shown.flatMap((n) => [...stamps([starts[n], starts[n], stops[n], stops[n]]), null]),
    y: shown.flatMap(() => [0, 1, 1, 0, null]),
    mode: "none",
    fill: "toself",
    fillcolor: `${colour}33`,
    hoverinfo: "skip",
  };
}

function markTrace(marks, name, symbol, height) {
  const shown = marks.filter((one) => one.time >= periodStart());
  if (!shown.length) return [];
  return {
    name,
    mode: "markers",
    x: shown.map((one) => stamp(one.time)),
    y: shown.map(() => height),
    text: shown.map((one) => one.text.replace(": ", "<br>")),
    hovertemplate: "%{text}<extra></extra>",
    marker: { symbol, color: palette.vermilion, size: 9 },
  };
}

function drawExplained(element, { dvv, model, terms, colours, residual, expected, periods, spells, drops }) {
  const points = dvv.time.filter((time) => time >= periodStart()).length;
  const asDots = { mode: "markers", marker: { color: palette.slate, size: points > 400 ? 2.5 : 4 } };
  const line = (curve, colour, yaxis) => curveTrace(curve, "%", { ...lineLook(curve.value, colour, { width: 1.5 }), yaxis });
  const [low, high] = terms.length ? [0.28, 0.62] : [0.42, 0.5];
  const traces = [
    curveTrace(dvv, "%", { ...asDots, yaxis: "y2" }),
    line(model, palette.black, "y2"),
    terms.map((term, n) => line(term, colours[n], "y3")),
    { ...errorBand(expected, palette.blue), yaxis: "y4" },
    curveTrace({ ...residual, error: expected.error }, "%", { ...asDots, yaxis: "y4", showlegend: false }),
    periods.flatMap(periodTrace),
    markTrace(spells, "slow change detected", "diamond", low + 0.015),
    markTrace(drops, "drop at an earthquake", "triangle-down", 0.985),
  ];
  const shapes = drops.map(({ time }) => ({
    type: "line", layer: "below", x0: stamp(time), x1: stamp(time), yref: "paper", y0: 0, y1: 0.985,
    line: { color: palette.vermilion, width: 1 },
  }));
  const panel = (title, domain, range) => axis(title, { domain, range, showline: true, linecolor: palette.slate });
  const height = (terms.length ? 560 : 420) + (isNarrow() ? 40 : 0);
  return draw(element, height, traces, {
    xaxis: timeAxis(dvv.time, { anchor: "y4" }),
    yaxis: { range: [0, 1], visible: false, fixedrange: true },
    yaxis2: panel("dv/v (%)", [high, 0.97], valueRange([dvv, model], [])),
    ...(terms.length && { yaxis3: panel("model terms (%)", [low + 0.04, high - 0.04], valueRange(terms, [])) }),
    yaxis4: panel("residual (%)", [0, low], valueRange([residual, expected])),
    plot_bgcolor: "#ffffff00",
    shapes,
  });
}

function showExplained() {
  const inBand = content.explained[currentBand().name];
  const own = inBand?.find((one) => one.component === chosen.component);
  const lack = inBand ? "This band does not have this component." : "No run has fitted a model to this band yet.";
  byId("explained-summary").textContent = own?.summary ?? lack;
  byId("explained-figure").hidden = !own?.panels;
  if (!own?.panels) return;
  byId("explained-note").textContent = own.panels.note;
  drawExplained(byId("explained-plot"), own.panels);
}

if (byId("explained")) follow(["band", "component", "days"], showExplained);
