// The Now view: one wearer's picture, and the controls.

import { addressOf, fetchView, request } from "./api.js";
import { chartData } from "./charts.js";
import { ask, toast } from "./dialogs.js";
import { capitalised, find, html, setText } from "./dom.js";
import { driverShapes, indexTile, lastHourShapes, lorenzShapes, poincareShapes, spectrumShapes } from "./live-plots.js";
import { editNotes, showMarkerFields } from "./notes.js";
import { PacerDialog } from "./pacer.js";
import { Canvas } from "./plot.js";
import { TimelineChart } from "./timeline.js";

/** @import { Link } from "./link.js" */

const FIRST_INDICES = [
  "gini_sequential",
  "gini_nonsequential",
  "porta_pct",
  "guzik_pct",
  "slope_pct",
  "dfa_alpha1",
  "rmssd_ms",
  "theil_1",
];
const RECORDED_DAY_EVERY_MS = 10 * 60_000;
/** @type {Record<string, string>} */
const BASELINE_WORDS = {
  population: "For now it uses the rest of other people.",
  learned: "For now it uses one that it has learned from your calm minutes.",
  personal: "It now uses one that you have set.",
};

export class NowView {
  element = find("#now");
  /** @type {Picture | null} */ picture = null;
  /** @type {Trends | null} */ trends = null;
  /** @type {TimelineChart | null} */ today = null;
  /** @type {Timeline | null} Today as it is recorded, which knows the time before the monitor's start too. */ recorded =
    null;
  /** What had happened when that was asked for. */ recordedFor = "";

  /** @param {Link} link */
  constructor(link) {
    this.pacer = new PacerDialog(link);
    const empty = { height: 0, shapes: [] };
    const canvasIn = (
      /** @type {string} */ id,
      /** @type {string} */ label,
      /** @type {(width: number, picture: Picture, trends: Trends) => {height: number, shapes: Node[]}} */ draw,
    ) => {
      const canvas = new Canvas(find(`#${id}`), label, (width) =>
        this.picture && this.trends ? draw(width, this.picture, this.trends) : empty,
      );
      find(`#${id}`).append(canvas.element);
      return canvas;
    };
    this.lastHour = canvasIn("last-hour", "The score over the last hour", (width, _, trends) =>
      lastHourShapes(width, trends),
    );
    this.plots = [
      canvasIn("poincare", "Poincaré plot", (width, { plots }) => poincareShapes(width, plots)),
      canvasIn("lorenz", "Lorenz curve", (width, { plots }) => lorenzShapes(width, plots)),
      canvasIn("spectrum", "Spectrum", (width, { plots }) => spectrumShapes(width, plots)),
      canvasIn("drivers", "What each index adds to the score", (width, { drivers }) => driverShapes(width, drivers)),
    ];
    this.listen();
  }

  listen() {
    find("#rhythm").addEventListener("toggle", () => this.drawRhythm());
    find("#breathe").onclick = () => this.pacer.open();
    find("#pause").onclick = () =>
      this.command({ command: this.picture?.is_paused ? "resume" : "pause" }).catch((error) => toast(error.message));
    find("#mark").onclick = () => {
      const form = ask("#marker-dialog", (values) =>
        this.command({ command: "marker", text: String(values.get("text")) }),
      );
      showMarkerFields(form, { hasTime: false, canDelete: false });
    };
    find("#baseline").onclick = () => {
      setText(find("#baseline-kind"), BASELINE_WORDS[this.picture?.reading.baseline ?? ""] ?? "");
      ask("#baseline-dialog", (_, button) => this.command({ command: /** @type {Command["command"]} */ (button) }));
    };
    find("#today-episodes").onclick = (click) =>
      editNotes(click, {
        wearer: this.picture?.reading.wearer ?? null,
        date: "",
        zones: [],
        cursorS: null,
        onSaved: () => this.fetchRecorded(),
      });
  }

  /** @param {Partial<Command>} command */
  async command(command) {
    const response = await request(
      addressOf("command", { wearer: this.picture?.reading.wearer ?? null }),
      JSON.stringify(command),
    );
    const reply = /** @type {Reply} */ (await response.json());
    if (!reply.ok) throw new Error(`${capitalised(reply.message)}.`);
    toast(`${capitalised(reply.message)}.`);
  }

  /** @param {Frame} frame @param {string | null} wanted */
  take(frame, wanted) {
    this.pacer.take(frame);
    for (const reply of frame.replies) toast(reply.message, reply.is_lasting ? 30 : 6);
    if (!frame.wearer)
      return this.showNobody(
        wanted ?? "Now",
        "Waiting for beats",
        `${wanted ?? "Nobody"} is ${wanted ? "not " : ""}being monitored just now. The score appears when beats arrive.`,
      );
    if (frame.picture && frame.wearer !== this.picture?.reading.wearer) this.forgetRecorded();
    this.picture = frame.picture ?? this.picture;
    this.trends = frame.trends ?? this.trends;
    if (frame.picture || frame.trends) this.draw(Boolean(frame.trends));
  }

  lose() {
    this.pacer.lose();
    this.showNobody(
      find("#name").textContent ?? "",
      "No connection",
      "The last score is not shown, since it may no longer be true.",
    );
  }

