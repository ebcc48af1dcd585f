import { drawCharts } from "./charts.js";
import { offerDownloads } from "./downloads.js";
import { openGrids } from "./keyboard.js";
import "./clipboard.js";
import "./editor.js";
import "./forms.js";

function prepare() {
  openGrids();
  offerDownloads();
  drawCharts();
}

prepare();
document.addEventListener("redrawn", prepare);
document.addEventListener("htmx:afterSettle", prepare);
