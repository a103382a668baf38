// The stocks of the items found: a strip for each, with its own scale and its own safety stock.
function stockChart(plan, horizon, range) {
  "use strict";

  const { amount, byId, field, fields, table } = planCharts, { GREEN, BLUE, GREY, RED } = planCharts.colours;
  const MOST_STRIPS = 24;
  const TITLE_HEIGHT = 24, STRIP_GAP = 6;  // pixels, which are also the unit of the vertical axis
  // Two Bokeh charts that are shown apart cannot share a range, so this one copies it.
  const chart = planCharts.figure(plan, new Bokeh.Range1d({ start: 0, end: horizon }));
  const [curves, dots, zeros, safeties, titles] = planCharts.sources(5);
  let strips = [], points = [], drawnItems = "", markBox;

  function describe({ item, x, stock }) {
    const when = plan.periods.length ? `the end of ${plan.periods[x - 1]}` : `${amount(x)} ${plan.timeUnit}`;
    const safety = plan.safety?.[item];
    return [plan.items[item], `${amount(Math.abs(stock))} ${stock < 0 ? "late" : "in stock"} at ${when}`, safety && `safety stock ${amount(safety)}`];
  }

  function strip(item, top, height, colour) {
    const [times, stocks] = plan.curves[item] ?? [plan.periods.map((_, t) => t + 1), plan.stock[item]];
    const safety = plan.safety?.[item] ?? 0, most = Math.max(0, safety, ...stocks), least = Math.min(0, ...stocks);
    const y = (stock) => top + height - STRIP_GAP - ((stock - least) / (most - least || 1)) * (height - STRIP_GAP - TITLE_HEIGHT);
    const ticks = [0, ...[most, least].filter((stock) => Math.abs(y(stock) - y(0)) > 14)];
    return { item, top, safety, colour, y, ticks, points: times.map((x, n) => ({ item, x, stock: stocks[n], y: y(stocks[n]), colour })) };
  }

  function drawStrips(items, found) {
    const shown = items.slice(0, MOST_STRIPS), height = Math.max(66, 180 / Math.max(1, shown.length));
    strips = shown.map((item, n) => strip(item, n * height, height, found.includes(item) ? GREEN : BLUE));
    points = strips.flatMap((each) => each.points);
    const along = (name) => (each) => each.points.map((point) => point[name]), colour = (each) => each.colour;
    curves.data = table(strips, { xs: along("x"), ys: along("y"), colour });
    dots.data = table(points, { x: (point) => point.x, y: (point) => point.y, colour });
    zeros.data = table(strips, { y: (each) => each.y(0) });
    safeties.data = table(strips.filter((each) => each.safety), { y: (each) => each.y(each.safety) });
    planCharts.setFrame(chart, height * Math.max(1, shown.length), height * Math.max(1, shown.length), 0);
    const ticks = strips.flatMap((each) => each.ticks.map((stock) => [each.y(stock), planCharts.tickAmount(stock)]));
    planCharts.nameTicks(chart.yaxis, ticks.map(([y]) => y), ticks.map(([, text]) => text));
    byId("stocks").hidden = !items.length;
    byId("stock-caption").textContent = [
      plan.periods.length ? "Stock at the end of each period, each on its own scale." : "Stock over time, each on its own scale.",
      strips.some((each) => each.safety) && `A dashed line is that ${plan.itemWord}'s safety stock.`,
      points.some((point) => point.stock < 0) && "Below 0 is late demand.",
      items.length > shown.length && `These are the first ${shown.length} of ${items.length}; search for a name to see another.`,
    ].filter(Boolean).join(" ");
  }

  function draw({ found, components }) {
    const items = [...found, ...components].filter((item) => plan.stock || item in plan.curves);
    // The points outlive a zoom, since the keyboard's cursor is on one of them.
    const key = `${found}/${components}`;
    if (key !== drawnItems) drawStrips(items, found);
    drawnItems = key;
    const name = ({ item }) => planCharts.short(plan.items[item], planCharts.frameWidth(chart) - 180);
    const text = (each) => name(each) + (each.safety ? `, safety stock ${amount(each.safety)}` : "");
    titles.data = table(strips, { x: () => range.start, y: (each) => each.top + TITLE_HEIGHT / 2, text });
    chart.x_range.setv({ start: range.start, end: range.end });
    planCharts.timeTicks(chart, plan.periods);
  }

  function show() {
    planCharts.addBorders(chart, plan.periods, 0.2);
    chart.hspan(field("y"), { source: zeros, line_color: GREY });
    chart.hspan(field("y"), { source: safeties, line_color: RED, line_dash: "dashed" });
    chart.multi_line({ source: curves, ...fields("xs", "ys"), line_color: field("colour"), line_width: 2 });
    const pointable = chart.scatter({ source: dots, ...fields("x", "y"), color: field("colour"), size: 7 });
    chart.text({ source: titles, ...fields("x", "y", "text"), ...planCharts.labelStyle, text_align: "left", x_offset: 6 });
    markBox = planCharts.addCursor(chart);
    planCharts.addTips(chart, [pointable], (_, index) => describe(points[index]));
    return planCharts.show("stock", chart);
  }

  function mark(point) {
    const half = (6 * (range.end - range.start)) / planCharts.frameWidth(chart);
    markBox(point && { left: point.x - half, right: point.x + half, top: point.y - 6, bottom: point.y + 6 });
  }

  return { draw, show, describe, mark, rows: () => strips.map((each) => each.points), safeties };
}
