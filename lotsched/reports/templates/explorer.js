// Draws the plan in #plan-data, and follows the controls. Names only ever become text.
(function () {
  "use strict";

  const plan = JSON.parse(document.getElementById("plan-data").textContent);
  const byId = (id) => document.getElementById(id);
  const hasPeriods = plan.periods.length > 0;

  const BLUE = "#2f6db5", ORANGE = "#e08a1e", GREEN = "#2e9469", RED = "#c8453b";
  const INK = "#22272e", GREY = "#8a939e", FADED = "#e3e6ea", LIT = "#ffd24d", PART = "#8fc1f0";
  const COLOURS = [
    "#aec7e8", "#ffbb78", "#98df8a", "#ff9896", "#c5b0d5", "#c49c94", "#f7b6d2", "#dbdb8d",
    "#9edae5", "#7fb3d9", "#f2a65a", "#7cc576", "#e8827f", "#ab93c9", "#d9c2a3", "#6fc9c1",
  ];
  const CONFIG = { displayModeBar: false, responsive: true, showTips: false, doubleClick: false };
  const LOTS_ACROSS = 70;  // on the busiest line, as the page opens
  const MOST_LOTS = 2500;  // that are drawn beside those searched for
  const MOST_LABELS = 500, MOST_ROWS = 200, MOST_CURVES = 8, PRINT_WIDTH = 680;

  const place = (line, period, time) => (hasPeriods ? period + time / plan.spans[line] : time);
  const lots = plan.lots.map(([item, line, period, quantity, setup, start, end]) => ({
    item, line, period, quantity, setup, start, end,
    from: place(line, period, start - setup),
    left: place(line, period, start),
    right: place(line, period, end),
  }));
  const horizon = hasPeriods ? plan.periods.length : lots.reduce((x, lot) => Math.max(x, lot.right), 0) || 1;
  const state = { range: firstRange(), line: null, found: [], components: [], width: null };

  // Plotly reads its texts as a kind of HTML.
  const plain = (name) => name.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
  const short = (name) => plain(name.length > 22 ? name.slice(0, 21) + "…" : name);
  const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 2 });
  const SMALL = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
  const amount = (value) => (Math.abs(value) < 1 ? SMALL : WHOLE).format(value);
  const clock = (lot, time) => amount(time + (plan.begins[lot.period] || 0));
  const sum = (values) => values.reduce((a, b) => a + b, 0);

  function firstRange() {
    const counts = plan.lines.map(() => 0);
    lots.forEach((lot) => counts[lot.line]++);
    const share = Math.min(1, LOTS_ACROSS / Math.max(1, ...counts), MOST_LOTS / 4 / lots.length);
    return [0, hasPeriods ? Math.max(1, Math.round(share * horizon)) : share * horizon];
  }

  function details(lot) {
    const where = [plan.lines[lot.line], plan.periods[lot.period]].filter(Boolean).map(plain);
    const group = plan.groups[lot.item] === plan.items[lot.item] ? "" : ` (${plain(plan.groups[lot.item])})`;
    return [
      `<b>${plain(plan.items[lot.item])}</b>${group}`,
      where.join(", "),
      lot.quantity !== null && `quantity ${amount(lot.quantity)}`,
      lot.setup > 0 && `setup ${amount(lot.setup)}`,
      `runs from ${clock(lot, lot.start)} to ${clock(lot, lot.end)}`,
    ].filter(Boolean).join("<br>");
  }

  function timeAxis([from, to]) {
    const axis = { range: [from, to], showgrid: false, zeroline: false, minallowed: 0, maxallowed: horizon };
    if (!hasPeriods) return { ...axis, showgrid: true };
    const longest = Math.max(...plan.periods.map((name) => short(name).length));
    const stride = Math.ceil(((to - from) * (longest + 2)) / (state.width ? 70 : 105));
    const shown = plan.periods.map((_, t) => t).filter((t) => t % stride === 0 && t + 1 > from && t < to);
    return {
      ...axis,
      tickvals: shown.map((t) => (Math.max(t, from) + Math.min(t + 1, to)) / 2),
      ticktext: shown.map((t) => short(plan.periods[t])),
      tickangle: 0,
    };
  }

  function layout(height, more) {
    const size = state.width ? { width: state.width } : { autosize: true };
    return {
      height, ...size, margin: { l: 120, r: 10, t: 24, b: 30 }, showlegend: false,
      font: { family: "system-ui, sans-serif", size: 12, color: INK },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      hoverlabel: { bgcolor: "white", font: { color: INK }, align: "left" }, hovermode: "closest",
      ...more,
    };
  }

  function lineAxis(lines) {
    const ticks = { tickvals: lines.map((_, row) => row), ticktext: lines.map((k) => short(plan.lines[k])) };
    return { ...ticks, range: [lines.length - 0.5, -0.5], fixedrange: true, showgrid: false, zeroline: false, automargin: true };
  }

  function borders([from, to]) {
    const line = { color: GREY, width: 1, dash: "dot" };
    const inside = plan.periods.map((_, t) => t).filter((t) => t > from && t < to && to - from <= 60);
    return inside.map((t) => ({ type: "line", x0: t, x1: t, yref: "paper", y0: 0, y1: 1, line, layer: "below" }));
  }

  function drawLots() {
    const [from, to] = state.range, found = new Set(state.found), components = new Set(state.components);
    const lines = state.line === null ? plan.lines.map((_, k) => k) : [state.line];
    const row = (lot) => (state.line === null ? lot.line : 0);
    const isLit = (lot) => found.has(lot.item) || components.has(lot.item);
    let shown = lots.filter((lot) => lot.right >= from && lot.from <= to && (state.line ?? lot.line) === lot.line);
    if (found.size && shown.length > MOST_LOTS) shown = shown.filter(isLit);
    const colour = (lot) => {
      if (!found.size) return COLOURS[plan.colours[lot.item] % COLOURS.length];
      return found.has(lot.item) ? LIT : components.has(lot.item) ? PART : FADED;
    };
    const rowHeight = Math.max(16, Math.min(90, 420 / lines.length)), pixels = 800 / (to - from);
    const label = (lot) => (shown.length <= MOST_LABELS && (lot.right - lot.left) * pixels > 9 ? short(plan.items[lot.item]) : "");
    const setups = shown.length <= MOST_LOTS ? shown.filter((lot) => lot.setup > 0) : [];
    // A mark for a lot that is too thin to be seen, or to be pointed at.
    const marked = shown.filter((lot) => (found.size ? isLit(lot) : lot.right === lot.left) && (lot.right - lot.left) * pixels < 6);
    const bars = { type: "bar", orientation: "h" };
    const traces = [
      {
        ...bars, name: "setups", y: setups.map(row), base: setups.map((lot) => lot.from), width: 0.3,
        x: setups.map((lot) => lot.left - lot.from), marker: { color: found.size ? FADED : GREY }, hoverinfo: "skip",
      },
      {
        ...bars, name: "lots", y: shown.map(row), base: shown.map((lot) => lot.left), width: 0.8,
        x: shown.map((lot) => lot.right - lot.left), hovertext: shown.map(details), hoverinfo: "text",
        text: shown.map(label), textposition: shown.length <= MOST_LABELS ? "inside" : "none",
        insidetextanchor: "middle", textfont: { size: 11, color: INK },
        marker: {
          color: shown.map(colour),
          line: { color: shown.map((lot) => (isLit(lot) ? INK : "white")), width: shown.length > 1000 ? 0 : 0.7 },
        },
      },
      {
        type: "scatter", mode: "markers", name: "marks", y: marked.map(row),
        x: marked.map((lot) => (lot.left + lot.right) / 2), hovertext: marked.map(details), hoverinfo: "text",
        marker: { symbol: "diamond", size: 9, color: marked.map(colour), line: { color: INK, width: 1 } },
      },
    ];
    const more = { xaxis: timeAxis(state.range), yaxis: lineAxis(lines), shapes: borders(state.range) };
    const text = { barmode: "overlay", uniformtext: { mode: "hide", minsize: 9 } };
    return Plotly.react("lots", traces, layout(60 + rowHeight * lines.length, { ...more, ...text }), CONFIG);
  }

  function loadWords(k, t) {
    const { runs, setups, capacity } = plan.loads, load = runs[k][t] + setups[k][t];
    const overtime = load > capacity[k][t] * 1.000001 ? `<br>overtime ${amount(load - capacity[k][t])}` : "";
    return `<b>${plain(plan.lines[k])}</b>, ${plain(plan.periods[t])}<br>load ${amount(load)} of ` +
      `${amount(capacity[k][t])}<br>setups ${amount(setups[k][t])}${overtime}`;
  }

  function drawLoad() {
    const { runs, setups, capacity, overtime_capacity: extra } = plan.loads;
    const middles = plan.periods.map((_, t) => t + 0.5), xaxis = { ...timeAxis([0, horizon]), fixedrange: true };
    const k = state.line ?? (plan.lines.length === 1 ? 0 : null);
    if (k === null) {
      const share = (line, t) => (capacity[line][t] ? (100 * (runs[line][t] + setups[line][t])) / capacity[line][t] : runs[line][t] ? 120 : null);
      const lines = plan.lines.map((_, line) => line), grid = (cell) => lines.map((line) => middles.map((_, t) => cell(line, t)));
      const map = {
        type: "heatmap", x: middles, y: lines, z: grid(share), zmin: 0, zmax: 120, xgap: 2, ygap: 2,
        colorscale: [[0, "#f3f6fa"], [0.81, "#8fb6e3"], [0.815, "#f3c98b"], [0.8342, "#f3c98b"], [0.8345, "#ee9a90"], [1, RED]],
        texttemplate: horizon <= 30 && lines.length <= 30 ? "%{z:.0f}" : "", textfont: { size: 11, color: INK },
        hovertext: grid(loadWords), hoverinfo: "text", hoverongaps: false, showscale: false,
      };
      const height = 60 + Math.max(16, Math.min(34, 300 / lines.length)) * lines.length;
      return Plotly.react("load", [map], layout(height, { xaxis, yaxis: lineAxis(lines) }), CONFIG);
    }
    const hover = { hovertext: middles.map((_, t) => loadWords(k, t)), hoverinfo: "text" };
    const steps = (name, y, line) => ({
      name, x: [...middles.map((_, t) => t), horizon], y: [...y, y.at(-1)], mode: "lines", line: { shape: "hv", ...line }, hoverinfo: "skip",
    });
    const most = capacity[k].map((time, t) => time + extra[k][t]);
    const traces = [
      { type: "bar", name: "production", x: middles, y: runs[k], marker: { color: BLUE }, ...hover },
      { type: "bar", name: "setups", x: middles, y: setups[k], marker: { color: ORANGE }, ...hover },
      steps("capacity", capacity[k], { color: INK, width: 1.5 }),
      ...(sum(extra[k]) ? [steps("with overtime", most, { color: RED, width: 1, dash: "dash" })] : []),
    ];
    const top = 1.08 * (Math.min(Math.max(...most), 4 * Math.max(...runs[k].map((time, t) => time + setups[k][t]))) || 1);
    const more = { xaxis, yaxis: { range: [0, top], fixedrange: true }, barmode: "stack", showlegend: true };
    return Plotly.react("load", traces, layout(230, more), CONFIG);
  }

  function drawStock() {
    const items = [...state.found, ...state.components].slice(0, MOST_CURVES);
    const hasStock = items.length > 0 && (plan.stock !== null || items[0] in plan.curves);
    byId("stock").hidden = !hasStock;
    if (!hasStock) return;
    const palette = [GREEN, BLUE, ORANGE, "#8e6bbf", GREY, "#8c564b", "#17becf", "#bcbd22"];
    const traces = items.map((item, n) => {
      const [x, y] = plan.curves[item] || [plan.periods.map((_, t) => t + 0.5), plan.stock[item]];
      const when = (t) => (hasPeriods ? `the end of ${plain(plan.periods[t])}` : amount(x[t]));
      return {
        x, y, name: short(plan.items[item]), mode: hasPeriods ? "lines+markers" : "lines",
        line: { color: palette[n], width: n ? 1.3 : 2.5, dash: state.found.includes(item) ? "solid" : "dot" },
        hovertext: y.map((level, t) => `<b>${plain(plan.items[item])}</b><br>${amount(Math.abs(level))} ${level < 0 ? "late" : "in stock"} at ${when(t)}`),
        hoverinfo: "text", cliponaxis: false,
      };
    });
    const safety = plan.safety && plan.safety[items[0]];
    if (safety) {
      traces.push({ x: [0, horizon], y: [safety, safety], name: "its safety stock", mode: "lines", line: { color: RED, width: 1, dash: "dash" }, hoverinfo: "skip" });
    }
    const more = { xaxis: { ...timeAxis([0, horizon]), fixedrange: true }, yaxis: { rangemode: "tozero", fixedrange: true }, showlegend: true };
    return Plotly.react("stock", traces, layout(240, more), CONFIG);
  }

  function listFound() {
    const found = new Set(state.found), own = lots.filter((lot) => found.has(lot.item));
    own.sort((a, b) => a.period - b.period || a.start - b.start);
    const names = (items) => items.slice(0, 8).map((item) => plan.items[item]).join(", ") + (items.length > 8 ? ` and ${items.length - 8} more` : "");
    let words = byId("search").value.trim() ? `No ${plan.itemWord} has that in its name.` : "";
    if (found.size) {
      words = `${names(state.found)}: ${own.length} lot(s), in yellow.`;
      if (state.components.length) words += ` Made from ${names(state.components)}, in blue.`;
    }
    byId("found").textContent = words;
    byId("item").hidden = !found.size;
    const columns = [
      [plan.itemWord, (lot) => plan.items[lot.item]],
      hasPeriods && ["period", (lot) => plan.periods[lot.period]],
      ["on", (lot) => plan.lines[lot.line]],
      own.some((lot) => lot.quantity !== null) && ["quantity", (lot) => amount(lot.quantity), "number"],
      ["start", (lot) => clock(lot, lot.start), "number"],
      ["end", (lot) => clock(lot, lot.end), "number"],
    ].filter(Boolean);
    const row = (tag, texts) => {
      const cells = texts.map((text, n) => Object.assign(document.createElement(tag), { textContent: text, className: columns[n][2] || "" }));
      const line = document.createElement("tr");
      line.append(...cells);
      return line;
    };
    const rows = own.slice(0, MOST_ROWS).map((lot) => row("td", columns.map(([, cell]) => cell(lot))));
    byId("item-lots").replaceChildren(row("th", columns.map(([name]) => name)), ...rows);
    byId("item-more").textContent = own.length > MOST_ROWS ? `These are the first ${MOST_ROWS}.` : "";
  }

  function search() {
    const wanted = byId("search").value.trim(), lower = wanted.toLowerCase();
    const where = (test) => plan.items.map((_, item) => item).filter(test);
    const tries = [
      (item) => plan.items[item] === wanted,
      (item) => [plan.items[item], plan.groups[item]].some((name) => name.toLowerCase() === lower),
      (item) => plan.items[item].toLowerCase().includes(lower),
    ];
    state.found = (wanted && tries.map(where).find((items) => items.length)) || [];
    const reached = new Set(state.found);
    reached.forEach((item) => (plan.components[item] || []).forEach((each) => reached.add(each)));
    state.components = [...reached].slice(state.found.length);
    state.range = state.found.length ? [0, horizon] : firstRange();
    listFound();
    return Promise.all([drawLots(), drawStock()]);
  }

  function zoom(from, to) {
    const width = Math.min(horizon, Math.max(to - from, 1e-6 * horizon));
    const left = Math.max(0, Math.min(from, horizon - width));
    state.range = [left, left + width];
    return drawLots();
  }

  function filter() {
    state.line = byId("line").value === "" ? null : Number(byId("line").value);
    return Promise.all([drawLots(), hasPeriods && drawLoad()]);
  }

  function listen() {
    let typing;
    byId("search").addEventListener("input", () => {
      clearTimeout(typing);
      typing = setTimeout(search, 150);
    });
    byId("line").addEventListener("change", filter);
    const steps = { earlier: [-1, -1], later: [1, 1], closer: [0, -0.5], wider: [0, 1], whole: [-1e9, 1e9] };
    for (const [id, [left, right]] of Object.entries(steps)) {
      byId(id).addEventListener("click", () => {
        const [from, to] = state.range;
        zoom(from + left * (to - from), to + right * (to - from));
      });
    }
    byId("lots").on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change) zoom(change["xaxis.range[0]"], change["xaxis.range[1]"]);
    });
    if (hasPeriods) {
      byId("load").on("plotly_click", ({ points: [point] }) => zoom(Math.floor(point.x), Math.floor(point.x) + 1));
    }
    for (const button of document.querySelectorAll(".concerns button")) {
      button.addEventListener("click", () => {
        byId("search").value = "item" in button.dataset ? plan.items[button.dataset.item] : "";
        byId("line").value = button.dataset.line ?? "";
        search().then(filter).then(() => byId("explorer").scrollIntoView());
      });
    }
    for (const [event, width] of [["beforeprint", PRINT_WIDTH], ["afterprint", null]]) {
      window.addEventListener(event, () => {
        state.width = width;
        document.querySelectorAll("details").forEach((each) => (each.open ||= lots.length <= MOST_LOTS));
        filter();
        drawStock();
      });
    }
  }

  filter().then(() => {
    listen();
    document.body.dataset.ready = "yes";
  });
})();
