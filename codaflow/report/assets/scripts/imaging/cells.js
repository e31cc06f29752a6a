// What the map and the plot by frequency share: dv/v in coloured cells.

const SIGNIFICANT = 2; // errors from zero; data/imaging/cells.py has the same rule

const isSignificant = (value, error) => Math.abs(value) > SIGNIFICANT * error;
const withError = (value, error) => `${value.toFixed(3)} % ± ${error.toFixed(3)} %`;

// `dvv` and `error` are rows of cells between the edges `x` and `y`. `where` names a cell.
function cellTraces({ x, y, dvv, error, limit }, where, colorbar) {
  const eachCell = (find) => dvv.map((row, n) => Array.from(row, (value, m) => (Number.isFinite(value) ? find(value, error[n][m], n, m) : null)));
  const told = (value, own, n, m) => `${withError(value, own)}${isSignificant(value, own) ? "" : "<br>within two standard deviations of zero"}<br>${where(n, m)}`;
  const cells = { type: "heatmap", x, y, hoverongaps: false };
  return [
    {
      ...cells, name: "dv/v", z: dvv, zmin: -limit, zmax: limit,
      colorscale: colourScale(palette.slower_to_faster),
      colorbar: colourBar("dv/v (%)", colorbar),
      text: eachCell(told),
      hovertemplate: "%{text}<extra></extra>",
    },
    {
      ...cells, name: "faded", z: eachCell((value, own) => (isSignificant(value, own) ? null : 1)), zmin: 0, zmax: 1,
      colorscale: colourScale([palette.veil, palette.veil]), showscale: false, hoverinfo: "skip",
    },
  ];
}

// On a phone the colour bar lies above the plot, which then has the whole width.
const barAbove = () => ({ orientation: "h", x: 0, xanchor: "left", y: 1, yanchor: "bottom", len: 0.9, ypad: 4, title: { text: "dv/v (%)", side: "right" } });

// Why a section is empty for the chosen band, and which bands it has.
function lackInBand(what, byBand) {
  if (byBand[currentBand().name]) return "This band does not have this component.";
  return `This band has no ${what}. Choose ${Object.keys(byBand).join(" or ")}.`;
}
