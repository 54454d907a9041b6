// The three pictures that go with the sliders. Each takes a canvas, the model and a run.
const panels = (() => {
  const axisLabel = ({ label, name }) => `${label.length > 28 ? "" : label} ${name}`.trim();
  const lastQuarter = (run, list) => list.slice(run.t.findIndex((t) => t >= 0.75 * run.t.at(-1)));

  function series(canvas, model, run, span, logarithmic) {
    const rows = logarithmic ? run.states.map((row) => row.map(Math.log10)) : run.states;
    const floor = model.logRates && !logarithmic ? [0] : [];
    const [low, high] = Chart.extent(floor, ...rows);
    const range = logarithmic ? [Math.floor(low), Math.floor(high) + 1] : Chart.padded([low, high]);
    const up = { range, label: model.logRates ? "population" : "value", powers: logarithmic };
    const chart = new Chart(canvas, { range: [0, span], label: "time" }, up);
    rows.forEach((row, i) => chart.line(run.t, row, model.variables[i].colour));
    if (run.failure) chart.line([run.t.at(-1), run.t.at(-1)], range, chart.muted, 1.5, [4, 4]);
  }

  // A lone variable has its rate of change in place of a second one.
  function portrait(canvas, model, run, values, [across, up]) {
    const lone = model.variables.length === 1, xs = run.states[across];
    const rates = lone && new Function("u", "p", "out", `${model.rates}\nreturn out[0];`);
    const ys = lone ? xs.map((x) => rates([x], values, [])) : run.states[up];
    const axis = (list, label) => ({ range: Chart.padded(Chart.extent(list)), label });
    const label = lone ? "rate of change" : axisLabel(model.variables[up]);
    const chart = new Chart(canvas, axis(xs, axisLabel(model.variables[across])), axis(ys, label));
    chart.line(xs, ys, chart.muted, 1);
    chart.line(lastQuarter(run, xs), lastQuarter(run, ys), chart.accent);
    chart.dot(xs[0], ys[0], chart.ink, false);
    chart.dot(xs.at(-1), ys.at(-1), chart.accent);
  }

  // A branch cut where its stability changes. A special point counts as unstable, so either end may tell.
  function stretches(rows) {
    const found = [];
    for (let k = 1; k < rows.length; k++) {
      const stable = Boolean(rows[k - 1][1] || rows[k][1]);
      if (found.at(-1)?.stable !== stable) found.push({ stable, rows: [rows[k - 1]] });
      found.at(-1).rows.push(rows[k]);
    }
    return found;
  }

  // `current` says whether the diagram was computed for these values. If not, no run is marked on it.
  function diagram(canvas, model, run, values, up, found, current) {
    const value = values[found.control];
    const late = current && !run.failure ? Chart.extent(lastQuarter(run, run.states[up])) : [];
    const across = { range: Chart.extent(found.range, current ? [value] : []), label: model.controls[found.control].name };
    const range = Chart.padded(Chart.extent(found.extents[up] ?? [], late));
    const chart = new Chart(canvas, across, { range, label: axisLabel(model.variables[up]) });
    for (const wanted of [false, true]) {
      for (const { stable, rows } of found.branches.flatMap(stretches)) {
        if (stable !== wanted) continue;
        const [xs, ys] = [0, 2 + up].map((column) => rows.map((row) => row[column]));
        // Dashed branches that coincide would fill one another's gaps.
        chart.line(xs, ys, stable ? chart.ink : chart.ground, 2);
        if (!stable) chart.line(xs, ys, chart.muted, 1.2, [4, 3]);
      }
    }
    for (const { value: at, state } of found.points) chart.dot(at, state[up], chart.ink, false);
    for (const { kind, value: at, state } of found.points) {
      if (kind === "hopf" || kind === "fold") chart.label(kind === "hopf" ? "Hopf" : kind, at, state[up]);
    }
    if (current) chart.line([value, value], range, chart.accent, 1);
    if (late.length) chart.line([value, value], late, chart.accent, 4);
    for (const level of late) chart.dot(value, level, chart.accent);
  }

  return { series, portrait, diagram };
})();
