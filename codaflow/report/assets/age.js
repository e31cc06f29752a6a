// The age of the data and of the page, by the reader's clock: a page can outlive its pipeline.
(() => {
  "use strict";
  const { made, end, patience, closed } = JSON.parse(document.getElementById("times").textContent);
  const UNITS = [["year", 365.25 * 86400], ["day", 86400], ["hour", 3600]];

  function span(seconds) {
    const [unit, length] = UNITS.find(([, length]) => seconds >= 2 * length) ?? [];
    return unit ? `${Math.floor(seconds / length)} ${unit}s` : "under 2 hours";
  }

  // Only a finding calls for attention, unless the page is too old to have the findings.
  // Old data never keeps a tick, though.
  function flagLate(pageIsOld) {
    const card = document.getElementById("data");
    if (!pageIsOld && !card.classList.contains("good")) return;
    const [level, sign] = pageIsOld ? ["attention", "!"] : ["unknown", "?"];
    const mark = card.querySelector(".mark");
    const lastDay = new Date((end - 1) * 1000).toISOString().slice(0, 10);
    card.className = `answer ${level}`;
    mark.textContent = sign;
    mark.setAttribute("aria-label", level);
    if (pageIsOld) card.querySelector("strong").textContent = `No, the data ends on ${lastDay}`;
  }

  function update() {
    const now = Date.now() / 1000;
    const banner = document.getElementById("stale");
    banner.hidden = closed || now - made <= patience;
    banner.textContent =
      `This page has not been updated for ${span(now - made)}. ` +
      "Reload it. If this message stays, check that codaflow is still running.";
    if (end === null) return;
    document.getElementById("age").textContent =
      now >= end ? `The newest data is ${span(now - end)} old.`
      : now >= end - 86400 ? "The newest data is from today."
      : "The newest data is dated in the future. Check this device's clock.";
    if (!closed && now - end > patience) flagLate(!banner.hidden);
  }

  update();
  setInterval(update, 60000);
})();
