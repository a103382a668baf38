// Makes the page ready for paper: it unfolds the tables, and puts pictures in place of the charts.
(function () {
  "use strict";

  const MOST_PRINTED = 2500;  // rows or entries of a table that is unfolded without being asked
  let unfolded = [];

  window.addEventListener("beforeprint", () => {
    const isShort = (table) => ["tr", "bdi"].every((tag) => table.querySelectorAll(tag).length <= MOST_PRINTED);
    unfolded.push(...[...document.querySelectorAll("details:not([open])")].filter(isShort));
    unfolded.forEach((table) => (table.open = true));
    // A canvas does not follow the paper's width, and a picture of it does.
    for (const chart of document.querySelectorAll(".chart")) {
      const view = planCharts.views[chart.id];
      chart.querySelector(".printed")?.remove();
      if (view && chart.offsetParent) chart.append(Object.assign(view.export("png").canvas, { className: "printed" }));
    }
  });
  window.addEventListener("afterprint", () => {
    unfolded.forEach((table) => (table.open = false));
    unfolded = [];
  });
})();
