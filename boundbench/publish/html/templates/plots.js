function addShape(parent, tag, attributes, text = "") {
  const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function setUpDuel(duel) {
  const [first, second, metric] = duel.querySelectorAll("select");
  const svg = duel.querySelector("svg");
  const output = duel.querySelector("output");
  const add = (tag, attributes, text, parent = svg) => addShape(parent, tag, attributes, text);

  function logRatios() {
    const table = document.querySelectorAll("table.runs")[metric.selectedIndex];
    const logCost = (row, solver) => {
      const cell = row.cells[row.cells.length - solver.length + solver.selectedIndex];
      if (cell.matches(".failed")) return Infinity;
      return Math.log2(Math.max(numberIn(cell), Number(table.dataset.floor)));
    };
    return [...table.tBodies[0].rows]
      .map((row) => ({ name: row.cells[0].textContent, log: logCost(row, first) - logCost(row, second) }))
      .filter(({ log }) => !isNaN(log))
      .sort((a, b) => a.log - b.log);
  }

  function draw() {
    const bars = logRatios();
    const [width, height, left] = [Math.max(280, Math.min(duel.clientWidth, 800)), 300, 52];
    const reach = 1.25 * bars.reduce((most, { log }) => isFinite(log) ? Math.max(most, Math.abs(log)) : most, 1);
    const y = (log) => (height / 2) * (1 - Math.max(-1, Math.min(1, log / reach)));
    const [one, other] = [first, second].map((select) => select.selectedOptions[0].textContent);
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    svg.replaceChildren();
    output.textContent = "";
    const stride = Math.ceil(reach / 4);
    for (let power = -3 * stride; power <= 3 * stride; power += stride) {
      if (Math.abs(power) > 0.95 * reach) continue;
      const size = Math.abs(power) < 14 ? 2 ** Math.abs(power) : `2^${Math.abs(power)}`;
      add("line", { x1: left, x2: width, y1: y(power), y2: y(power) });
      add("text", { x: left - 6, y: y(power) + 4, "text-anchor": "end" }, power < 0 ? `1/${size}` : size);
    }
    const step = (width - left) / bars.length;
    bars.forEach(({ name, log }, index) => {
      const words = isFinite(log)
        ? `${name}: ${Number((2 ** log).toPrecision(3))} times the cost`
        : `${name}: only ${log < 0 ? one : other} solved it`;
      const bar = add("rect", {
        x: left + index * step,
        width: step > 3 ? step - 1 : step,
        y: Math.min(y(0), y(log)),
        height: Math.max(Math.abs(y(log) - y(0)), 1),
        fill: log ? (log < 0 ? first : second).selectedOptions[0].dataset.colour : "#565f6a",
        opacity: isFinite(log) ? 1 : 0.35,
      });
      add("title", {}, words, bar);
      bar.addEventListener("pointerenter", () => { output.textContent = words; });
    });
    add("text", { x: left + 6, y: 18 }, `↑ lower for ${other}`);
    add("text", { x: width - 6, y: height - 10, "text-anchor": "end" }, `↓ lower for ${one}`);
  }

  duel.addEventListener("change", draw);
  addEventListener("resize", draw);
  draw();
}

function setUpDescent(box) {
  const [problem, height] = box.querySelectorAll("select");
  const svg = box.querySelector("svg");
  const add = (tag, attributes, text) => addShape(svg, tag, attributes, text);
  const keys = [...box.querySelectorAll(".legend span")];
  const pens = keys.map(({ dataset }) => ({
    fill: "none",
    stroke: dataset.colour,
    "stroke-width": 1.8,
    "stroke-dasharray": dataset.dashes.replace(/[\d.]+/g, (length) => 1.8 * length) || "none",
  }));
  keys.forEach((key, index) => {
    const sample = addShape(svg, "svg", { viewBox: "0 0 40 10" });
    addShape(sample, "path", { d: "M0 5H40", ...pens[index] });
    key.prepend(sample);
  });
  // What stands for the logarithm of an exact 0.
  const ZERO = -999;

  function costAxis(curves, left, right) {
    const ends = curves.filter((points) => points.length).map((points) => Math.max(points.at(-1)[0], 1));
    const last = Math.max(2, ...ends);
    const logarithmic = last > 20 * Math.min(...ends);
    const share = (cost) => logarithmic ? Math.log(Math.max(cost, 1)) / Math.log(last) : cost / last;
    const unit = 10 ** Math.floor(Math.log10(last / 2));
    const step = unit * [1, 2, 5, 10].find((times) => last / (unit * times) <= 5);
    const ticks = [];
    for (let at = +logarithmic; at <= last; at = logarithmic ? 10 * at : at + step) ticks.push(at);
    return { ticks, x: (cost) => left + share(cost) * (right - left) };
  }

  function draw() {
    const { cost, points } = problem.selectedOptions[0].dataset;
    const column = height.selectedIndex ? 1 : 2;
    const curves = JSON.parse(points).map((rows) =>
      rows.filter((row) => row[column] !== null).map((row) => [row[0], row[column] / 100]));
    const tol = column === 2 && box.dataset.tol ? [Math.log10(box.dataset.tol)] : [];
    const logs = [...curves.flat().map(([, log]) => log).filter((log) => log > ZERO), ...tol];
    if (!logs.length) logs.push(0);
    const [low, high] = [Math.floor(Math.min(...logs) - 0.3), Math.ceil(Math.max(...logs))];
    const width = Math.max(280, Math.min(box.clientWidth, 800));
    const [left, right, top, bottom] = [52, width - 24, 10, 300];
    const y = (log) => bottom - (Math.max(log, low) - low) / (high - low) * (bottom - top);
    const { ticks, x } = costAxis(curves, left, right);
    svg.setAttribute("viewBox", `0 0 ${width} ${bottom + 44}`);
    svg.replaceChildren();
    for (let power = high; power >= low; power -= Math.ceil((high - low) / 8)) {
      add("line", { x1: left, x2: right, y1: y(power), y2: y(power) });
      add("text", { x: left - 6, y: y(power) + 4, "text-anchor": "end" }, power ? `1e${power}` : "1");
    }
    for (const tick of ticks) {
      add("line", { x1: x(tick), x2: x(tick), y1: top, y2: bottom });
      add("text", { x: x(tick), y: bottom + 18, "text-anchor": "middle" }, tick);
    }
    add("text", { x: (left + right) / 2, y: bottom + 38, "text-anchor": "middle" }, cost);
    for (const log of tol) add("path", { d: `M${left} ${y(log)}H${right}`, stroke: "#565f6a" });
    curves.forEach((rows, index) => {
      if (!rows.length) return;
      const places = rows.map(([spent, log]) => [x(spent), y(log)]);
      add("polyline", { points: places.join(" "), ...pens[index] });
      add("circle", { cx: places.at(-1)[0], cy: places.at(-1)[1], r: 3, fill: pens[index].stroke });
    });
  }

  box.addEventListener("change", draw);
  addEventListener("resize", draw);
  draw();
}

document.querySelectorAll("#duel").forEach(setUpDuel);
document.querySelectorAll("#descent").forEach(setUpDescent);
