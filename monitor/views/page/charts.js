// Draws the charts of a view of the past, on the page and in a saved report alike.

import { hourMap, normalRange, timeWorn, trend, typicalDay } from "./days.js";
import { TimelineChart } from "./timeline.js";

/** @param {Element} container @returns {Chart} */
export function chartData(container) {
  return JSON.parse(container.querySelector("script")?.textContent ?? "");
}

/** Returns the timelines. @param {ParentNode} view */
export function drawCharts(view) {
  const timelines = [];
  for (const container of view.querySelectorAll("div.chart")) {
    const [data, element] = [chartData(container), /** @type {HTMLElement} */ (container)];
    if (data.type === "timeline") timelines.push(new TimelineChart(element, data, true));
    else if (data.type === "hour_map") hourMap(element, data);
    else if (data.type === "typical_day") typicalDay(element, data);
    else if (data.type === "time_worn") timeWorn(element, data);
    else if (data.type === "trend") trend(element, data);
    else normalRange(element, data);
  }
  return timelines;
}
