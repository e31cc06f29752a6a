// The network's dv/v, with its correlation coefficient and its count of pairs below.

const MOST_EARTHQUAKE_LINES = 12;

function earthquakeTraces(earthquakes, place, symbol) {
  return [true, false].flatMap((significant) => {
    const shown = earthquakes.filter((one) => one.significant === significant);
    if (!shown.length) return [];
    return {
      name: significant ? "earthquake that changed dv/v" : "earthquake",
      mode: "markers",
      ...place(shown),
      text: shown.map((one) => escaped(one.text).replace(": ", "<br>")),
      hovertemplate: "%{text}<extra></extra>",
      marker: {
        symbol: significant ? symbol : `${symbol}-open`,
        color: significant ? palette.vermilion : palette.black,
        size: shown.map((one) => Math.min(18, Math.max(7, 2.2 * one.magnitude))),
        opacity: 1,
      },
    };
  });
}

const dots = (curve) => ({ mode: "markers", marker: { color: palette.grey, size: curve.time.length > 400 ? 3 : 5 } });

function qualityTraces({ cc: [long, short], pair_count }) {
  const below = (curve, look) => curveTrace(curve, "", { ...look, name: `cc, ${curve.label}`, yaxis: "y3", showlegend: false });
  return [
    ...(short ? [below(short, dots(short))] : []),
    below(long, lineLook(long.value, palette.blue, { width: 1.5 })),
    curveTrace(pair_count, "", {
      ...lineLook(pair_count.value, palette.grey, { width: 1, shape: "hvh" }),
      fill: "tozeroy",
      fillcolor: palette.pale,
      hovertemplate: "%{x}<br>%{y:,.0f} pairs with valid data<extra></extra>",
      yaxis: "y4",
      showlegend: false,
    }),
  ];
}

function drawNetwork(element, band, view) {
  if (!view?.network.some((curve) => hasValues(curve.value))) {
    return showMessage(element, view ? "No valid dv/v in this band." : "This band does not have this component.");
  }
  const [long, short] = view.network;
  const range = valueRange(short ? [long, { ...short, withoutBars: true }] : [long]);
  const alongTop = (shown) => ({ x: shown.map((one) => stamp(one.time)), y: shown.map(() => 0.95), yaxis: "y2" });
  const traces = [
    errorBand(long, palette.blue),
    short ? [curveTrace(short, "%", dots(short)), offScaleTraces(short, range, palette.grey)].flat() : [],
    curveTrace(long, "%", lineLook(long.value, palette.blue)),
    staleTraces(long),
    earthquakeTraces(band.earthquakes, alongTop, "triangle-down"),
    qualityTraces(view),
  ];
  const shapes = band.earthquakes.slice(0, MOST_EARTHQUAKE_LINES).map(({ time, significant }) => ({
    type: "line", layer: "below", x0: stamp(time), x1: stamp(time), yref: "paper", y0: 0, y1: 0.97,
    line: { color: significant ? palette.vermilion : palette.grey, width: 1, dash: significant ? "solid" : "dot" },
  }));
  const pairs = view.ends.length;
  return draw(element, isNarrow() ? 430 : 470, traces, {
    xaxis: timeAxis(long.time, { anchor: "y4" }),
    yaxis: axis("dv/v (%)", { domain: [0.39, 1], range }),
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    yaxis3: axis("cc", { domain: [0.17, 0.34], range: valueRange(view.cc, [1]), nticks: 4 }),
    yaxis4: axis("pairs", { domain: [0, 0.12], range: [0, 1.15 * pairs], tickvals: [0, pairs] }),
    shapes,
  });
}

follow(["component", "days"], () => {
  content.bands.forEach((band, n) => {
    drawNetwork(byId(`network-${n}`), band, viewOf(band));
    byId(`unfinished-${n}`).textContent = viewOf(band)?.reference_note ?? "";
  });
});
