// A cursor that the keyboard moves over a chart, with the details of what it is on written below.
//
// `chart.rows()` gives rows of points in time order, each with its place `x` on the time axis.
// `isInView` and `reveal` tie the cursor to the zoom, and `keys` has further actions by key.
function chartCursor(id, chart, options) {
  "use strict";

  const { isInView = () => true, reveal = () => {}, keys = {} } = options;
  const READOUT_HEIGHT = 70;  // pixels, which it may cover at the window's foot
  const element = planCharts.byId(id), readout = planCharts.byId(`${id}-readout`);
  let current = null, isShown = false;

  const nearest = (row, x) => row.reduce((best, point) => (Math.abs(point.x - x) < Math.abs(best.x - x) ? point : best));

  // Draws the cursor anew, on the first point in view if its own is gone.
  function refresh() {
    if (isShown) {
      const rows = chart.rows(), own = rows.find((row) => row.includes(current)) ?? [];
      if (!own.length || !isInView(current)) current = own.find(isInView) ?? rows.flat().find(isInView) ?? null;
    }
    const shown = isShown ? current : null;
    chart.mark(shown);
    readout.textContent = shown ? chart.describe(shown).filter(Boolean).join(" · ") : "";
  }

  function moveTo(point) {
    isShown = true;
    if (point) {
      current = point;
      reveal(point);
    }
    refresh();
    scrollToCursor();
  }

  // A chart of many rows is higher than the window.
  function scrollToCursor() {
    const rows = chart.rows(), index = rows.findIndex((row) => row.includes(current)), box = element.getBoundingClientRect();
    if (index < 0) return;
    const top = box.top + (box.height * index) / rows.length - 30, bottom = box.top + (box.height * (index + 1)) / rows.length;
    window.scrollBy(0, Math.min(top, Math.max(0, bottom + READOUT_HEIGHT - window.innerHeight)));
  }

  function pointAfter(key) {
    const rows = chart.rows().filter((row) => row.length), index = rows.findIndex((row) => row.includes(current));
    if (index < 0) return rows.length ? rows.flat().find(isInView) ?? rows[0][0] : null;
    const row = rows[index], at = row.indexOf(current);
    const across = (other) => other && nearest(other.some(isInView) ? other.filter(isInView) : other, current.x);
    if (key === "ArrowUp" || key === "ArrowDown") return across(rows[index + (key === "ArrowUp" ? -1 : 1)]);
    return { ArrowLeft: row[at - 1], ArrowRight: row[at + 1], Home: row[0], End: row.at(-1) }[key];
  }

  element.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const isMove = /^(Arrow|Home$|End$)/.test(event.key);
    const key = event.key.length === 1 ? event.key.toLowerCase() : (event.shiftKey ? "Shift+" : "") + event.key;
    if (!isMove && !keys[key]) return;
    event.preventDefault();
    if (!isShown) moveTo(null);
    if (keys[key]) keys[key](current);
    else moveTo(pointAfter(event.key));
  });
  // A click or a drag focuses the chart too, and must neither show the cursor nor scroll.
  element.addEventListener("focus", () => element.matches(":focus-visible") && moveTo(null));
  element.addEventListener("blur", () => {
    isShown = false;
    refresh();
  });
  return { refresh, moveTo };
}
