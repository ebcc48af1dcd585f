import { drawCharts } from "./charts.js";
import { openGrids } from "./keyboard.js";
import "./clipboard.js";
import "./editor.js";
import "./forms.js";

function prepare() {
  openGrids();
  drawCharts();
}

prepare();
document.addEventListener("redrawn", prepare);
document.addEventListener("htmx:afterSettle", prepare);
