// The views of the past. The monitor writes their words and figures, and this shows them and draws their charts.

import { RefusedError, addressOf, fetchView, request } from "./api.js";
import { drawCharts } from "./charts.js";
import { find, html } from "./dom.js";
import { Inspector } from "./inspector.js";
import { editNotes } from "./notes.js";

/** @import { TimelineChart } from "./timeline.js" */

const SLOW_AFTER_MS = 400;
const AGAIN_AFTER_MS = 2000;

export class PastView {
  element = find("#past");
  /** @type {TimelineChart | undefined} */ timeline;
  /** @type {Inspector | undefined} */ inspector;
  /** @type {string | null} */ wearer = null;
  /** @type {string | null} The file whose beats are inspected. */ file = null;
  address = "";
  turn = 0;

  constructor() {
    this.element.addEventListener("click", (click) =>
      editNotes(click, {
        wearer: this.wearer,
        date: this.element.querySelector("[data-day]")?.getAttribute("data-day") ?? "",
        zones: this.timeline?.data.zones ?? [],
        cursorS: this.timeline?.cursorS ?? null,
        onSaved: () => this.load(true),
      }),
    );
    this.element.addEventListener("click", (click) => this.inspector?.takeClick(click));
    this.element.addEventListener("change", ({ target }) => {
      // A year that is still being typed is a valid date too.
      if (target instanceof HTMLInputElement && target.id === "pick-day" && target.value > "1971")
        location.hash = `day?date=${target.value}`;
    });
  }

  /** @param {string} name @param {URLSearchParams} parameters @param {string | null} wearer */
  show(name, parameters, wearer) {
    this.wearer = wearer;
    this.file = name === "beats" ? (parameters.get("file") ?? "0") : null;
    this.address = addressOf(name, { ...Object.fromEntries(parameters), wearer });
    return this.load(false);
  }

  /** Forgets the view, whose answer may still be on its way. */
  leave() {
    this.turn += 1;
    this.timeline = this.inspector = undefined;
    this.element.replaceChildren();
  }

  /** @param {boolean} keepsPlace Whether it is the same view, with newer notes or corrections. */
  async load(keepsPlace) {
    const [turn, { element }] = [++this.turn, this];
    const waiting = html("p", { class: "waiting" }, "Reading the recordings. The first time takes a while.");
    const timer = setTimeout(
      () => turn === this.turn && !keepsPlace && element.replaceChildren(waiting),
      SLOW_AFTER_MS,
    );
    const focused = element.contains(document.activeElement) ? document.activeElement?.id : undefined;
    element.setAttribute("aria-busy", "true");
    try {
      const view = await fetchView(this.address);
      if (turn === this.turn)
        this.replace(view, keepsPlace, element.contains(document.activeElement) ? document.activeElement?.id : focused);
    } catch (error) {
      if (turn === this.turn)
        element.replaceChildren(html("p", { class: "warning", role: "alert" }, /** @type {Error} */ (error).message));
      if (!(error instanceof RefusedError))
        setTimeout(() => turn === this.turn && this.load(keepsPlace), AGAIN_AFTER_MS);
    } finally {
      clearTimeout(timer);
      if (turn === this.turn) element.setAttribute("aria-busy", "false");
    }
  }

  /** @param {DocumentFragment} view @param {boolean} keepsPlace @param {string | undefined} focused The id of the element. */
  replace(view, keepsPlace, focused) {
    const [before, top] = [this.timeline, scrollY];
    this.element.replaceChildren(view);
    [this.timeline] = drawCharts(this.element);
    if (this.timeline) {
      this.timeline.request = request;
      if (keepsPlace && before && !this.timeline.beats)
        Object.assign(this.timeline, { beats: before.beats, fetching: before.beats ? before.fetching : "" });
      this.timeline.show(...(keepsPlace && before?.zoomed ? before.zoomed : this.timeline.range));
    }
    const selected = keepsPlace ? this.inspector?.places : null;
    this.inspector =
      this.file !== null && this.timeline?.beats
        ? new Inspector(this.timeline, this.timeline.beats, this.file, () => this.load(true))
        : undefined;
    if (selected) this.inspector?.select(selected);
    scrollTo(0, keepsPlace ? top : 0);
    if (focused !== undefined) (document.getElementById(focused) ?? this.element).focus({ preventScroll: true });
  }
}
