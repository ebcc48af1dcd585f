// Replaces part of the page, keeping the focus, the scrolling, unsaved typing and the drawn charts.

export let isRedrawing = false;

let released = Promise.resolve();
document.addEventListener("pointerdown", ({ target }) => {
  // An open list of options swallows the pointer's release.
  if (target.closest("select")) return;
  released = new Promise((resolve) => {
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => setTimeout(resolve), { once: true });
    setTimeout(resolve, 1500);
  });
});

/** `saved` maps the ids of inputs to the text that the new content already reflects. */
export async function redraw(old, html, saved) {
  // A button replaced between press and release would lose its click.
  await released;
  const fresh = Object.assign(document.createElement("template"), { innerHTML: html }).content.firstElementChild;
  const twin = (element) => element.id && fresh.querySelector(`#${CSS.escape(element.id)}`);
  for (const input of old.querySelectorAll("input, form select")) {
    const isUnsaved = input.value !== (saved.get(input.id) ?? input.defaultValue);
    if (isUnsaved && twin(input)) {
      twin(input).value = input.value;
      twin(input).lastSent = input.lastSent;
      twin(input).ariaInvalid = input.ariaInvalid;
    }
  }
  const scrolled = [...old.querySelectorAll(".scroller")].map((each) => [twin(each), each.scrollLeft, each.scrollTop]);
  const focused = document.activeElement;
  const [next, start, end] = [twin(focused), focused.selectionStart, focused.selectionEnd];
  isRedrawing = true;
  for (const chart of old.querySelectorAll(".chart")) {
    if (twin(chart)) twin(chart).replaceWith(chart);
    else window.Plotly?.purge(chart);
  }
  old.replaceWith(fresh);
  for (const [scroller, left, top] of scrolled) scroller?.scrollTo(left, top);
  if (next) {
    next.focus({ preventScroll: true });
    if (typeof start === "number") next.setSelectionRange(start, end);
  }
  isRedrawing = false;
  document.dispatchEvent(new Event("redrawn"));
}
