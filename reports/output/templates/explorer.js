// Lets the reader tick runs and see their trajectories overlaid.

function unpack([low, step, base64], gap) {
  const bytes = new DataView(Uint8Array.from(atob(base64), (c) => c.charCodeAt(0)).buffer);
  return Array.from({ length: bytes.byteLength / 2 }, (_, index) => {
    const steps = bytes.getUint16(2 * index, true);
    return steps === gap ? NaN : low + step * steps;
  });
}

function startExplorer(box, { runs, dashes, gap, speedUnit }) {
  const field = (name) => box.querySelector(`[name=${name}]`);
  const charts = box.querySelector(".charts");
  const chosen = new Set(runs.filter((run) => run.chosen));
  const verdict = (run) => (run.valid ? "" : element("em", {}, ` ${run.verdict}`));
  const stroke = (run) => ({
    stroke: run.colour,
    "stroke-width": 2,
    "stroke-dasharray": dashes[[...chosen].indexOf(run) % dashes.length].map((d) => 2 * d).join(" "),
  });
  const limitStroke = { stroke: "#222", "stroke-width": 0.8 };
  const capStroke = (colour) => ({ stroke: colour, "stroke-width": 1.5, "stroke-dasharray": "1.5 3" });

  function listChoices() {
    const listed = runs.filter((run) => run.problem === field("problem").value
      && matches(`${run.label} ${run.verdict}`.toLowerCase(), field("filter").value));
    box.querySelector(".choices").replaceChildren(...listed.map((run) => {
      const tick = element("input", { type: "checkbox", checked: chosen.has(run) });
      tick.onchange = () => {
        if (tick.checked) chosen.add(run); else chosen.delete(run);
        listTrains();
      };
      const name = element("span", {}, run.label, verdict(run));
      name.dataset.mark = run.symbol;
      name.style.setProperty("--mark", run.colour);
      return element("label", {}, tick, name);
    }));
  }

  function listTrains() {
    const before = field("train").length > 1 ? field("train").value : null;
    const names = [...new Set([...chosen].flatMap((run) => run.trains.map(({ name }) => name)))];
    const options = names.map((name) => new Option(name, name));
    field("train").replaceChildren(new Option("All trains", ""), ...options);
    // The last train is the one that the others hold up, so it is shown first.
    field("train").value = ["", ...names].includes(before) ? before : names.at(-1) ?? "";
    draw();
  }

  function linesOf(curve, strokeOf) {
    return [...chosen].flatMap((run) => run.trains
      .filter(({ name, curves }) => curves[curve] && ["", name].includes(field("train").value))
      .map(({ name, curves }) => ({
        x: unpack(curves[field("axis").value], gap),
        y: unpack(curves[curve], gap),
        title: `${run.label}: ${name}`,
        attributes: { class: curve, ...strokeOf(run) },
      })));
  }

  function key(attributes, ...text) {
    const sample = shape("svg", { width: 36, height: 8 }, shape("path", { d: "M0 4H36", ...attributes }));
    return element("li", {}, sample, element("span", {}, ...text));
  }

  function draw() {
    const legend = box.querySelector(".legend");
    const speeds = linesOf("speed", stroke);
    if (!speeds.length) {
      charts.replaceChildren(element("p", {}, "Tick a run to see it here."));
      legend.replaceChildren();
      return;
    }
    const [first, last] = extent(speeds.map(({ x }) => x));
    const whole = [first, Math.max(last, first + 1)];
    const asked = ["from", "to"].map((name, end) => {
      field(name).placeholder = whole[end].toFixed(0);
      return field(name).value === "" ? whole[end] : field(name).valueAsNumber;
    });
    const frame = {
      width: charts.clientWidth,
      xRange: asked[1] - asked[0] > 1e-3 ? asked : whole,
      xLabel: field("axis").selectedOptions[0].text,
    };
    const caps = linesOf("cap", (run) => capStroke(run.colour));
    const limits = linesOf("limit", () => limitStroke);
    charts.replaceChildren(
      chart([...limits, ...caps, ...speeds], { ...frame, height: 270, yLabel: `Speed [${speedUnit}]` }),
      chart(linesOf("force", stroke), { ...frame, height: 190, yLabel: "Force [kN]" }),
    );
    legend.replaceChildren(
      ...[...chosen].map((run) => key(stroke(run), `${run.label} on ${run.problem}`, verdict(run))),
      key(limitStroke, "Speed limit"),
      ...(caps.length ? [key(capStroke("#555"), "Speed allowed by the signals")] : []),
    );
  }

  const problems = new Set(runs.map((run) => run.problem));
  field("problem").append(...[...problems].map((name) => new Option(name, name)));
  field("problem").onchange = field("filter").oninput = listChoices;
  field("train").onchange = field("from").oninput = field("to").oninput = draw;
  field("axis").onchange = () => { field("from").value = field("to").value = ""; draw(); };
  field("clear").onclick = () => { chosen.clear(); listChoices(); listTrains(); };
  addEventListener("resize", draw);
  box.hidden = false;
  listChoices();
  listTrains();
}

const packedRuns = document.getElementById("trajectories");
if (packedRuns) startExplorer(document.querySelector(".explorer"), JSON.parse(packedRuns.textContent));
