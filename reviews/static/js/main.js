import { drawCharts } from "./charts.js";
import { offerDownloads } from "./downloads.js";
import { openGrids } from "./keyboard.js";
import { openStudy } from "./studies.js";
import "./clipboard.js";
import "./editor.js";
import "./forms.js";

function prepare() {
  openStudy();
  openGrids();
  offerDownloads();
  drawCharts();
}

prepare();
document.addEventListener("redrawn", prepare);
document.addEventListener("htmx:afterSettle", prepare);
