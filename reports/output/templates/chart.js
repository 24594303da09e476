// A line chart in SVG, drawn at the width that it is shown in, so its text stays readable.

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.append(...children);
  return made;
}

function extent(arrays) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of arrays) {
    for (const value of values) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return [low, high];
}

function ticks([low, high], about) {
  const rough = (high - low) / about;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(10)));
}

function pathData(xs, ys, toX, toY) {
  let data = "";
  ys.forEach((y, index) => {
    if (Number.isNaN(y)) return;
    const command = index === 0 || Number.isNaN(ys[index - 1]) ? "M" : "L";
    data += `${command}${toX(xs[index]).toFixed(1)} ${toY(y).toFixed(1)}`;
  });
  return data;
}

// Each line has x and y values, and the attributes of its path.
function chart(lines, { width, height, xRange, xLabel, yLabel }) {
  const [left, top] = [52, 10];
  const [inner, tall] = [width - left - 16, height - top - 40];
  const [low, high] = extent([[0], ...lines.map((line) => line.y)]);
  const pad = 0.04 * (high - low) || 1;
  const yRange = [low < 0 ? low - pad : 0, high + pad];
  const toX = (x) => (inner * (x - xRange[0])) / (xRange[1] - xRange[0]);
  const toY = (y) => (tall * (yRange[1] - y)) / (yRange[1] - yRange[0]);

  const plot = shape("g", { transform: `translate(${left} ${top})`, "text-anchor": "middle" });
  for (const x of ticks(xRange, inner / 80)) {
    plot.append(shape("path", { d: `M${toX(x)} 0V${tall}`, stroke: "#e8e8e8" }));
    plot.append(shape("text", { x: toX(x), y: tall + 16 }, x));
  }
  for (const y of ticks(yRange, tall / 32)) {
    plot.append(shape("path", { d: `M0 ${toY(y)}H${inner}`, stroke: y ? "#e8e8e8" : "#999" }));
    plot.append(shape("text", { x: -6, y: toY(y) + 4, "text-anchor": "end" }, y));
  }
  plot.append(shape("text", { x: inner / 2, y: tall + 34 }, xLabel));
  plot.append(shape("text", { transform: `translate(-40 ${tall / 2}) rotate(-90)` }, yLabel));
  // A nested svg clips the lines to the chosen range.
  const paths = lines.map(({ x, y, title, attributes }) =>
    shape("path", { d: pathData(x, y, toX, toY), ...attributes }, shape("title", {}, title)));
  plot.append(shape("svg", { width: inner, height: tall }, ...paths));
  const description = `${yLabel} against ${xLabel}`;
  return shape("svg", { width, height, role: "img", "aria-label": description }, plot);
}
