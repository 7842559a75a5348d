// Forms in a dialog, and the line that says what came of an action.

import { find, setText } from "./dom.js";

let toastTimer = 0;

/** @param {string} text @param {number} [seconds] */
export function toast(text, seconds = 6) {
  clearTimeout(toastTimer);
  setText(find("#toast"), text);
  toastTimer = window.setTimeout(() => setText(find("#toast"), ""), 1000 * seconds);
}

/**
 * Shows a dialog until its form has been dealt with. If that fails it says why, and keeps what was typed.
 * @param {string} selector @param {(form: FormData, button: string) => Promise<unknown>} submit
 */
export function ask(selector, submit) {
  const dialog = find(selector, HTMLDialogElement);
  const [form, problem] = [find("form", HTMLFormElement, dialog), find(".problem", HTMLElement, dialog)];
  let isBusy = false;
  form.reset();
  setText(problem, "");
  find("[data-close]", HTMLElement, dialog).onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    try {
      await submit(new FormData(form), event.submitter?.getAttribute("value") ?? "");
      dialog.close();
    } catch (error) {
      setText(problem, /** @type {Error} */ (error).message);
    }
    isBusy = false;
  };
  dialog.showModal();
  return form;
}

/** @param {HTMLFormElement} form @param {string} name */
export function field(form, name) {
  return find(`[name=${name}]`, HTMLInputElement, form);
}
