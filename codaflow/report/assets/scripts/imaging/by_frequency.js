// dv/v against frequency and depth over time, with its last values beside it.

function profileTrace({ label, dvv, error }, rowNames) {
  return {
    name: "last values", x: dvv, y: Array.from(dvv.keys()), xaxis: "x2", yaxis: "y2",
    mode: "lines+markers",
    line: { color: palette.black, width: 1 },
    marker: { size: 4 },
    error_x: { array: error, thickness: 1, width: 0 },
    text: rowNames.map((name, n) => `${withError(dvv[n], error[n])}<br>${name}<br>${label}`),
    hovertemplate: "%{text}<extra></extra>",
  };
}

function drawByFrequency(element, { rows, time, bounds, dvv, error, limit, profile }) {
  const rowNames = rows.map((row) => `${row.frequency} Hz<br>depth ${row.depth} km (${row.depth_range} km)`);
  const xaxis = timeAxis(time, { showgrid: false, domain: [0, isNarrow() ? 1 : 0.82] });
  const dates = stamps(time).map((text) => (xaxis.hoverformat.includes("%H") ? text.slice(0, 16).replace("T", " ") : text.slice(0, 10)));
  const cells = { x: stamps(bounds), y: Array.from({ length: rows.length + 1 }, (_, n) => n - 0.5), dvv, error, limit };
  const traces = cellTraces(cells, (n, m) => `${rowNames[n]}<br>${dates[m]}`, { ...barAbove(), len: isNarrow() ? 1 : 0.4 });
  // An axis is drawn only if a trace uses it.
  traces.push(isNarrow() ? { x: [null], y: [null], yaxis: "y2" } : profileTrace(profile, rowNames));
  const depths = rows.map((row) => (isNarrow() ? row.depth : `${row.depth} (${row.depth_range})`));
  const beside = isNarrow() ? { overlaying: "y" } : { anchor: "x2" };
  const grey = { type: "rect", layer: "below", yref: "y domain", x0: cells.x[0], x1: cells.x.at(-1), y0: 0, y1: 1, fillcolor: palette.unknown, line: { width: 0 } };
  return draw(element, 420, traces, {
    xaxis,
    yaxis: rowAxis(rows.map((row) => row.frequency), 9, { title: { text: "frequency (Hz)", standoff: 6 } }),
    yaxis2: rowAxis(depths, 9, { title: { text: "depth (km)", standoff: 6 }, side: "right", matches: "y", ...beside }),
    ...(!isNarrow() && { xaxis2: axis(`dv/v (%), ${profile.label}`, { domain: [0.84, 1], anchor: "y2", range: [-1.3 * limit, 1.3 * limit] }) }),
    shapes: [grey],
    showlegend: false,
    margin: { l: 44, r: 8, t: 76, b: 30 },
  });
}

function showByFrequency() {
  const { spectra } = content.imaging;
  const own = spectra[currentBand().name]?.find((one) => one.component === chosen.component);
  byId("frequency-note").textContent = own?.profile ? `Red is slower, and grey means no value. Faded cells are within two standard deviations of zero, so a small change is visible only where the errors are small. ${own.about}` : "";
  if (own?.profile) drawByFrequency(byId("frequency-plot"), own);
  else showMessage(byId("frequency-plot"), own ? "No valid dv/v at any frequency." : lackInBand("dv/v by frequency", spectra));
}

if (byId("by-frequency")) follow(["band", "component", "days"], showByFrequency);
