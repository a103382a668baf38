// What the charts of a plan share, on top of BokehJS. Names only ever become text.
const planCharts = (function () {
  "use strict";

  const colours = { BLUE: "#2f6db5", ORANGE: "#e08a1e", GREEN: "#2e9469", RED: "#c8453b", INK: "#22272e", GREY: "#8a939e" };
  // These are in pixels.
  const LABEL_SIZE = 11, TICK_SIZE = 12, WIDEST_NAME = 150;
  const RIGHT_MARGIN = 12, TOP_MARGIN = 6, BOTTOM_MARGIN = 44;
  const MOST_TIPS = 4;  // tooltips that are shown at once

  const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 2 });
  const SMALL = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
  const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });
  const amount = (value) => (Math.abs(value) < 1 ? SMALL : WHOLE).format(value);
  const tickAmount = (value) => (amount(value).length > 7 ? COMPACT.format(value) : amount(value));
  const byId = (id) => document.getElementById(id);
  const field = (name) => ({ field: name });
  const fields = (...names) => Object.fromEntries(names.map((name) => [name, field(name)]));
  const table = (rows, columns) =>
    Object.fromEntries(Object.entries(columns).map(([name, cell]) => [name, rows.map(cell)]));
  const sources = (count) => Array.from({ length: count }, () => new Bokeh.ColumnDataSource());
  const labelStyle = { text_align: "center", text_baseline: "middle", text_font_size: `${LABEL_SIZE}px`, text_color: colours.INK };

  const ruler = document.createElement("canvas").getContext("2d"), widths = new Map();
  ruler.font = "100px helvetica";  // Bokeh draws with this font.
  function textWidth(text, size = LABEL_SIZE) {
    if (!widths.has(text)) widths.set(text, ruler.measureText(text).width / 100);
    return size * widths.get(text);
  }

  // Cuts a name in its middle, since long names often differ only at their end.
  function short(name, room = WIDEST_NAME) {
    const letters = [...name];
    let text = name;
    for (let kept = Math.min(letters.length >> 1, 60); kept > 0 && textWidth(text, TICK_SIZE) > room; kept--) {
      text = `${letters.slice(0, kept).join("")}…${letters.slice(-kept).join("")}`;
    }
    return text;
  }

  // All charts have the same margins, so that their periods stand above each other.
  function figure(plan, x_range) {
    const names = plan.lines.map((name) => textWidth(short(name), TICK_SIZE));
    const chart = Bokeh.Plotting.figure({
      x_range, y_range: new Bokeh.Range1d({ start: 1, end: 0 }), height: 100, sizing_mode: "stretch_width",
      tools: [], toolbar_location: null, outline_line_color: null,
      min_border_left: Math.ceil(Math.max(66, ...names)) + 16, min_border_right: RIGHT_MARGIN,
      min_border_top: TOP_MARGIN, min_border_bottom: plan.periods.length ? 26 : BOTTOM_MARGIN,
    });
    chart.grid.visible = false;
    Object.assign(chart.axis, {
      minor_tick_line_color: null, major_label_text_font_size: `${TICK_SIZE}px`,
      axis_label_text_font_size: `${TICK_SIZE}px`, axis_label_text_font_style: "normal",
    });
    if (!plan.periods.length) chart.xaxis.axis_label = plan.timeUnit;
    return chart;
  }

  // The frame is the part of a chart between its margins.
  const frameWidth = (chart) => Math.max(1, byId("explorer").clientWidth - chart.min_border_left - RIGHT_MARGIN);
  function setFrame(chart, height, bottom, top) {
    chart.height = Math.round(height + TOP_MARGIN + chart.min_border_bottom);
    chart.y_range.setv({ start: bottom, end: top });
  }

  function nameTicks(axis, ticks, names) {
    axis.ticker = new Bokeh.FixedTicker({ ticks });
    const args = { places: ticks, names: names.map((name) => short(name)) };
    axis.formatter = new Bokeh.CustomJSTickFormatter({ args, code: "return names[places.indexOf(tick)]" });
    axis.major_tick_line_color = null;
  }

  // Returns the round numbers in a range, of which there are at most `count` + 1.
  function roundNumbers(from, to, count) {
    const least = (to - from) / count, power = 10 ** Math.floor(Math.log10(least));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least), first = Math.ceil(from / step);
    return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, n) => (first + n) * step + 0);
  }

  // Labels the time axis with as many periods or times as fit side by side.
  function timeTicks(chart, periods) {
    const { start, end } = chart.x_range, width = frameWidth(chart), scale = width / (end - start);
    let labels;
    if (periods.length) {
      const inView = [...periods.keys()].filter((t) => t + 1 > start && t < end);
      const widest = Math.max(...inView.map((t) => textWidth(short(periods[t]), TICK_SIZE)));
      const stride = Math.ceil((widest + 12) / scale);
      const middle = (t) => (Math.max(t, start) + Math.min(t + 1, end)) / 2;
      labels = inView.filter((t) => t % stride === 0).map((t) => [middle(t), short(periods[t])]);
    } else {
      const format = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 10 });
      labels = roundNumbers(start, end, Math.max(2, width / 70)).map((time) => [time, format.format(time)]);
    }
    let taken = -Infinity;
    const fitting = labels.filter(([place, text]) => {
      const x = (place - start) * scale, half = textWidth(text, TICK_SIZE) / 2;
      if (x - half < taken + 6 || x + half > width + RIGHT_MARGIN) return false;
      taken = x + half;
      return true;
    });
    nameTicks(chart.xaxis, fitting.map(([place]) => place), fitting.map(([, text]) => text));
    if (!periods.length) chart.xaxis.major_tick_line_color = colours.INK;
  }

  function addBorders(chart, periods, line_alpha = 0.6) {
    if (periods.length <= 120) chart.vspan([...periods.keys()], { line_color: colours.GREY, line_alpha });
  }

  // `describe` gives the lines for a row of the renderer's source, the first of them a name.
  function addTips(chart, renderers, describe) {
    const tooltips = (source, { index }) => {
      const [name, ...others] = describe(source, index).filter(Boolean), tip = document.createElement("div");
      tip.className = "tip";
      tip.style.whiteSpace = "pre-line";
      tip.append(Object.assign(document.createElement("b"), { textContent: name }), "\n" + others.join("\n"));
      return tip;
    };
    chart.add_tools(new Bokeh.HoverTool({ renderers, tooltips, limit: MOST_TIPS, point_policy: "follow_mouse" }));
  }

  // Returns a function that frames the box under the keyboard's cursor, or nothing for null.
  function addCursor(chart) {
    const sides = ["left", "right", "top", "bottom"], source = new Bokeh.ColumnDataSource();
    const mark = (box) => (source.data = Object.fromEntries(sides.map((side) => [side, box ? [box[side]] : []])));
    mark(null);
    chart.quad({ source, ...fields(...sides), fill_color: null, line_color: "black", line_width: 3 });
    return mark;
  }

  const views = {};
  async function show(id, chart) {
    views[id] = await Bokeh.Plotting.show(chart, byId(id));
    // The chart's container takes the keys, so Bokeh's own layer must not be a second tab stop.
    views[id].canvas_view.events_el.removeAttribute("tabindex");
  }

  return {
    colours, labelStyle, views, amount, tickAmount, byId, field, fields, table, sources, textWidth, short,
    figure, frameWidth, setFrame, nameTicks, roundNumbers, timeTicks, addBorders, addTips, addCursor, show,
  };
})();