  /** @param {string} name @param {string} verdict @param {string} why */
  showNobody(name, verdict, why) {
    this.picture = this.trends = null;
    this.element.classList.add("nobody");
    this.showTexts({ name, verdict, why, score: "–", direction: "", hr: "–", rise: "–", breaths: "–", strap: "" });
    this.showLevel(null, 0);
    find("#alert").hidden = true;
    for (const button of find("#actions").querySelectorAll("button")) button.disabled = true;
  }

  /** @param {Record<string, string>} texts By the id of their element. */
  showTexts(texts) {
    for (const [id, text] of Object.entries(texts)) setText(find(`#${id}`), text);
  }

  /** @param {string | null} level @param {number} score */
  showLevel(level, score) {
    find("#hero").dataset.level = level ?? "none";
    find("#arc", SVGElement).setAttribute("stroke-dasharray", `${score} 200`);
  }

  /** @param {boolean} withTrends */
  draw(withTrends) {
    const { picture, trends } = this;
    if (!picture || !trends) return;
    const { reading } = picture;
    const battery = reading.battery_pct === null ? "" : `battery ${reading.battery_pct} %`;
    this.element.classList.remove("nobody");
    this.element.dataset.beat = String(reading.elapsed_s);
    this.showTexts({
      name: reading.wearer,
      score: picture.score,
      verdict: capitalised(picture.verdict),
      direction: picture.direction,
      why: picture.why,
      hr: picture.hr_bpm,
      rise: picture.rise_pct,
      breaths: picture.breaths_per_min,
      strap: capitalised(
        [picture.source, battery, picture.motion, picture.label, `${reading.baseline} baseline`]
          .filter(Boolean)
          .join(" · "),
      ),
      pause: picture.is_paused ? "Resume" : "Pause",
      worn: picture.worn,
      high: picture.high,
      episodes: String(picture.today.alerts),
    });
    this.showLevel(reading.level_fast, reading.score_fast ?? 0);
    find("#alert").hidden = !reading.alert;
    find("#simulated").hidden = !reading.simulated;
    for (const button of find("#actions").querySelectorAll("button")) button.disabled = false;
    if (this.element.hidden) return;
    this.drawRhythm();
    if (withTrends) this.drawTrends(trends);
    const happened = [
      picture.today.day,
      picture.today.alerts,
      reading.alert,
      trends.today.markers.at(-1)?.at_s,
      Math.floor(Date.now() / RECORDED_DAY_EVERY_MS),
    ].join();
    if (picture.is_recorded && happened !== this.recordedFor) {
      this.recordedFor = happened;
      void this.fetchRecorded();
    }
  }

  /** @param {Trends} trends */
  drawTrends({ today }) {
    const { recorded } = this;
    const earlier =
      recorded?.episodes.filter((each) => each.from_s < (today.episodes[0]?.from_s ?? Infinity) - 60) ?? [];
    const timeline = recorded
      ? {
          ...today,
          usual: recorded.usual,
          sleeps: recorded.sleeps,
          markers: recorded.markers,
          episodes: [...earlier, ...today.episodes],
        }
      : today;
    // Only the recordings know of another monitor's beats, or of a file from another app.
    const hasMore = recorded?.steps.some(
      ([fromS, toS]) => !today.steps.some((own) => own[0] < toS + 300 && own[1] > fromS - 300),
    );
    find("#more-today").hidden = !hasMore;
    if (this.today) this.today.update(timeline);
    else this.today = new TimelineChart(find("#today"), timeline, false);
    this.lastHour.redraw();
  }

  drawRhythm() {
    const { picture, trends } = this;
    if (!picture || !trends || !find("#rhythm", HTMLDetailsElement).open) return;
    const rank = (/** @type {Index} */ { name }) =>
      FIRST_INDICES.includes(name) ? FIRST_INDICES.indexOf(name) : FIRST_INDICES.length;
    find("#indices").replaceChildren(
      ...picture.indices
        .toSorted((a, b) => rank(a) - rank(b))
        .map((each) => indexTile(each, trends.indices[each.name])),
    );
    setText(
      find("#window"),
      `Over a window of ${picture.window_s / 60} minutes: ${picture.window}. The small lines show the last hour.`,
    );
    for (const canvas of this.plots) canvas.redraw();
  }

  /** Draws the view anew, since notes may have changed while it was hidden. */
  enter() {
    this.recordedFor = "";
    this.draw(true);
  }

  forgetRecorded() {
    [this.recorded, this.recordedFor] = [null, ""];
    find("#today-episodes").hidden = true;
    find("#today-episodes").replaceChildren();
  }

  async fetchRecorded() {
    const wearer = this.picture?.reading.wearer ?? null;
    const view = await fetchView(addressOf("day", { wearer, today: "true" })).catch(() => null);
    if (!view || wearer !== this.picture?.reading.wearer || this.element.hidden) return;
    const [chart, episodes, card] = [
      view.querySelector(".chart"),
      view.querySelector(".episodes"),
      find("#today-episodes"),
    ];
    const [data, focused] = [chart && chartData(chart), document.activeElement?.id];
    this.recorded = data?.type === "timeline" ? data : null;
    card.hidden = !episodes;
    card.replaceChildren(html("h2", {}, "Today's episodes"), episodes ?? "", view.querySelector("datalist") ?? "");
    if (focused && !document.querySelector("dialog[open]"))
      document.getElementById(focused)?.focus({ preventScroll: true });
    this.draw(true);
  }
}
