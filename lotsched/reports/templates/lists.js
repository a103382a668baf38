// The lists that scroll: how much of each is in view, and the keys of "What needs attention".
const planLists = (function () {
  "use strict";

  // Keeps `note` saying which of the entries in `box` are in view. Returns the function that does so.
  function countInView(box, selector, note) {
    function count() {
      const { top, bottom } = box.getBoundingClientRect(), entries = [...box.querySelectorAll(selector)];
      const inView = entries.map((entry) => {
        const own = entry.getBoundingClientRect(), middle = (own.top + own.bottom) / 2;
        return top <= middle && middle <= bottom;
      });
      const first = inView.indexOf(true) + 1, last = inView.lastIndexOf(true) + 1;
      const part = first > 1 ? `${first} to ${last}` : last, isCut = box.scrollHeight > box.clientHeight + 1;
      note.textContent = isCut && inView.includes(false) ? `Showing ${part} of ${entries.length.toLocaleString("en-US")}; scroll for the others.` : "";
    }
    box.addEventListener("scroll", count);
    new ResizeObserver(count).observe(box);
    count();
    return count;
  }

  // All entries are one tab stop, so that hundreds of them do not stand before the search box.
  function concerns(choose) {
    const boxes = [...document.querySelectorAll(".concerns ul")];
    boxes.forEach((box) => countInView(box, "li", box.nextElementSibling));
    const lists = boxes.map((box) => [...box.querySelectorAll("button")]).filter((list) => list.length);
    let stop = lists[0]?.[0];
    if (stop) stop.tabIndex = 0;
    lists.forEach((list, n) => list.forEach((button, at) => {
      button.addEventListener("click", () => choose(button));
      button.addEventListener("focus", () => {
        stop.tabIndex = -1;
        stop = button;
        stop.tabIndex = 0;
      });
      button.addEventListener("keydown", (event) => {
        const within = (step) => list[Math.max(0, Math.min(list.length - 1, at + step))];
        const target = {
          ArrowUp: within(-1), ArrowDown: within(1), PageUp: within(-5), PageDown: within(5), Home: list[0], End: list.at(-1),
          ArrowLeft: lists.at(n - 1)[0], ArrowRight: lists[(n + 1) % lists.length][0],
        }[event.key];
        if (!target || event.ctrlKey || event.metaKey || event.altKey) return;
        event.preventDefault();
        target.focus({ preventScroll: true });
        target.parentElement.scrollIntoView({ block: "nearest" });
      });
    }));
  }

  return { countInView, concerns };
})();
