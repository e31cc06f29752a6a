// A station's noise levels, and the network's spectral width and tremor.

const powersOfTen = (logarithms) => logarithms.map((value) => 10 ** value);

// The frequencies at which any of these spectra has a value.
function frequencyAxis(frequency, spectra, more = {}) {
  const known = frequency.filter((_, n) => spectra.some((one) => Number.isFinite(one[n])));
  const range = [known[0], known.at(-1)].map(Math.log10);
  return axis("frequency (Hz)", { type: "log", range, dtick: "D2", minorloglabels: "complete", ...more });
}

function drawSpectra(element, { stations, frequency, peterson }, station) {
  const line = (name, y, look, more = {}) => ({
    name, x: frequency, y, mode: "lines", line: look,
    hovertemplate: "%{x:.3~r} Hz: %{y:.1f} dB<br>%{fullData.name}<extra></extra>", ...more,
  });
  // Counts and ground motion cannot share an axis.
  const others = stations.filter((one) => one !== station && one.calibrated === station.calibrated);
  const thin = { color: `${palette.grey}99`, width: 1 };
  const model = { color: palette.black, width: 1.5, dash: "dash" };
  const traces = [
    others.map((one) => line(escaped(one.name), one.usual, thin, { showlegend: false })),
    others.length ? { name: "other stations", x: [null], y: [null], mode: "lines", line: thin } : [],
    station.calibrated ? peterson.map((one, n) => line("Peterson's models", one, model, { showlegend: n === 0, legendgroup: "models" })) : [],
    line("median of all days", station.usual, { color: palette.blue, width: 2.5 }),
    line(`last day, ${station.latest_day}`, station.latest, { color: palette.vermilion, width: 2, dash: "dashdot" }),
  ];
  return draw(element, isNarrow() ? 370 : 330, traces, {
    xaxis: frequencyAxis(frequency, [station.usual]),
    yaxis: axis(`PSD (${station.psd_unit})`, { zeroline: false }),
    margin: { l: 44, r: 8, t: 30, b: isNarrow() ? 120 : 76 },
  });
}

// Each panel is a function of its axis's name and its share of the height.
function levelPanels({ frequency, bounds, intervals, width }, station) {
  const image = (name, z, title, look) => (yaxis, domain) => ({
    trace: {
      type: "heatmap", name, x: stamps(bounds), y: frequency, z, yaxis, hoverongaps: false,
      hovertemplate: `%{x}<br>%{y:.3~r} Hz: %{z:.2f}<br>${title}<extra></extra>`,
      colorscale: colourScale(palette.weak_to_strong),
      colorbar: colourBar(title, { y: domain[0], yanchor: "bottom", len: domain[1] - domain[0], ypad: 4 }),
      ...look,
    },
    axis: frequencyAxis(frequency, [z.map((row) => row.find(Number.isFinite))], { domain, showgrid: false, dtick: 1 }),
  });
  const series = (name, logarithms, title) => (yaxis, domain) => ({
    trace: {
      name, x: stamps(intervals), y: powersOfTen(logarithms), yaxis, showlegend: false,
      ...lineLook(logarithms, palette.blue, { width: 1 }),
      hovertemplate: `%{x}<br>%{y:.3g}<br>${title}<extra></extra>`,
    },
    axis: axis(title, { type: "log", domain, exponentformat: "e", minorloglabels: "complete", nticks: 4 }),
  });
  return [
    image("psd", station.psd, "PSD (dB)"),
    hasValues(station.log_rsam) && series("rsam", station.log_rsam, `RSAM (${station.rsam_unit})`),
    hasValues(station.log_dsar) && series("dsar", station.log_dsar, "DSAR"),
    width.some(hasValues) && image("width", width, "spectral width", { zmin: 0, zmax: 1, reversescale: true }),
  ].filter(Boolean);
}

function drawLevels(element, noise, station) {
  const panels = levelPanels(noise, station);
  const share = 0.96 / panels.length;
  const layout = {
    xaxis: timeAxis(noise.intervals, { anchor: `y${panels.length + 1}` }),
    yaxis: { domain: [0.96, 1], range: [-1, 1], visible: false, fixedrange: true },
  };
  const traces = panels.map((panel, n) => {
    const top = 0.96 - n * share;
    const { trace, axis } = panel(`y${n + 2}`, [Math.max(0, top - share) + (n + 1 < panels.length ? 0.03 : 0), top]);
    layout[`yaxis${n + 2}`] = axis;
    return trace;
  });
  traces.push({
    name: "day with tremor",
    mode: "markers",
    x: stamps(noise.tremor),
    y: Array.from(noise.tremor, () => 0),
    hovertemplate: "%{x|%Y-%m-%d}<br>tremor<extra></extra>",
    marker: { symbol: "triangle-down", size: 9, color: palette.vermilion },
  });
  return draw(element, 110 + 135 * panels.length, traces, layout);
}

function showNoise() {
  const station = content.noise.stations[byId("noise-station").value];
  drawSpectra(byId("spectrum-plot"), content.noise, station);
  drawLevels(byId("level-plot"), content.noise, station);
  const notes = [
    station.calibrated
      ? "The spectrum of a good station lies between Peterson's low and high noise models at most frequencies."
      : "The inventory has no response for this station, so its levels are in counts and cannot be compared with Peterson's models.",
    hasValues(station.log_rsam) ? "" : "It has no RSAM, which needs data up to 5 Hz.",
    hasValues(station.log_dsar) ? "" : "It has no DSAR, which needs data up to 16 Hz.",
    content.noise.width.some(hasValues) ? "" : "There is no spectral width: too few stations recorded at the same time.",
  ];
  byId("spectrum-note").textContent = notes.join(" ");
}

if (content.noise) {
  byId("noise-station").append(...content.noise.stations.map(({ name }, n) => new Option(name, n)));
  byId("noise-station").addEventListener("change", showNoise);
  follow(["days"], showNoise);
}
