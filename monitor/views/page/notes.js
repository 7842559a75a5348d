// Answers on episodes, and markers that are added, moved or deleted afterwards.

import { addressOf, request } from "./api.js";
import { isoTime, timeText } from "./clock.js";
import { ask, field, toast } from "./dialogs.js";
import { find, setText } from "./dom.js";

/** @import { Zones } from "./clock.js" */
/** @typedef {{wearer: string | null, date: string, zones: Zones, cursorS: number | null, onSaved(): Promise<void>}} Editing */

/** Opens the dialog that a button of a view stands for. @param {Event} click @param {Editing} editing */
export function editNotes(click, editing) {
  const button = /** @type {Element} */ (click.target).closest("button");
  if (button?.dataset.answer) editAnswer(JSON.parse(button.dataset.answer), button.dataset.began ?? "", editing);
  if (button?.dataset.marker) editMarker(JSON.parse(button.dataset.marker), editing);
}

/** @param {Partial<Change>} change @param {Editing} editing @param {string} done */
async function saveChange(change, editing, done) {
  await request(addressOf("notes", { wearer: editing.wearer }), JSON.stringify(change));
  toast(done);
  void editing.onSaved();
}

/** @param {Answer} old @param {string} began @param {Editing} editing */
function editAnswer(old, began, editing) {
  const form = ask("#answer-dialog", (values, button) => {
    if (button === "delete") return saveChange({ old_answer: old }, editing, "The answer is deleted.");
    const answer = {
      ...old,
      felt_stress: JSON.parse(String(values.get("felt") ?? "null")),
      text: String(values.get("text")),
    };
    if (answer.felt_stress === null && !answer.text.trim()) throw new Error("Choose yes or no, or write a few words.");
    return saveChange({ old_answer: old, new_answer: answer }, editing, "Your answer is saved.");
  });
  const isAnswered = old.felt_stress !== null || Boolean(old.text);
  setText(find("#answer-question"), `Did you feel stress in the episode of ${began}?`);
  find(`[value=${old.felt_stress}]`, HTMLInputElement, form).checked = isAnswered;
  find("[value=delete]", HTMLElement, form).hidden = !isAnswered;
  field(form, "text").value = old.text;
}

/** @param {TimedMarker | null} old @param {Editing} editing */
function editMarker(old, editing) {
  const form = ask("#marker-dialog", (values, button) => {
    if (button === "delete") return saveChange({ old_marker: old }, editing, "The marker is deleted.");
    const [date, time] = [String(values.get("date")), String(values.get("time"))];
    const moment = old?.time.startsWith(`${date}T${time}`) ? old.time : isoTime(editing.zones, date, time);
    return saveChange(
      { old_marker: old, new_marker: { time: moment, text: String(values.get("text")) } },
      editing,
      "The marker is saved.",
    );
  });
  showMarkerFields(form, { hasTime: true, canDelete: Boolean(old) });
  field(form, "text").value = old?.text ?? "";
  field(form, "date").value = old?.time.slice(0, 10) ?? editing.date;
  field(form, "time").value =
    old?.time.slice(11, 16) ?? (editing.cursorS === null ? "" : timeText(editing.zones, editing.cursorS));
}

/** @param {HTMLFormElement} form @param {{hasTime: boolean, canDelete: boolean}} wanted */
export function showMarkerFields(form, { hasTime, canDelete }) {
  find("#marker-when").hidden = !hasTime;
  field(form, "date").required = field(form, "time").required = hasTime;
  find("[value=delete]", HTMLElement, form).hidden = !canDelete;
}
