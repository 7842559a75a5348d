// Below a file's timeline: what is selected, its indices, and the buttons that correct it.

import { addressOf, fetchView, request } from "./api.js";
import { html, setText } from "./dom.js";
import { firstBeatFrom } from "./timeline-shapes.js";

/** @import { TimelineChart } from "./timeline.js" */
/** @import { PlacedBeats } from "./timeline-shapes.js" */

const HOW_TO_SELECT =
  "Drag across the chart or tap a beat to select. With the keyboard, Enter selects a beat, and Shift with an arrow a stretch.";
const AROUND_A_BEAT_S = 10;
const MEASURE_AFTER_MS = 150;

export class Inspector {
  /** @type {[number, number] | null} The first selected beat, and the one after the last. */ places = null;
  hint = html("p", { class: "note" }, HOW_TO_SELECT);
  problem = html("p", { class: "problem", role: "alert" });
  indices = html("div", { id: "stretch" });
  turn = 0;

  /** @param {TimelineChart} chart @param {PlacedBeats} beats @param {string} file @param {() => void} onSaved */
  constructor(chart, beats, file, onSaved) {
    this.chart = chart;
    this.beats = beats;
    this.file = file;
    this.onSaved = onSaved;
    this.keep = this.button("keep", "Keep as measured", () => this.save({ action: "keep" }));
    this.forSelection = html(
      "div",
      { class: "actions" },
      this.button("set-aside", "Set aside", () => this.save({ action: "set_aside" })),
      this.keep,
      this.button("zoom-to", "Zoom to it", () => this.zoomToSelection()),
      this.button("unselect", "Select nothing", () => this.select(null)),
    );
    const segments = html(
      "select",
      { id: "segment", "aria-label": "Select a segment" },
      ...["Select a segment", ...chart.data.segments.map((each) => each.text)].map((text) => html("option", {}, text)),
    );
    segments.hidden = !chart.data.segments.length;
    segments.onchange = () => {
      const segment = chart.data.segments[segments.selectedIndex - 1];
      if (segment) this.selectTimes(segment.from_s, segment.to_s);
    };
    const ways = html(
      "div",
      { class: "actions" },
      this.button("changed-before", "‹ Changed beat", () => this.goToChanged(-1)),
      this.button("changed-after", "Changed beat ›", () => this.goToChanged(1)),
      this.button("select-view", "Select what is in view", () => this.selectTimes(...chart.range)),
      segments,
    );
    chart.canvas.container.after(
      html("div", { class: "inspector" }, ways, this.hint, this.forSelection, this.problem, this.indices),
    );
    chart.onSelect = (fromS, toS) => this.selectTimes(fromS, toS);
    this.select(null);
  }

  /** @param {string} id @param {string} text @param {() => void} act */
  button(id, text, act) {
    const button = html("button", { type: "button", class: "small", id }, text);
    button.onclick = act;
    return button;
  }

  /** Selects the beats that end between two times, or else the nearest. @param {number} fromS @param {number} toS */
  selectTimes(fromS, toS) {
    const [first, end] = [fromS, toS].map((each) => firstBeatFrom(this.beats, each + 0.002));
    const nearest = this.chart.nearestBeat(this.beats, toS);
    this.select(first < end ? [first, end] : [nearest, nearest + 1]);
  }

  /** @param {[number, number] | null} places */
  select(places) {
    const { endsS, rr_ms: rrMs, changes } = this.beats;
    this.places = places;
    this.chart.selection = places && [endsS[places[0]] - rrMs[places[0]] / 1000, endsS[places[1] - 1]];
    this.chart.drawOverlay();
    [this.hint.hidden, this.forSelection.hidden] = [Boolean(places), !places];
    this.keep.disabled = !changes.some(
      ([place, , by]) => by === "cleaning" && places && places[0] <= place && place < places[1],
    );
    setText(this.problem, "");
    const turn = ++this.turn;
    this.indices.setAttribute("aria-busy", String(Boolean(places)));
    if (places) setTimeout(() => turn === this.turn && this.measure(turn), MEASURE_AFTER_MS);
    else this.indices.replaceChildren();
  }

  /** @param {string} name */
  address(name) {
    const [first, end] = this.places?.map(String) ?? [null, null];
    return addressOf(name, { file: this.file, first, end });
  }

  /** @param {number} turn */
  async measure(turn) {
    const shown = await fetchView(this.address("stretch")).then(
      (view) => [...(view.querySelector(".card")?.children ?? [])],
      (/** @type {Error} */ error) => [html("p", { class: "problem" }, error.message)],
    );
    if (turn !== this.turn) return;
    const wasOpen = Boolean(this.indices.querySelector("details")?.open);
    this.indices.replaceChildren(...shown);
    this.indices.querySelector("details")?.toggleAttribute("open", wasOpen);
    this.indices.setAttribute("aria-busy", "false");
  }

  zoomToSelection() {
    if (!this.chart.selection) return;
    const [fromS, toS] = this.chart.selection;
    const roomS = Math.max((toS - fromS) / 10, AROUND_A_BEAT_S);
    this.chart.cursorS = toS;
    this.chart.show(fromS - roomS, toS + roomS);
  }

  /** @param {[number, number]} places */
  show(places) {
    this.select(places);
    this.zoomToSelection();
  }

  /** @param {number} direction */
  goToChanged(direction) {
    const changed = this.beats.changes.filter(([, , by]) => by === "cleaning").map(([place]) => place);
    const [first, end] = this.places ?? this.chart.range.map((each) => firstBeatFrom(this.beats, each)).reverse();
    const [before, after] = [changed.findLast((each) => each < first), changed.find((each) => each >= end)];
    const place = direction > 0 ? after : before;
    if (place === undefined) setText(this.problem, `Cleaning changed no ${direction > 0 ? "later" : "earlier"} beat.`);
    else this.show([place, place + 1]);
  }

  /** The lists below the chart have buttons too. @param {MouseEvent} click */
  takeClick({ target }) {
    if (!(target instanceof HTMLElement)) return;
    if (target.dataset.undo) void this.save({ undo: JSON.parse(target.dataset.undo) });
    if (target.dataset.show) {
      this.show(JSON.parse(target.dataset.show));
      this.chart.canvas.element.focus();
    }
  }

  /** @param {{action?: string, undo?: unknown}} edit */
  async save(edit) {
    try {
      await request(this.address("corrections"), JSON.stringify(edit));
      this.onSaved();
    } catch (error) {
      setText(this.problem, /** @type {Error} */ (error).message);
      this.problem.scrollIntoView({ block: "nearest" });
    }
  }
}
