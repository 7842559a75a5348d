// All that a saved report does.

import { drawCharts } from "./charts.js";
import { addPatterns } from "./plot.js";

addPatterns();
drawCharts(document);
