// A pair of axes on a canvas, in the page's colours. Making one clears what was there.
class Chart {
  static MARGINS = { left: 58, right: 12, top: 8, bottom: 36 };

  // A number as it is written in a sentence.
  static number(value, digits = 4) {
    const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
    const text = size && (size < 1e-3 || size >= 1e6) ? rounded.toExponential() : String(rounded);
    return text.replace("e+", "e").replaceAll("-", "−");
  }

  // The least and greatest of all the finite numbers in these lists.
  static extent(...lists) {
    let low = Infinity, high = -Infinity;
    for (const list of lists) {
      for (const value of list) {
        if (Number.isFinite(value)) (low = Math.min(low, value)), (high = Math.max(high, value));
      }
    }
    return low <= high ? [low, high] : [0, 1];
  }

  // A range with room at its ends. One that is all but a point is opened out, lest rounding look like motion.
  static padded([low, high]) {
    const room = Math.max(0.05 * (high - low), 2e-3 * Math.abs(high)) || 0.5;
    return [low - room, high + room];
  }

  // An axis is { range, label }, with `powers` if its numbers are exponents of ten.
  constructor(canvas, across, up) {
    const { clientWidth: width, clientHeight: height } = canvas, { left, right, top, bottom } = Chart.MARGINS;
    const look = getComputedStyle(canvas);
    for (const name of ["ink", "muted", "rule", "ground", "accent"]) this[name] = look.getPropertyValue(`--${name}`);
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = (this.pen = canvas.getContext("2d"));
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: `12px ${look.fontFamily}`, lineJoin: "bevel", textBaseline: "middle" });

    const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
    this.x = scale(across.range, left, width - right);
    this.y = scale(up.range, height - bottom, top);
    this.box = { left, top, right: width - right, bottom: height - bottom };
    this.labels = [];
    for (const [value, label] of Chart.ticks(across, (width - left) / 80)) {
      this.line([value, value], up.range, this.rule, 1);
      const half = pen.measureText(label).width / 2;
      this.text(label, Math.min(this.x(value), width - half), height - bottom + 11, "center");
    }
    for (const [value, label] of Chart.ticks(up, (height - bottom) / 40)) {
      this.line(across.range, [value, value], this.rule, 1);
      this.text(label, left - 5, this.y(value), "right");
    }
    this.text(across.label, (left + width - right) / 2, height - 8, "center", this.ink, width - left);
    pen.save();
    pen.rotate(-Math.PI / 2);
    this.text(up.label, -(top + height - bottom) / 2, 8, "center", this.ink, height - bottom);
    pen.restore();
    pen.beginPath();
    pen.rect(left - 4, top - 4, width - left - right + 8, height - top - bottom + 8);
    pen.clip();
  }

  static ticks({ range: [low, high], powers }, count) {
    const rough = Math.max((high - low) / Math.max(count, 2), powers ? 1 : 0);
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.8 * rough);
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => {
      const value = (first + k) * step;
      return [value, powers ? `1e${Chart.number(value)}` : Chart.number(value, 8)];
    });
  }

  text(words, x, y, textAlign, fillStyle = this.muted, widest = undefined) {
    Object.assign(this.pen, { textAlign, fillStyle }).fillText(words, x, y, widest);
  }

  // Black, which is one species' colour, would vanish from a dark page.
  line(xs, ys, colour, lineWidth = 1.6, dashes = []) {
    const pen = Object.assign(this.pen, { strokeStyle: colour === "#000000" ? this.ink : colour, lineWidth });
    pen.setLineDash(dashes);
    pen.beginPath();
    let lastX = NaN, lastY = NaN, drawn = 0;
    for (let k = 0; k < xs.length; k++) {
      const x = this.x(xs[k]), y = Math.max(-1e4, Math.min(1e4, this.y(ys[k])));
      if (Math.abs(x - lastX) + Math.abs(y - lastY) < 2 && k < xs.length - 1) continue;
      pen.lineTo((lastX = x), (lastY = y));
      // Filling one long path that crosses itself takes far longer than many short ones.
      if (++drawn % 100 === 0 && !dashes.length) pen.stroke(), pen.beginPath(), pen.moveTo(x, y);
    }
    pen.stroke();
  }

  dot(x, y, colour, filled = true) {
    const pen = Object.assign(this.pen, { strokeStyle: colour, fillStyle: filled ? colour : this.ground, lineWidth: 1.6 });
    pen.setLineDash([]);
    pen.beginPath();
    pen.arc(this.x(x), this.y(y), 3.5, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  }

  // Words at the first corner of a point where they fit and cover no others, if there is one.
  label(words, x, y) {
    const width = this.pen.measureText(words).width, { left, top, right, bottom } = this.box;
    const corners = [6, -6 - width].flatMap((dx) => [-11, 12].map((dy) => [this.x(x) + dx, this.y(y) + dy, width]));
    const inside = ([a, b]) => a > left && a + width < right && b > top + 2 && b < bottom - 2;
    const clear = ([a, b]) => this.labels.every(([c, d, taken]) => Math.abs(b - d) > 12 || a > c + taken || c > a + width);
    const corner = corners.find((each) => inside(each) && clear(each));
    if (!corner) return;
    this.labels.push(corner);
    Object.assign(this.pen, { strokeStyle: this.ground, lineWidth: 4, textAlign: "left" }).strokeText(words, corner[0], corner[1]);
    this.text(words, corner[0], corner[1], "left", this.ink);
  }
}
