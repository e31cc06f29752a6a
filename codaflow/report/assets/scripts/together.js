// All pairs on one plot: their dv/v over time, and their references by distance.

function drawPairLines(element, { names, curve }) {
  const curves = names.map((label, row) => ({ label, time: curve.time, value: curve.value[row], stale: curve.stale?.[row] }));
  const firstStale = curves.findIndex((one) => one.stale && hasValues(one.stale));
  const traces = curves.flatMap((one, n) => {
    const dash = ["solid", "longdash", "dashdot"][Math.floor(n / palette.lines.length)];
    return curveTrace(one, "%", lineLook(one.value, palette.lines[n % palette.lines.length], { width: 1.5, dash }));
  });
  traces.push(...curves.map((one, n) => staleTraces(one, { showlegend: n === firstStale })));
  return draw(element, 420 + (names.length > 6 ? 60 : 0), traces, {
    xaxis: timeAxis(curve.time),
    yaxis: axis("dv/v (%)", { range: valueRange(curves) }),
  });
}

function drawPairRows(element, { names, curve, bounds, limit }) {
  const cells = (rows, look) => ({
    type: "heatmap", x: stamps(bounds), z: rows, text: rows.map((row, n) => Array(row.length).fill(escaped(names[n]))),
    hoverongaps: false, ...look,
  });
  const traces = [
    cells(curve.value, {
      zmin: -limit,
      zmax: limit,
      colorscale: colourScale(palette.slower_to_faster),
      colorbar: colourBar("dv/v (%)"),
      hovertemplate: "%{x}<br>%{z:.3f} %<br>%{text}<extra></extra>",
    }),
  ];
  if (curve.stale) {
    const look = { colorscale: colourScale([palette.grey, palette.grey]), showscale: false };
    traces.push(cells(curve.stale, { ...look, name: "stale: no new data", showlegend: true, hovertemplate: "%{x}<br>stale<br>%{text}<extra></extra>" }));
  }
  return draw(element, 420, traces, {
    xaxis: timeAxis(curve.time, { showgrid: false }),
    yaxis: rowAxis(names, 14),
    plot_bgcolor: palette.pale,
  });
}

function drawSection(element, { details, section: { traces, height } }) {
  const shown = traces.map((position) => details[position]);
  const wiggles = shown.flatMap(({ pair, distance, rate, reference: { values }, windows }, n) => {
    const [x, y] = [lagsOf(values, rate), Array.from(values, (value) => distance + height * value)];
    const isCoda = (lag) => windows.some(([start, end]) => lag >= start && lag <= end);
    const line = (color) => ({ color, width: 0.8 });
    return [
      { name: `${escaped(pair)}, ${distance.toPrecision(3)} km`, x, y, mode: "lines", line: line(palette.black), showlegend: false, hovertemplate: "%{fullData.name}<br>lag %{x:.1f} s<extra></extra>" },
      { name: "coda", legendgroup: "coda", x, y: y.map((value, at) => (isCoda(x[at]) ? value : null)), mode: "lines", line: { ...line(palette.sky), width: 1.2 }, showlegend: n === 0, hoverinfo: "skip" },
    ];
  });
  return draw(element, 420, wiggles, {
    xaxis: axis("lag (s)"),
    yaxis: axis("distance (km)", { zeroline: false }),
    margin: { l: 44, r: 8, t: 30, b: 72 },
  });
}

follow(["band", "component", "days"], () => {
  const { all_pairs } = currentView();
  const { curve, as_lines, note } = all_pairs;
  const measured = curve.value.some(hasValues);
  if (measured) (as_lines ? drawPairLines : drawPairRows)(byId("all-pairs"), all_pairs);
  else showMessage(byId("all-pairs"), "No pair has a valid dv/v.");
  byId("all-pairs-note").textContent = measured ? `Measured by ${curve.label}. ${note}` : "";
});

follow(["band", "component"], () => {
  const { traces, note } = currentView().section;
  if (traces.length) drawSection(byId("section"), currentView());
  else showMessage(byId("section"), note);
  byId("section-note").textContent = traces.length ? `Each trace is a pair's reference, scaled to its peak. ${note}` : "";
});
