// Reads the plan in #plan-data, and lets the charts follow the controls and the keys.
const planExplorer = (function () {
  "use strict";

  const { amount, byId } = planCharts, plan = JSON.parse(byId("plan-data").textContent);
  const hasPeriods = plan.periods.length > 0;
  const LOTS_ACROSS = 50;  // lots in view on the busiest line when the page opens
  const FIRST_LOTS = 600;  // lots in view on all lines when the page opens

  // A place on the time axis counts periods, if the plan has any.
  const place = (line, period, time) => (hasPeriods ? period + time / plan.spans[line][period] : time);
  const lots = plan.lots.map(([item, line, period, quantity, setup, start, end], number) => {
    const [from, left, right] = [start - setup, start, end].map((time) => place(line, period, time));
    const begin = plan.begins[period] || 0;
    return { number, item, line, period, quantity, setup, start: begin + start, end: begin + end, from, left, right, x: (left + right) / 2 };
  });
  const horizon = hasPeriods ? plan.periods.length : lots.reduce((x, lot) => Math.max(x, lot.right), 0) || 1;

  Bokeh.set_log_level("error");
  const state = { wanted: "", line: null, found: [], components: [] };
  const range = new Bokeh.Range1d({ start: 0, end: firstWidth() }), search = planSearch(plan, lots);
  const gantt = ganttChart(plan, lots, place, range), stock = stockChart(plan, horizon, range), load = hasPeriods ? loadChart(plan) : null;
  const cursors = {};
  let lastEntry = null;  // of "What needs attention"

  function firstWidth() {
    const counts = plan.lines.map(() => 0);
    lots.forEach((lot) => counts[lot.line]++);
    const width = horizon * Math.min(1, LOTS_ACROSS / Math.max(1, ...counts), FIRST_LOTS / lots.length);
    return hasPeriods && width > 0.75 ? Math.round(width) : width;
  }

  // A lot that only touches the edge of the view is not in it, unless it is a point.
  function isInView({ x, left = x, right = x }) {
    const slack = (left === right ? 1e-9 : -1e-9) * horizon;
    return right > range.start - slack && left < range.end + slack;
  }

  function windowInWords() {
    const { start, end } = range, first = Math.floor(start + 1e-9), last = Math.ceil(end - 1e-9) - 1;
    const lines = state.line === null ? "" : ` Only ${plan.lines[state.line]}, of ${plan.lines.length} ${plan.lineWord}s.`;
    let time = `${amount(start)} to ${amount(end)} of ${amount(horizon)} ${plan.timeUnit}`;
    if (end - start > horizon * (1 - 1e-9)) time = "the whole horizon";
    else if (hasPeriods && first < last) time = `${plan.periods[first]} to ${plan.periods[last]}: ${last - first + 1} of ${horizon} periods`;
    else if (hasPeriods) time = `${end - start < 1 - 1e-9 ? "part of " : ""}${plan.periods[first]}: 1 of ${horizon} periods`;
    return `Showing ${time}.${lines}`;
  }

  function drawWindow() {
    gantt.draw(state);
    stock.draw(state);
    search.tell(state, isInView);
    byId("window").textContent = windowInWords();
    Object.values(cursors).forEach((cursor) => cursor.refresh());
  }

  // The controls hold the choice, and the charts only ever follow them.
  function followControls() {
    const wanted = byId("search").value.trim(), isNew = wanted !== state.wanted;
    Object.assign(state, search.find(wanted), { wanted, line: byId("line").value === "" ? null : Number(byId("line").value) });
    if (isNew) search.list(state);
    load?.draw(state);
    drawWindow();
  }

  function zoom(from, to) {
    const width = Math.min(horizon, Math.max(to - from, 1e-6 * horizon));
    const start = Math.max(0, Math.min(from, horizon - width));
    range.setv({ start, end: start + width });
  }
  const pan = (widths) => zoom(range.start + widths * (range.end - range.start), range.end + widths * (range.end - range.start));
  function scale(factor, around = range.start) {
    const x = Math.max(range.start, Math.min(around, range.end));
    zoom(x - factor * (x - range.start), x + factor * (range.end - x));
  }
  function reveal({ x }) {
    const half = (range.end - range.start) / 2;
    if (!isInView({ x })) zoom(x - half, x + half);
  }

  // Opens the Gantt chart on an item or a line, around a period if one is given, and focuses it.
  function goTo({ item, line, period }) {
    byId("search").value = item === undefined ? "" : plan.items[item];
    byId("line").value = plan.lines.length > 1 ? line ?? "" : "";
    followControls();
    if (period === undefined) zoom(0, horizon);
    else {
      const width = Math.max(1, firstWidth()), from = period - Math.floor((width - 1) / 2);
      zoom(from, from + width);
    }
    byId("explorer").scrollIntoView();
    byId("lots").focus({ preventScroll: true });
    const own = (item === undefined ? gantt.rows().flat() : search.lotsOf([item])).filter(isInView);
    cursors.lots.moveTo(own.find((lot) => lot.period === period) ?? own[0]);
  }

  function stepToFound(current, step) {
    const own = search.lotsOf([...state.found, ...state.components]).filter((lot) => (state.line ?? lot.line) === lot.line);
    const at = own.indexOf(current);
    cursors.lots.moveTo(own.at(at < 0 ? Math.min(0, step) : (at + step) % own.length));
  }

  function listenToKeys() {
    const closer = (point) => scale(0.5, point?.x);
    const zooming = {
      "+": closer, "=": closer, "-": (point) => scale(2, point?.x), 0: () => zoom(0, horizon),
      "Shift+ArrowLeft": () => pan(-1), "Shift+ArrowRight": () => pan(1),
    };
    const finding = { n: (lot) => stepToFound(lot, 1), p: (lot) => stepToFound(lot, -1), Escape: () => lastEntry?.focus() };
    cursors.lots = chartCursor("lots", gantt, { isInView, reveal, keys: { ...zooming, ...finding } });
    cursors.stock = chartCursor("stock", stock, { isInView, reveal, keys: zooming });
    if (load) cursors.load = chartCursor("load", load, { keys: { Enter: ({ line, period }) => goTo({ line, period }) } });
  }

  function listenToControls() {
    let typing;
    byId("search").addEventListener("input", () => {
      clearTimeout(typing);
      typing = setTimeout(followControls, 150);
    });
    byId("line").addEventListener("change", followControls);
    const showAll = () => {
      byId("line").value = "";
      followControls();
      zoom(0, horizon);
    };
    const buttons = { earlier: () => pan(-1), later: () => pan(1), closer: () => scale(0.5), wider: () => scale(2), whole: showAll };
    for (const [id, act] of Object.entries(buttons)) byId(id).addEventListener("click", act);
    planLists.concerns((entry) => {
      lastEntry = entry;
      goTo(Object.fromEntries(Object.entries(entry.dataset).map(([name, index]) => [name, Number(index)])));
    });
    range.change.connect(drawWindow);
    // After Back, a browser refills the controls without an event of theirs.
    window.addEventListener("pageshow", () => setTimeout(followControls));
    let width = byId("explorer").clientWidth;
    new ResizeObserver(() => {
      if (width !== byId("explorer").clientWidth) requestAnimationFrame(followControls);
      width = byId("explorer").clientWidth;
    }).observe(byId("explorer"));
  }

  followControls();
  Promise.all([gantt, stock, load].map((chart) => chart?.show())).then(() => {
    listenToKeys();
    listenToControls();
    followControls();
    document.body.dataset.ready = "yes";
  });
  return { range, gantt, stock, lots };
})();
