// Sends each click or typed figure in #workspace to the server, one at a time, and shows the answer.

import { isRedrawing, redraw } from "./redraw.js";
import { hideToast, warn } from "./toast.js";

const workspace = () => document.getElementById("workspace");
let queue = Promise.resolve();
let waiting = 0;
let failures = 0;

function send(query, inputs = []) {
  const edit = Object.fromEntries(new URLSearchParams(query));
  const given = inputs.filter((input) => input.name && (input.type !== "checkbox" || input.checked));
  if (inputs.length) edit.values = Object.fromEntries(given.map((input) => [input.name, input.value]));
  const texts = new Map(given.map((input) => [input.id, input.value]));
  for (const input of given) input.lastSent = input.value;
  const failuresBefore = failures;
  if (!waiting) hideToast();
  waiting += 1;
  document.body.classList.add("saving");
  queue = queue.then(async () => {
    // What was queued behind a failure was chosen on a screen that is no longer true.
    const problem = failures > failuresBefore ? " " : await post(edit, texts).catch(() => NO_ANSWER);
    if (problem) {
      for (const id of texts.keys()) markUnsaved(document.getElementById(id));
      if (failures === failuresBefore) {
        failures += 1;
        warn(problem + (waiting > 1 ? " The changes that you made after it were not saved either." : ""));
      }
    }
    waiting -= 1;
    document.body.classList.toggle("saving", waiting > 0);
  });
}

const NO_ANSWER = "The server did not answer. Reload the page to see whether your change was saved.";

/** Resolves to the reason why the edit was not saved, if it was not. */
async function post(edit, texts) {
  const { address, revision, token } = workspace().dataset;
  const reason = document.getElementById("reason").value;
  const body = new URLSearchParams({ seen: revision, reason, edit: JSON.stringify(edit), csrfmiddlewaretoken: token });
  const response = await fetch(address, { method: "POST", body });
  if (response.redirected) return "Not saved: you are signed out. Sign in from another tab, then reload this one.";
  if (response.status === 422) return `Not saved. ${await response.text()}`;
  if (response.status === 403 || response.status === 404) return "Not saved: you can no longer change this. Reload the page.";
  if (!response.ok && response.status !== 409) return NO_ANSWER;
  await redraw(workspace(), await response.text(), response.ok ? new Map([...texts, ["reason", reason]]) : new Map());
  const { conflict } = workspace().dataset;
  return conflict && `${conflict} The page now shows their work.`;
}

function markUnsaved(input) {
  if (input?.dataset.edit) input.ariaInvalid = "true";
}

function commit(input, { again = false } = {}) {
  const known = again && input.ariaInvalid ? input.defaultValue : (input.lastSent ?? input.defaultValue);
  if (!isRedrawing && input.value !== known) send(input.dataset.edit, [input]);
}

const isEditable = (element) => element.matches?.("#workspace input[data-edit]");

document.addEventListener("click", (event) => {
  const button = event.target.closest?.("#workspace button[data-edit]");
  if (button) send(button.dataset.edit);
  const link = event.target.closest?.("a[href]");
  if (link && waiting && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    const failuresBefore = failures;
    queue.then(() => failures === failuresBefore && location.assign(link.href));
  }
});

document.addEventListener("focusout", ({ target }) => isEditable(target) && commit(target));
document.addEventListener("chartedit", ({ detail }) => send(detail));
document.addEventListener("blockpasted", ({ target, detail }) => isEditable(target) && send(target.dataset.edit, detail));

document.addEventListener(
  "submit",
  (event) => {
    if (!event.target.matches("#workspace form[data-edit]")) return;
    event.preventDefault();
    send(event.target.dataset.edit, [...event.target.elements]);
  },
  { capture: true },
);

document.addEventListener(
  "keydown",
  (event) => {
    const { target, key } = event;
    if (isEditable(target) && key === "Enter") commit(target, { again: true });
    if (isEditable(target) && key === "Escape") {
      Object.assign(target, { value: target.defaultValue, lastSent: undefined, ariaInvalid: null });
    }
    const isTyping = target.matches("input, textarea") && target.value !== target.defaultValue;
    if (key === "z" && (event.ctrlKey || event.metaKey) && !isTyping && document.getElementById("undo")) {
      event.preventDefault();
      document.getElementById("undo").click();
    }
  },
  { capture: true },
);

for (const type of ["pointerover", "pointerout", "focusin", "focusout"]) {
  document.addEventListener(type, ({ target }) => {
    if (!target.dataset?.highlight) return;
    const isOn = type === "pointerover" || type === "focusin";
    for (const cell of document.querySelectorAll(`.${target.dataset.highlight}`)) cell.classList.toggle("highlighted", isOn);
  });
}

window.addEventListener("beforeunload", (event) => waiting && event.preventDefault());
