// One orbit of a model, by the Dormand-Prince pair, and by RODAS where the model is stiff (Hairer and Wanner,
// Solving Ordinary Differential Equations I and II). Populations are followed as logarithms.
const followOrbit = (() => {
  const TOLERANCE = 1e-9;
  const FEWEST_STEPS = 600; // The steps are also the points that are drawn.
  const MOST_STEPS = 500000;
  const LARGEST = 1e100;
  const EMPTY = -1e30; // Stands for the logarithm of zero, and leaves the rates of the others finite.

  const DOPRI = [
    [1 / 5],
    [3 / 40, 9 / 40],
    [44 / 45, -56 / 15, 32 / 9],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
  ];
  const DOPRI_ERROR = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40];
  const RODAS_GAMMA = 0.25;
  const RODAS_FIFTH = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895];
  const RODAS_A = [
    [],
    [1.544],
    [0.9466785280815826, 0.2557011698983284],
    [3.314825187068521, 2.896124015972201, 0.9986419139977817],
    RODAS_FIFTH,
    [...RODAS_FIFTH, 1],
  ];
  const RODAS_C = [
    [],
    [-5.6688],
    [-2.430093356833875, -0.2063599157091915],
    [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
    [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616],
    [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
  ];

  const vectors = (count, size) => Array.from({ length: count }, () => new Float64Array(size));

  // out = base + factor * (the sum of the stages, weighted)
  function combine(out, base, factor, weights, stages) {
    for (let i = 0; i < out.length; i++) {
      let sum = 0;
      for (let j = 0; j < weights.length; j++) sum += weights[j] * stages[j][i];
      out[i] = base[i] + factor * sum;
    }
  }

  // LU factors in place, with partial pivoting. Returns the row that each row was swapped with.
  function factorise(matrix) {
    return matrix.map((_, k) => {
      let pivot = k;
      for (let i = k + 1; i < matrix.length; i++) if (Math.abs(matrix[i][k]) > Math.abs(matrix[pivot][k])) pivot = i;
      [matrix[k], matrix[pivot]] = [matrix[pivot], matrix[k]];
      for (let i = k + 1; i < matrix.length; i++) {
        matrix[i][k] /= matrix[k][k];
        for (let j = k + 1; j < matrix.length; j++) matrix[i][j] -= matrix[i][k] * matrix[k][j];
      }
      return pivot;
    });
  }

  function solve(factors, pivots, x) {
    const n = x.length;
    for (let i = 0; i < n; i++) {
      const swapped = x[pivots[i]];
      x[pivots[i]] = x[i];
      x[i] = swapped;
      for (let j = 0; j < i; j++) x[i] -= factors[i][j] * x[j];
    }
    for (let i = n - 1; i >= 0; i--) {
      for (let j = i + 1; j < n; j++) x[i] -= factors[i][j] * x[j];
      x[i] /= factors[i][i];
    }
  }

  // Tries steps from `u`, where the rates are `slope`. `size(i, value)` is what an error is measured against.
  class Stepper {
    stiff = false;
    doubts = 0; // Recent steps that the other method would have suited.

    constructor(rates, size, n) {
      Object.assign(this, { rates, size, stages: vectors(7, n), matrix: vectors(n, n) });
      [this.u, this.next, this.error, this.trial, this.zero] = vectors(5, n);
      this.slope = new Float64Array(n);
    }

    // The error of a step of length h, as a share of what is allowed.
    attempt(h) {
      this.reach = h * (this.stiff ? this.implicit(h) : this.explicit(h));
      let worst = 0;
      for (let i = 0; i < this.u.length; i++) {
        if (!Number.isFinite(this.next[i] + this.stages[6][i] + this.error[i])) return Infinity;
        worst = Math.max(worst, Math.abs(this.error[i]) / this.size(i, this.next[i]));
      }
      return worst / TOLERANCE;
    }

    accept() {
      this.u.set(this.next);
      this.slope.set(this.stages[6]);
      const unsuited = this.stiff ? this.reach < 1 : this.reach > 2.5;
      this.doubts = unsuited ? this.doubts + 1 : Math.max(0, this.doubts - 0.25);
      if (this.doubts > 15) [this.stiff, this.doubts] = [!this.stiff, 0];
    }

    // Each method fills `next`, its rates and `error`, and returns an estimate of the fastest eigenvalue.
    explicit(h) {
      const { stages, trial, next } = this;
      stages[0].set(this.slope);
      for (let s = 0; s < 6; s++) {
        combine(s < 5 ? trial : next, this.u, h, DOPRI[s], stages);
        this.rates(s < 5 ? trial : next, stages[s + 1]);
      }
      combine(this.error, this.zero, h, DOPRI_ERROR, stages);
      let rise = 0, run = 0;
      for (let i = 0; i < next.length; i++) {
        const size = this.size(i, next[i]);
        rise += ((stages[6][i] - stages[5][i]) / size) ** 2;
        run += ((next[i] - trial[i]) / size) ** 2;
      }
      return run ? Math.sqrt(rise / run) : 0;
    }

    implicit(h) {
      const { stages, trial, matrix, u } = this;
      let fastest = 0;
      for (let j = 0; j < u.length; j++) {
        const nudge = 1e-5 * this.size(j, u[j]);
        for (let side = 0; side < 2; side++) {
          trial.set(u);
          trial[j] += side ? -nudge : nudge;
          this.rates(trial, stages[side]);
        }
        let column = 0;
        for (let i = 0; i < u.length; i++) {
          const derivative = (stages[0][i] - stages[1][i]) / (2 * nudge);
          matrix[i][j] = (i === j) / (RODAS_GAMMA * h) - derivative;
          column += (Math.abs(derivative) * this.size(j, u[j])) / this.size(i, u[i]);
        }
        fastest = Math.max(fastest, column);
      }
      const pivots = factorise(matrix);
      for (let s = 0; s < 6; s++) {
        combine(trial, u, 1, RODAS_A[s], stages);
        this.rates(trial, stages[s]);
        combine(stages[s], stages[s], 1 / h, RODAS_C[s], stages);
        solve(matrix, pivots, stages[s]);
      }
      this.error.set(stages[5]);
      for (let i = 0; i < u.length; i++) this.next[i] = trial[i] + stages[5][i];
      this.rates(this.next, stages[6]);
      return fastest;
    }
  }

  const compiled = new Map();
  function compile(body) {
    if (!compiled.has(body)) compiled.set(body, new Function("u", "p", "out", body));
    return compiled.get(body);
  }

  // The rate of population i as it nears zero, or 0 if the rate vanishes with it.
  function rateAtZero(model, parameters, state, i) {
    const [near, nearer] = [1e-100, 1e-150].map((edge) => {
      const [at, out] = [Float64Array.from(state), new Float64Array(state.length)];
      at[i] = edge;
      compile(model.rates)(at, parameters, out);
      return out[i];
    });
    return nearer / near > 0.5 ? near : 0;
  }

  // `values` are the parameters, the start and the time span. This yields now and then, so that a page can
  // stay alive, and returns the times `t`, `states[variable][time]`, and why it ended early, if it did.
  return function* (model, values) {
    const n = model.variables.length, logged = Boolean(model.logRates);
    const parameters = Float64Array.from(values.slice(0, -n - 1));
    const state = Float64Array.from(values.slice(-n - 1, -1)), span = values.at(-1);
    const run = { t: [0], states: Array.from(state, (x) => [x]), failure: "", stiff: false };
    const empty = Array.from(state, (x) => logged && x === 0);
    const equations = compile(model.logRates || model.rates);
    const rates = (u, out) => {
      equations(u, parameters, out);
      for (let i = 0; i < n; i++) if (empty[i]) out[i] = 0;
    };
    const size = logged ? (i, u) => 1 + 1e-3 * Math.abs(u) : (i, u) => 1e-3 * model.units[i] + Math.abs(u);
    const stepper = new Stepper(rates, size, n), { u, slope } = stepper;
    let t = 0, h;

    const name = (i) => model.variables[i].name;
    const when = () => `t = ${Number(t.toPrecision(5))}`;
    const fail = (failure) => Object.assign(run, { failure });
    const pace = (i) => slope[i] / size(i, u[i]);
    const fastest = () => state.reduce((best, _, i) => (Math.abs(pace(i)) > Math.abs(pace(best)) ? i : best), 0);
    const restart = () => {
      rates(u, slope);
      h = Math.max(1e-14 * t, Math.min(span / FEWEST_STEPS, 0.01 / Math.abs(pace(fastest()))));
    };
    // An empty population that is fed starts with what it gains in an instant, and may then feed another.
    const feed = () => {
      for (let i = 0; i < n; i++) {
        const gain = empty[i] ? rateAtZero(model, parameters, state, i) : 0;
        if (gain < 0) return `The population ${name(i)} reaches zero at ${when()}, and the equations drive it on below zero.`;
        if (gain > 0) {
          state[i] = gain * 1e-11 * Math.max(t, Math.min(1, span));
          [u[i], empty[i]] = [Math.log(state[i]), false];
          restart();
          return feed();
        }
      }
      return "";
    };

    state.forEach((x, i) => (u[i] = empty[i] ? EMPTY : logged ? Math.log(x) : x));
    restart();
    for (let tries = 1; t < span; tries++) {
      if (tries % 256 === 0) yield t / span;
      if (tries > MOST_STEPS) return fail(`It stopped at ${when()}, after half a million steps. Try a shorter time span.`);
      const drained = empty.includes(true) && feed();
      if (drained) return fail(drained);
      if (!slope.every(Number.isFinite)) return fail(`The equations are undefined at ${when()}.`);

      if (t + h / 4 === t) {
        const i = fastest(), greatest = run.states[i].reduce((a, b) => Math.max(a, Math.abs(b)), 0);
        const sudden = Math.abs(pace(i)) * t > 1e6;
        if (logged && sudden && slope[i] < 0 && state[i] <= 1e-3 * greatest) {
          // It has died out in finite time. The others go on, unless `feed` finds it driven further.
          [u[i], state[i], empty[i]] = [EMPTY, 0, true];
          restart();
          continue;
        }
        const earlier = Math.abs(run.states[i][run.t.findLastIndex((time) => time <= t * (1 - 1e-6))]);
        if (sudden && Math.abs(state[i]) > 10 * earlier) return fail(`The solution blows up at ${when()}: ${name(i)} grows without bound.`);
        return fail(`The equations are singular at ${when()}.`);
      }

      const last = h >= span - t, error = stepper.attempt(last ? (h = span - t) : h);
      if (error <= 1) {
        run.stiff ||= stepper.stiff;
        stepper.accept();
        t = last ? span : t + h;
        for (let i = 0; i < n; i++) {
          state[i] = logged ? Math.exp(u[i]) : u[i];
          if (Math.abs(state[i]) > LARGEST) return fail(`The solution blows up: by ${when()}, ${name(i)} is too large to compute with.`);
        }
        run.t.push(t);
        for (let i = 0; i < n; i++) run.states[i].push(state[i]);
      }
      const growth = 0.9 * error ** (stepper.stiff ? -1 / 4 : -1 / 5);
      h = Math.min(span / FEWEST_STEPS, h * Math.min(5, Math.max(0.2, growth)));
    }
    return run;
  };
})();
