// Ties each set of sliders to its pictures. `values` is the one truth, in the order of `model.controls`.
for (const root of document.querySelectorAll(".sliders")) {
  const POSITIONS = 200;
  const BUDGET = 12; // Milliseconds of integration before the page gets a turn.
  const model = JSON.parse(root.querySelector("script").textContent);
  const part = (name) => root.querySelector(`[data-part=${name}]`);
  const boxes = [...root.querySelectorAll("[data-control]")];
  const ranges = [...root.querySelectorAll("[type=range]")];
  const presets = [{ values: model.opening }, ...model.presets];
  const count = model.variables.length, last = model.controls.length - 1;
  let values, scales, run, task, queued, touched;

  const exact = (value) => Chart.number(value, 10);
  const setting = (place, value) => `${model.controls[place].name} = ${exact(value)}`;

  // A position stands for a round number.
  function valueAt([low, high], position) {
    if (position === 0 || position === POSITIONS) return position ? high : low;
    const step = (high - low) / POSITIONS, unit = 10 ** Math.floor(Math.log10(step));
    return Number((Math.round((low + position * step) / unit) * unit).toPrecision(12));
  }

  function read(place, text) {
    const parts = text.replaceAll("−", "-").split("/").map((each) => (each.trim() ? Number(each) : NaN));
    const value = parts.length > 2 ? NaN : parts[0] / (parts[1] ?? 1);
    if (!Number.isFinite(value)) return [NaN, `${model.controls[place].name} needs a number, such as 0.5 or 1/3.`];
    if (place === last && value <= 0) return [NaN, "The time span must be greater than 0."];
    if (place >= last - count && model.logRates && value < 0) return [NaN, "A population cannot be negative."];
    return [value, ""];
  }

  function showControls(dragged) {
    for (const box of boxes) box.value = exact(values[box.dataset.control]);
    model.sliders.forEach(({ control }, k) => {
      const [low, high] = (scales[k] = Chart.extent(scales[k], [values[control]]));
      if (ranges[k] !== dragged) ranges[k].value = (POSITIONS * (values[control] - low)) / (high - low);
      ranges[k].setAttribute("aria-valuetext", exact(values[control]));
      ranges[k].title = `${exact(low)} to ${exact(high)}`;
    });
    const menu = part("preset"), matches = (preset) => preset?.values.every((value, place) => value === values[place]);
    if (!matches(presets[menu.selectedIndex])) {
      menu.selectedIndex = presets.some(matches) ? presets.findIndex(matches) : presets.length;
    }
    const changes = values.flatMap((value, place) =>
      value === model.opening[place] || !model.controls[place].active ? [] : setting(place, value),
    );
    part("changes").textContent = part("changes").title = changes.length ? `Changed: ${changes.join(", ")}` : "";
    part("refusal").textContent = "";
  }

  // The computed diagram that is nearest to the values, and the numbers in which it differs from them.
  function nearestDiagram() {
    const pairs = model.diagrams.map((found) => [found, found.fixed.filter(([place, value]) => values[place] !== value)]);
    const beyond = ({ control, range }) => values[control] < range[0] || values[control] > range[1];
    const distance = ([found, differing]) => differing.length + beyond(found) / 2;
    // Of equals, the one along the number that was last changed.
    pairs.sort(([a], [b]) => (b.control === touched) - (a.control === touched));
    return pairs.sort((a, b) => distance(a) - distance(b))[0];
  }

  function draw() {
    if (!run || task) return;
    const pair = ["across", "up"].map((name) => part(name)?.selectedIndex ?? 0);
    panels.series(part("series"), model, run, values[last], part("logarithmic")?.checked);
    panels.portrait(part("portrait"), model, run, values, pair);
    if (model.diagrams.length) {
      const [found, differing] = nearestDiagram();
      panels.diagram(part("diagram"), model, run, values, pair[1], found, !differing.length);
      part("stale").hidden = !differing.length;
      part("computed-for").textContent = differing.map(([place, value]) => setting(place, value)).join(", ");
      part("scope").textContent = (found.interior ? "Coexistence equilibria" : "Equilibria") + (found.complete ? "" : " from a search");
    }
    const end = model.variables.map(({ name }, i) => `${name} = ${Chart.number(run.states[i].at(-1))}`);
    part("status").textContent = run.failure ? `This run fails. ${run.failure}` : `At t = ${exact(values[last])}: ${end.join(", ")}.`;
    root.dataset.state = run.failure ? "failed" : "drawn";
  }

  function work(orbit) {
    const began = performance.now();
    while (orbit === task) {
      const { done, value } = orbit.next();
      if (done) {
        [run, task] = [value, null];
        draw();
      } else if (performance.now() - began > BUDGET) {
        if (root.dataset.state === "busy") part("status").textContent = `Computing: ${Math.floor(100 * value)}%`;
        root.dataset.state = "busy";
        return setTimeout(work, 0, orbit);
      }
    }
  }

  // Many moves within one frame make one run, and a move abandons the run before it.
  function change(next, dragged) {
    values = next;
    showControls(dragged);
    task = followOrbit(model, values);
    root.dataset.state = "moved";
    cancelAnimationFrame(queued);
    queued = requestAnimationFrame(() => work(task));
  }

  function choose(preset) {
    scales = model.sliders.map(({ low, high }) => [low, high]);
    touched = null;
    change(preset.values);
  }

  function enter(place, text, dragged) {
    const [value, refusal] = read(place, text);
    touched = place;
    if (!refusal) return change(values.with(place, value), dragged);
    showControls();
    part("refusal").textContent = `${refusal} The last value stands.`;
  }

  ranges.forEach((range, k) => {
    range.max = POSITIONS;
    range.oninput = () => enter(model.sliders[k].control, String(valueAt(scales[k], range.valueAsNumber)), range);
  });
  for (const box of boxes) box.onchange = () => enter(Number(box.dataset.control), box.value);
  part("preset").onchange = ({ target }) => choose(presets[target.selectedIndex]);
  part("reset").onclick = () => choose(presets[0]);
  for (const view of ["across", "up", "logarithmic"]) part(view)?.addEventListener("change", draw);
  part("restore")?.addEventListener("click", () => {
    change(nearestDiagram()[1].reduce((next, [place, value]) => next.with(place, value), values));
  });
  addEventListener("themechange", draw);
  new ResizeObserver(draw).observe(root);

  root.hidden = false;
  root.nextElementSibling.open = false;
  choose(presets[0]);
}
