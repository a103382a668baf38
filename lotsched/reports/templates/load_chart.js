// The load in each period: a grid of percentages for all lines, or bars of time for one.
function loadChart(plan) {
  "use strict";

  const { amount, byId, field, fields, table } = planCharts, { BLUE, ORANGE, RED, INK } = planCharts.colours;
  const { periods, timeUnit, loads } = plan;
  const chart = planCharts.figure(plan, new Bokeh.Range1d({ start: 0, end: periods.length }));
  const [grid, figures, bars, capacities, limits] = planCharts.sources(5);
  const cells = plan.lines.map((_, line) => periods.map((_, period) => {
    const [runs, setups, capacity, extra] = ["runs", "setups", "capacity", "overtime_capacity"].map((name) => loads[name][line][period]);
    const total = runs + setups, share = capacity ? total / capacity : total && Infinity;
    return { line, period, x: period + 0.5, runs, setups, capacity, extra, total, share, isOver: share > 1.000001 };
  }));
  let onlyLine = null, top = 1, markBox;

  const describe = ({ line, period, total, capacity, setups, extra, share, isOver }) => [
    `${plan.lines[line]}, ${periods[period]}`,
    `load ${amount(total)} of ${amount(capacity)} ${timeUnit}` + (capacity ? ` (${Math.round(100 * share)}%)` : ""),
    `setups ${amount(setups)} ${timeUnit}`,
    (isOver || extra > 0) && `overtime ${amount(isOver ? total - capacity : 0)} of ${amount(extra)} ${timeUnit}`,
  ];

  function colour({ isOver, share, capacity }) {
    if (isOver) return "#ee9a90";
    if (!capacity) return "#c4cad1";
    return share >= plan.full ? "#f3c98b" : `hsl(212, 62%, ${97 - 25 * share}%)`;
  }

  function drawAxesOfGrid() {
    const count = plan.lines.length;
    planCharts.setFrame(chart, Math.max(16, Math.min(34, 300 / count)) * count, count - 0.5, -0.5);
    planCharts.nameTicks(chart.yaxis, [...plan.lines.keys()], plan.lines);
    chart.yaxis.axis_label = null;
    byId("load-caption").textContent = "In percent of the regular capacity: orange is full, red is overtime, and grey is closed. " +
      `Choose a ${plan.lineWord} for its times.`;
  }

  function drawAxesOfBars(own) {
    const most = (time) => Math.max(...own.map(time));
    // A capacity that stands for "unlimited" would shrink the bars to nothing.
    top = 1.08 * (Math.min(most((cell) => cell.capacity + cell.extra), 4 * most((cell) => cell.total) || Infinity) || 1);
    const ticks = planCharts.roundNumbers(0, top, 6);
    planCharts.setFrame(chart, 200, 0, top);
    planCharts.nameTicks(chart.yaxis, ticks, ticks.map(planCharts.tickAmount));
    chart.yaxis.axis_label = timeUnit;
    byId("load-caption").textContent = `The time that ${plan.lines.length > 1 ? plan.lines[onlyLine] : `the ${plan.lineWord}`} ` +
      `takes for production and setups, in ${timeUnit}, against its capacity.`;
  }

  function draw({ line }) {
    onlyLine = plan.lines.length === 1 ? 0 : line;
    const all = onlyLine === null ? cells.flat() : [], own = cells[onlyLine] ?? [], hasOvertime = own.some((cell) => cell.extra);
    const room = (0.94 * planCharts.frameWidth(chart)) / periods.length, text = (cell) => String(Math.round(100 * cell.share));
    const x = (cell) => cell.x, y = (cell) => cell.line, where = { x, line: y, period: (cell) => cell.period };
    const steps = (shown, level) => ({ x: shown.flatMap(({ period }) => [period, period + 1]), y: shown.flatMap((cell) => [level(cell), level(cell)]) });
    grid.data = table(all, { ...where, colour });
    // Figures are written only if 100 fits, or else the fullest cells would be the ones without.
    const fits = (cell) => cell.capacity && Math.max(planCharts.textWidth("100"), planCharts.textWidth(text(cell))) < room;
    figures.data = table(all.filter(fits), { x, y, text });
    bars.data = table(own, { ...where, runs: (cell) => cell.runs, total: (cell) => cell.total });
    capacities.data = steps(own, (cell) => cell.capacity);
    limits.data = steps(hasOvertime ? own : [], (cell) => cell.capacity + cell.extra);
    byId("load-legend").hidden = onlyLine === null;
    byId("load-limit").hidden = !hasOvertime;
    if (onlyLine === null) drawAxesOfGrid();
    else drawAxesOfBars(own);
    planCharts.timeTicks(chart, periods);
  }

  function show() {
    const pointable = [
      chart.rect({ source: grid, x: field("x"), y: field("line"), width: 0.94, height: 0.9, color: field("colour") }),
      chart.vbar({ source: bars, x: field("x"), top: field("total"), width: 0.8, color: ORANGE }),
    ];
    chart.vbar({ source: bars, x: field("x"), top: field("runs"), width: 0.8, color: BLUE });
    chart.text({ source: figures, ...fields("x", "y", "text"), ...planCharts.labelStyle });
    chart.line({ source: limits, ...fields("x", "y"), color: RED, line_dash: "dashed" });
    chart.line({ source: capacities, ...fields("x", "y"), color: INK });
    markBox = planCharts.addCursor(chart);
    planCharts.addTips(chart, pointable, ({ data }, index) => describe(cells[data.line[index]][data.period[index]]));
    return planCharts.show("load", chart);
  }

  function mark(cell) {
    if (!cell) return markBox(null);
    const height = onlyLine === null ? { top: cell.line - 0.47, bottom: cell.line + 0.47 } : { top: 0.99 * top, bottom: 0 };
    markBox({ left: cell.period, right: cell.period + 1, ...height });
  }

  return { draw, show, describe, mark, rows: () => (onlyLine === null ? cells : [cells[onlyLine]]) };
}
