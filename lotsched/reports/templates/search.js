// Finds items by name, and says and lists which lots are theirs and their components'.
function planSearch(plan, lots) {
  "use strict";

  const { amount, byId } = planCharts;
  const MOST_ROWS = 1000, MOST_NAMED = 8;
  const recount = planLists.countInView(byId("item-rows"), "tr:has(td)", byId("item-count"));

  function find(wanted) {
    const lower = wanted.toLowerCase(), namesOf = (item) => [plan.items[item], plan.groups[item]].map((name) => name.toLowerCase());
    const tries = [
      (item) => plan.items[item] === wanted,
      (item) => namesOf(item).includes(lower),
      (item) => namesOf(item).some((name) => name.includes(lower)),
    ];
    const found = (wanted && tries.map((test) => [...plan.items.keys()].filter(test)).find((items) => items.length)) || [];
    const reached = new Set(found);
    reached.forEach((item) => (plan.components[item] || []).forEach((each) => reached.add(each)));
    return { found, components: [...reached].slice(found.length) };
  }

  function lotsOf(items) {
    const wanted = new Set(items);
    return lots.filter((lot) => wanted.has(lot.item)).sort((a, b) => a.period - b.period || a.start - b.start);
  }

  // Says how many lots were found, and why any of them cannot be seen.
  function tell({ wanted, found, components, line }, isInView) {
    function about(items, colour) {
      const more = items.length > MOST_NAMED ? ` and ${items.length - MOST_NAMED} more` : "";
      const names = items.slice(0, MOST_NAMED).map((item) => plan.items[item]).join(", ") + more;
      const own = lotsOf(items), onLine = own.filter((lot) => (line ?? lot.line) === lot.line), seen = onLine.filter(isInView);
      if (!own.length) return `${names}: no lots.`;
      if (seen.length === own.length) return `${names}: ${amount(own.length)} lot(s), in ${colour}.`;
      const shares = [
        [seen.length, `in ${colour}`],
        [onLine.length - seen.length, "outside the time shown"],
        [own.length - onLine.length, `hidden by the filter on ${plan.lines[line]}`],
      ].filter(([count]) => count).map(([count, where]) => `${amount(count)} ${where}`);
      return `${names}: ${amount(own.length)} lot(s); ${shares.join(", ")}.`;
    }
    let words = wanted ? `No ${plan.sought} has that in its name.` : "";
    if (found.length) words = about(found, "yellow") + (components.length ? ` Made from ${about(components, "blue")}` : "");
    const isSeen = (lot) => (line ?? lot.line) === lot.line && isInView(lot);
    if (!lotsOf([...found, ...components]).every(isSeen)) words += " “Show all” brings them into view.";
    if (byId("found").textContent !== words) byId("found").textContent = words;
  }

  function list({ found, components }) {
    const columns = [
      [plan.itemWord, (lot) => plan.items[lot.item]],
      plan.periods.length && ["period", (lot) => plan.periods[lot.period]],
      [plan.lineWord, (lot) => plan.lines[lot.line]],
      lots.some((lot) => lot.quantity !== null) && ["quantity", (lot) => amount(lot.quantity), "number"],
      [`start (${plan.timeUnit})`, (lot) => amount(lot.start), "number"],
      [`end (${plan.timeUnit})`, (lot) => amount(lot.end), "number"],
    ].filter(Boolean);
    const element = (tag, children, properties) => {
      const made = Object.assign(document.createElement(tag), properties);
      made.append(...children);
      return made;
    };
    const row = (tag, texts) => element("tr", texts.map((text, n) => element(tag, [text], { className: columns[n][2] || "" })));
    const groups = [[null, lotsOf(found)], ...components.map((item) => [item, lotsOf([item])])];
    let room = MOST_ROWS;
    const bodies = groups.map(([component, own]) => {
      const rows = own.slice(0, Math.max(0, room)).map((lot) => row("td", columns.map(([, cell]) => cell(lot))));
      room -= own.length;
      if (component === null) return element("tbody", rows);
      const title = `Made from ${plan.items[component]}: ${own.length ? `${amount(own.length)} lot(s)` : "no lots"}`;
      return element("tbody", [element("tr", [element("th", [title], { colSpan: columns.length, scope: "rowgroup" })]), ...rows]);
    });
    byId("item-lots").replaceChildren(element("thead", [row("th", columns.map(([name]) => name))]), ...bodies);
    byId("item-more").textContent = room < 0 ? `The table has the first ${amount(MOST_ROWS)} of ${amount(MOST_ROWS - room)} lots.` : "";
    byId("item").hidden = !found.length;
    byId("item-rows").scrollTop = 0;
    recount();
  }

  return { find, lotsOf, tell, list };
}
