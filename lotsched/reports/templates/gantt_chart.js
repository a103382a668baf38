// The Gantt chart: each line's lots in their order, over its closed time and overtime.
function ganttChart(plan, lots, place, range) {
  "use strict";

  const { amount, field, fields, table, textWidth, short } = planCharts, { INK, GREY, RED } = planCharts.colours;
  const FADED = "#e3e6ea", LIT = "#ffd24d", PART = "#8fc1f0", SETUP = "#57606a";
  const COLOURS = [
    "#aec7e8", "#ffbb78", "#98df8a", "#ff9896", "#c5b0d5", "#c49c94", "#f7b6d2", "#dbdb8d",
    "#9edae5", "#7fb3d9", "#f2a65a", "#7cc576", "#e8827f", "#ab93c9", "#d9c2a3", "#6fc9c1",
  ];
  const MARK_SIZE = 14;  // pixels
  const chart = planCharts.figure(plan, range);
  const [closed, overtime, setups, bars, marks, labels] = planCharts.sources(6);
  const names = plan.items.map((name) => short(name)), byLine = plan.lines.map(() => []);
  lots.forEach((lot) => byLine[lot.line].push(lot));
  byLine.forEach((own) => own.sort((a, b) => a.x - b.x));
  let chosenLine = null, markBox;
  const row = (line) => (chosenLine === null ? line : 0), isChosen = (line) => (chosenLine ?? line) === line;

  function describe(lot) {
    const name = plan.items[lot.item], group = plan.groups[lot.item];
    const since = plan.periods.length && !plan.begins.length ? " of the period's working time" : "";
    return [
      group === name ? name : `${name} (${group})`,
      [plan.lines[lot.line], plan.periods[lot.period]].filter(Boolean).join(", "),
      lot.quantity !== null && `quantity ${amount(lot.quantity)}`,
      lot.setup > 0 && `setup ${amount(lot.setup)} ${plan.timeUnit}`,
      `runs from ${amount(lot.start)} to ${amount(lot.end)} ${plan.timeUnit}${since}`,
    ];
  }

  const stretches = (all) => table(all.filter(([line]) => isChosen(line)), {
    y: ([line]) => row(line),
    left: ([line, period, start]) => place(line, period, start),
    right: ([line, period, , end]) => place(line, period, end),
  });

  function draw({ line, found, components }) {
    chosenLine = line;
    const lines = line === null ? plan.lines : [plan.lines[line]], { start, end } = range;
    const height = Math.max(16, Math.min(90, 420 / lines.length)), scale = planCharts.frameWidth(chart) / (end - start);
    const lit = new Map([...components.map((item) => [item, PART]), ...found.map((item) => [item, LIT])]);
    // A label belongs to the part of its lot that is in view.
    const from = (lot) => Math.max(lot.left, start), to = (lot) => Math.min(lot.right, end);
    const width = (lot) => (to(lot) - from(lot)) * scale, name = (lot) => names[lot.item];
    const colour = (lot) => (found.length ? lit.get(lot.item) ?? FADED : COLOURS[plan.colours[lot.item] % COLOURS.length]);
    const edge = (lot) => (lit.has(lot.item) ? INK : width(lot) > 3 ? "white" : colour(lot));
    const length = (lot) => textWidth(name(lot)) + 4, isLevel = (lot) => length(lot) < width(lot);
    const isLabelled = (lot) => isLevel(lot) || (width(lot) > 13 && length(lot) < 0.8 * height);
    // A mark stands for a lot that is too thin to be seen or pointed at.
    const isMarked = (lot) => (found.length ? lit.has(lot.item) && (lot.right - lot.left) * scale < 6 : lot.right === lot.left);
    const shown = lots.filter((lot) => lot.right >= start && lot.from <= end && isChosen(lot.line));
    const marked = shown.filter(isMarked), middle = (lot) => (from(lot) + to(lot)) / 2;
    const reach = (lot) => (MARK_SIZE + (isLevel(lot) ? length(lot) : 11)) / 2 / scale;
    const isCovered = (lot) => marked.some((mark) => mark.line === lot.line && Math.abs(mark.x - middle(lot)) < reach(lot));
    const lot = (each) => each.number, left = (each) => each.left, y = (each) => row(each.line);
    closed.data = stretches(plan.closed);
    overtime.data = stretches(plan.overtime);
    setups.data = table(shown.filter((each) => each.setup), { y, left: (each) => each.from, right: left, colour: () => (found.length ? FADED : SETUP) });
    bars.data = table(shown.filter((each) => !isMarked(each)), { lot, y, left, right: (each) => each.right, colour, edge });
    marks.data = table(marked, { lot, x: (each) => each.x, y, colour });
    labels.data = table(shown.filter((each) => isLabelled(each) && !isCovered(each)), {
      x: middle, y, text: name, angle: (each) => (isLevel(each) ? 0 : Math.PI / 2),
    });
    planCharts.setFrame(chart, height * lines.length, lines.length - 0.5, -0.5);
    planCharts.nameTicks(chart.yaxis, [...lines.keys()], lines);
    planCharts.timeTicks(chart, plan.periods);
  }

  function show() {
    const sides = fields("y", "left", "right"), behind = { ...sides, height: 0.96, line_color: null, hatch_weight: 0.7 };
    chart.hbar({ source: closed, ...behind, fill_color: "#dde1e6", hatch_pattern: "/", hatch_color: GREY, hatch_scale: 7 });
    chart.hbar({ source: overtime, ...behind, fill_color: "#fdeeea", hatch_pattern: ".", hatch_color: RED, hatch_scale: 5, hatch_alpha: 0.45 });
    planCharts.addBorders(chart, plan.periods);
    chart.hbar({ source: setups, ...sides, height: 0.3, color: field("colour") });
    const pointable = [
      chart.hbar({ source: bars, ...sides, height: 0.8, fill_color: field("colour"), line_color: field("edge") }),
      chart.scatter({ source: marks, ...fields("x", "y"), marker: "diamond", size: MARK_SIZE, fill_color: field("colour"), line_color: INK }),
    ];
    chart.text({ source: labels, ...fields("x", "y", "text", "angle"), ...planCharts.labelStyle });
    markBox = planCharts.addCursor(chart);
    planCharts.addTips(chart, pointable, (source, index) => describe(lots[source.data.lot[index]]));
    chart.add_tools(new Bokeh.BoxZoomTool({ dimensions: "width" }));
    return planCharts.show("lots", chart);
  }

  const rows = () => byLine.filter((_, line) => isChosen(line));
  const mark = (lot) => markBox(lot && { left: lot.left, right: lot.right, top: row(lot.line) - 0.42, bottom: row(lot.line) + 0.42 });
  return { draw, show, rows, describe, mark, bars, marks, closed, overtime };
}
