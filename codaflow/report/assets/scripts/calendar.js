// Coverage and refusals, day by day.

const MONTH_NAME = new Intl.DateTimeFormat("en", { month: "short", year: "numeric", timeZone: "UTC" });

function calendarDays({ days, expected, kept, refused }) {
  const months = (date) => 12 * date.getUTCFullYear() + date.getUTCMonth();
  return Array.from(days, (time, n) => {
    const date = new Date(time);
    const reasons = Object.entries(refused).filter(([, counts]) => counts[n]);
    const lost = reasons.reduce((total, [, counts]) => total + counts[n], 0);
    const missing = expected - kept[n] - lost;
    const lines = [
      `<b>${stamp(time).slice(0, 10)}</b>`,
      `${kept[n]} of ${expected} valid`,
      ...reasons.map(([reason, counts]) => `${counts[n]} rejected as ${reason}`),
      ...(missing ? [`${missing} without data`] : []),
    ];
    return {
      row: months(date) - months(new Date(days[0])),
      day: date.getUTCDate(),
      date,
      empty: missing === expected,
      kept: (100 * kept[n]) / expected,
      refused: lost / expected,
      text: lines.join("<br>"),
    };
  });
}

function drawCalendar(element, coverage) {
  const days = calendarDays(coverage);
  const count = days.at(-1).row + 1;
  const rowHeight = Math.max(9, Math.min(isNarrow() ? 22 : 30, 620 / count));
  const grid = (chosen, field) => {
    const rows = Array.from({ length: count }, () => Array(31).fill(null));
    for (const one of chosen) rows[one.row][one.day - 1] = one[field];
    return rows;
  };
  const cells = (chosen, look) => ({
    type: "heatmap", x0: 1, dx: 1, z: grid(chosen, "kept"), text: grid(chosen, "text"), zmin: 0, zmax: 100,
    xgap: 1, ygap: 1, hoverongaps: false, hovertemplate: "%{text}<extra></extra>", ...look,
  });
  const crossed = days.filter((one) => one.refused);
  const widest = 0.62 * Math.min(rowHeight, (element.clientWidth - 70) / 31);
  const traces = [
    cells(days.filter((one) => one.empty), { colorscale: colourScale([palette.pale, palette.pale]), showscale: false }),
    cells(days.filter((one) => !one.empty), {
      colorscale: colourScale(palette.none_to_all),
      colorbar: {
        orientation: "h", x: 0, xanchor: "left", y: 0, yref: "container", yanchor: "bottom", ypad: 8,
        len: 230, lenmode: "pixels", thickness: 8, outlinewidth: 0, tickvals: [0, 50, 100],
        ticktext: ["0 %", "50 %", "100 % valid"], tickangle: 0,
      },
    }),
    {
      mode: "markers",
      x: crossed.map((one) => one.day),
      y: crossed.map((one) => one.row),
      hoverinfo: "skip",
      marker: {
        symbol: "x-thin",
        size: crossed.map((one) => Math.max(1, widest * Math.sqrt(one.refused))),
        line: { color: palette.black, width: crossed.map((one) => 0.6 + Math.sqrt(one.refused)) },
      },
    },
  ];
  const every = rowHeight < 14 ? 3 : 1;
  const firsts = days.filter((one, n) => (n === 0 || one.day === 1) && one.row % every === 0);
  const bare = { showgrid: false, zeroline: false };
  return draw(element, 100 + count * rowHeight, traces, {
    xaxis: axis("", { ...bare, range: [0.5, 31.5], tickvals: [1, 5, 10, 15, 20, 25, 30] }),
    yaxis: axis("", {
      ...bare,
      range: [count - 0.5, -0.5],
      tickvals: firsts.map((one) => one.row),
      ticktext: firsts.map((one) => MONTH_NAME.format(one.date)),
    }),
    margin: { l: 60, r: 4, t: 30, b: 70 },
    showlegend: false,
  });
}

function drawRefusals(element, { days, expected, refused }) {
  const traces = Object.entries(refused).map(([reason, counts]) => {
    const hit = Array.from(counts.keys()).filter((n) => counts[n]);
    const [color, shape] = palette.reason_styles[reason];
    return {
      type: "bar",
      name: reason,
      x: hit.map((n) => stamp(days[n])),
      y: hit.map((n) => (100 * counts[n]) / expected),
      width: DAY,
      customdata: hit.map((n) => counts[n]),
      hovertemplate: `%{x}<br>%{customdata} rejected as ${reason}<extra></extra>`,
      // The outline keeps a single day visible among years.
      marker: { color, line: { color, width: 0.7 }, pattern: { shape, fillmode: "overlay", fgcolor: "white" } },
    };
  });
  if (!traces.length) return showMessage(element, "");
  const layout = { barmode: "stack", xaxis: timeAxis(days), yaxis: axis("rejected (%)") };
  return draw(element, isNarrow() ? 240 : 210, traces, layout);
}

follow(["band"], () => drawCalendar(byId("calendar"), currentBand().coverage));
follow(["band", "days"], () => drawRefusals(byId("refusal-plot"), currentBand().coverage));
