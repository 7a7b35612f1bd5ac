// Polls live.json, keeps the last minute of it, and works the buttons.

import { createChart, SPAN_SECONDS } from "./chart.js";

const PERCENTILES = ["p50", "p90", "p99"];
const PEAK = { name: "peak", title: "p99 peak", read: (reading) => reading?.peak?.p99 };
const POLL_MS = 250;
const RETRY_MS = 2000;
const REQUEST_TIMEOUT_MS = 10000;
// From this ratio on, a reading is called wrong rather than a few percent off.
const FAR_RATIO = 2;
// For this long after a change, the exact figure (5 s, of requests that take up
// to 1.5 s) mixes before and after, and cannot judge either side.
const SETTLING_SECONDS = 6.5;
const INCIDENT_STATUS = {
  none: "No incident",
  slow: "Incident: every request is slow",
  tail: "Incident: a few requests are slow",
  timeouts: "Incident: a backend is timing out",
  stalls: "Incident: the service stalls now and then",
};

const emptyHistory = () => ({ started: null, now: 0, cursor: 0, incident: "none", requests: [], readings: [] });
let history = emptyHistory();
let refusal = "";

const buttons = document.querySelectorAll("button[data-incident]");
const panels = [createPanel("qewa", PEAK), createPanel("histogram"), createRarePanel()];

function formatLatency(seconds) {
  if (seconds === undefined || seconds === null) return "–";
  const ms = Number((seconds * 1000).toPrecision(3));
  return ms >= 1000 ? `${(ms / 1000).toFixed(2)} s` : `${ms.toFixed(ms < 100 ? 1 : 0)} ms`;
}

function isSettling({ now, incident, readings }) {
  return incident === "stalls" || readings.some((reading) => reading.time > now - SETTLING_SECONDS && reading.incident !== incident);
}

function compare(value, exact) {
  if (!value || !exact) return { text: "", far: false };
  if (isSettling(history)) return { text: "changing…", far: false };
  const direction = value > exact ? "high" : "low";
  const ratio = Math.max(value / exact, exact / value);
  if (ratio >= FAR_RATIO) return { text: `${ratio.toFixed(ratio < 10 ? 1 : 0)}× too ${direction}`, far: true };
  const percent = Math.round(100 * Math.abs(value / exact - 1));
  return { text: percent ? `${percent}% ${direction}` : "within 1%", far: false };
}

// Percentiles without a maximum are from before a pause. The histogram has no such field.
const isRemembered = (gauges) => gauges?.max === null;

function createCell(list, name, title) {
  const cell = document.getElementById("value").content.firstElementChild.cloneNode(true);
  cell.classList.add(name);
  cell.querySelector(".name").textContent = title;
  list.append(cell);
  return cell;
}

function createValue(list, method, { name, title = name, read }) {
  const cell = createCell(list, name, title);
  return (reading) => {
    const [value, exact] = [read(reading), reading?.exact?.[name]];
    const { text, far } = isRemembered(reading?.[method]) ? { text: "remembered", far: false } : compare(value, exact);
    cell.querySelector(".reading").textContent = formatLatency(value);
    cell.querySelector(".exact").textContent = exact === undefined ? "" : `exact ${formatLatency(exact)}`;
    cell.querySelector(".verdict").textContent = text;
    cell.querySelector(".verdict").classList.toggle("far", far);
  };
}

function createPanel(method, ...extraSeries) {
  const series = [...PERCENTILES.map((name) => ({ name, read: (reading) => reading?.[method]?.[name] })), ...extraSeries];
  const section = document.getElementById(method);
  const drawChart = createChart(section.querySelector(".chart"), series);
  const values = series.map((one) => createValue(section.querySelector(".values"), method, one));
  return () => {
    drawChart(history);
    for (const show of values) show(history.readings.at(-1));
  };
}

function describeRare(gauges) {
  if (!gauges) return "It has no gauges, because it has had no request lately.";
  if (isRemembered(gauges)) return "It has had no recent request, so it has no maximum. The quiet window keeps its percentiles.";
  return "It has had a recent request. See what stays when a pause outlasts the window.";
}

function createRarePanel() {
  const section = document.getElementById("rare");
  const cells = [...PERCENTILES, "max"].map((name) => [name, createCell(section.querySelector(".values"), name, name)]);
  return () => {
    const gauges = history.readings.at(-1)?.rare;
    section.querySelector(".state").textContent = describeRare(gauges);
    for (const [name, cell] of cells) cell.querySelector(".reading").textContent = formatLatency(gauges?.[name]);
  };
}

function drawPanels() {
  for (const draw of panels) draw();
}

// A screen reader speaks every write to the status, so only changes are written.
function setStatus(text, trouble) {
  const status = document.getElementById("status");
  if (status.textContent !== text) status.textContent = text;
  status.classList.toggle("trouble", trouble);
}

function showIncident() {
  const { incident, requests } = history;
  for (const button of buttons) {
    if (button.hasAttribute("aria-pressed")) button.setAttribute("aria-pressed", button.dataset.incident === incident);
  }
  const hint = requests.length ? "" : ". No requests in the last minute: try /api/search";
  setStatus(refusal || INCIDENT_STATUS[incident] + hint, refusal !== "" || incident !== "none");
}

async function call(path, method) {
  const response = await fetch(path, { method, signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
  if (!response.ok) throw new Error(`status ${response.status}`);
  return response;
}

async function refresh() {
  const live = await (await call(`live.json?after=${history.cursor}`, "GET")).json();
  if (history.started !== null && history.started !== live.started) {
    history = emptyHistory(); // the cursor belongs to a process that has gone
    return refresh();
  }
  const recent = (entry) => entry.time >= live.now - SPAN_SECONDS;
  history = {
    ...live,
    requests: history.requests.concat(live.requests).filter(recent),
    readings: history.readings.concat(live.readings).filter(recent),
  };
}

async function poll() {
  const connected = await refresh().then(() => true, () => false);
  setTimeout(poll, connected ? POLL_MS : RETRY_MS);
  document.body.classList.toggle("stale", !connected);
  if (!connected) {
    refusal = "";
    setStatus("The service does not answer. Retrying…", true);
    return;
  }
  document.getElementById("library").textContent = history.library;
  showIncident();
  drawPanels();
}

for (const button of buttons) {
  button.addEventListener("click", async () => {
    const name = button.getAttribute("aria-pressed") === "true" ? "none" : button.dataset.incident;
    refusal = await call(`incident/${name}`, "POST").then(
      () => "",
      (error) => `The incident was not changed: ${error.message}`,
    );
  });
}
addEventListener("resize", drawPanels);
drawPanels();
poll();
