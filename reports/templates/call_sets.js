// One call set is chosen at a time. The diagnosis and the errors are its own, and crowded charts pick it out.
const CHOSEN_COLOUR = "#d55e00", BEST_COLOUR = "#0072b2", MUTED_COLOUR = "#b9c0ca";
let chosen = page.first;

function emphasized(traces) {
  const best = page.callSets[chosen].best[traces[0]?.variant_type];
  const prominence = (trace) => (trace.series === chosen ? 2 : trace.series === best ? 1 : 0);
  for (const trace of traces.filter((one) => one.series !== undefined)) {
    const level = prominence(trace), color = [MUTED_COLOUR, BEST_COLOUR, CHOSEN_COLOUR][level];
    trace.line = { color, width: level ? 2.5 : 1 };
    trace.marker = { color, size: level ? 9 : 6, symbol: level === 1 ? "diamond" : "circle" };
    trace.showlegend = level > 0 && trace.showlegend !== false;
    if (trace.error_x) trace.error_x.visible = level > 0;
  }
  return traces.sort((a, b) => prominence(a) - prominence(b));
}

function markChosen() {
  for (const section of document.querySelectorAll("[data-call-set]")) section.hidden = Number(section.dataset.callSet) !== chosen;
  for (const row of document.querySelectorAll("[data-row-of]")) row.classList.toggle("chosen", Number(row.dataset.rowOf) === chosen);
  if (byId("chosen")) byId("chosen").value = chosen;
}

// A selection is the errors whose value in a column is from `first` up to `stop`.
async function show(callSet, selection) {
  if (callSet !== chosen) {
    chosen = callSet;
    markChosen();
    if (document.readyState !== "loading") drawCharts();
  }
  await listErrors(chosen, selection);
}

// The address holds what is shown, so that a link, a reload and Back all return to it.
function remember({ isStep }) {
  const { selection } = list, error = byId("error").open && list.matching[list.opened];
  const state = {
    calls: page.callSets[chosen].name,
    select: selection && `${selection.column} ${selection.first} ${selection.stop}`,
    label: selection?.label,
    search: byId("error-search").value,
    type: byId("error-type").value,
    error: error && String(error.row),
  };
  const hash = `#${new URLSearchParams(Object.entries(state).filter(([, value]) => value))}`;
  if (hash !== location.hash) history[isStep ? "pushState" : "replaceState"](null, "", hash);
}

async function restore() {
  if (location.hash && !location.hash.includes("=") && list.errors.length) return;  // a link to a section
  const state = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const named = page.callSets.findIndex(({ name }) => name === state.calls);
  byId("error-search").value = state.search ?? "";
  byId("error-type").value = state.type ?? "";
  await show(named < 0 ? page.first : named, selectionOf(state));
  const opened = list.matching.findIndex((error) => String(error.row) === state.error);
  if (opened >= 0) await openError(opened);
  else if (byId("error").open) byId("error").close();
  return state;
}

function goToList() {
  byId("error-list").scrollIntoView();
  byId("error-list").querySelector("h2").focus({ preventScroll: true });
}

async function choose(callSet, selection = null) {
  if (selection) byId("error-search").value = byId("error-type").value = "";
  await show(callSet, selection);
  remember({ isStep: true });
  if (selection) goToList();
}

function selectionOf({ select, label }) {
  if (!select) return null;
  const [column, first, stop] = select.split(" ");
  return { column, first: Number(first), stop: Number(stop ?? Number(first) + 1), label: label ?? column };
}

const chooseRows = ([first, stop, label]) => choose(chosen, { column: "row", first, stop, label });

// A bar is too narrow for a finger, and out of a keyboard's reach. So a tap takes the nearest, and a menu lists them all.
function makeReachable(track) {
  const traces = JSON.parse(track.querySelector("figure script").textContent).data.filter(({ type }) => type === "bar");
  const bars = [...new Map(traces.flatMap(({ x, customdata }) => x.map((at, n) => [at, customdata[n]])))].sort(([a], [b]) => a - b);
  const menu = track.querySelector("select"), box = track.querySelector("[role=img]");
  menu.append(...bars.map(([, [first, stop, label]]) => html("option", {}, `${label} (${grouped(stop - first)})`)));
  track.querySelector("button").addEventListener("click", () => chooseRows(bars[menu.selectedIndex][1]));
  box.addEventListener("pointerup", ({ pointerType, clientX }) => {
    if (pointerType === "mouse") return;
    const { left, width } = box.querySelector(".nsewdrag").getBoundingClientRect(), [low, high] = box.layout.xaxis.range;
    const distance = ([at]) => Math.abs(at - low - ((clientX - left) / width) * (high - low));
    chooseRows(bars.reduce((best, bar) => (distance(bar) < distance(best) ? bar : best))[1]);
  });
}

if (page.crowded) charts.restyle = emphasized;
charts.clicked = (point, box) => box.closest(".track") && chooseRows(point.customdata);
document.querySelectorAll(".track").forEach(makeReachable);
document.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-choose], [data-select]")) return;
  choose(Number(target.dataset.choose ?? chosen), selectionOf({ label: target.textContent, ...target.dataset }));
});
byId("chosen")?.addEventListener("change", ({ target }) => choose(Number(target.value)));
byId("error-selection").addEventListener("click", () => choose(chosen).then(goToList));
for (const id of ["error-search", "error-type"]) byId(id).addEventListener("input", () => { findErrors(); remember({ isStep: false }); });
byId("errors").tBodies[0].addEventListener("click", async ({ target }) => {
  await openError(target.closest("tr").sectionRowIndex);
  remember({ isStep: true });
});
byId("error").addEventListener("click", async ({ target }) => {
  if (!target.dataset.step) return;
  await openError(list.opened + Number(target.dataset.step));
  remember({ isStep: false });
});
byId("error").addEventListener("close", () => location.hash.includes("error=") && remember({ isStep: false }));
addEventListener("popstate", restore);
markChosen();
restore().then((state) => (state.select || state.search || state.type) && goToList());
