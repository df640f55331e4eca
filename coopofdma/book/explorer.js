// The rate region and three maps of power. It runs inside sliders.html, and uses its functions.
const OFF = "#bdbdbd";

function region({ mu, rates }) {
  const reach = 1.2 * Math.max(...data.regions.flat(2));
  const place = ([r1, r2]) => [LEFT + (r1 / reach) * SIDE, BOTTOM - (r2 / reach) * SIDE];
  const curves = [
    ["cooperation", 'stroke="#0072b2" stroke-width="2"'],
    ["no cooperation", 'stroke="currentColor" stroke-dasharray="4 3"'],
  ].map(([name, stroke], k) =>
    `<path d="M${data.regions[k].map(place).join("L")}M${LEFT} ${214 + 15 * k}h20" fill="none" ${stroke}/>` +
    text(LEFT + 26, 218 + 15 * k, name, "start"));
  const [x, y] = place(rates);
  // The tangent runs each way as far as the frame, so that it parts from the curve.
  const ends = [1, -1].map((way) => {
    const room = way > 0 ? [LEFT + SIDE - x, BOTTOM + 3 - y] : [x - LEFT + 3, y - TOP];
    const length = way * Math.min(room[0] / mu[1], room[1] / mu[0]);
    return [x + length * mu[1], y + length * mu[0]];
  });
  const step = Number((reach / 2.5).toPrecision(1));
  const ticks = [0, step, 2 * step].filter((r) => r <= reach).map((r) => [r / reach, r]);
  return panel("Rate region", "The rate region, with the chosen point and its tangent",
    `${sub("R", 1)} (bits per use)`, `${sub("R", 2)} (bits per use)`, ticks, ticks,
    `${curves.join("")}<path id="explorer-tangent" d="M${ends.join("L")}" stroke="#d55e00" stroke-width="1.8"/>
     <circle id="explorer-point" cx="${x}" cy="${y}" r="4.5" fill="#d55e00"/>`);
}

function powerMap(index, task, powers, most) {
  const gains = data.interUser, cell = SIDE / gains.length, shades = data.colours.length;
  const colour = (p) => (p > 0 ? data.colours[Math.round((p / most) * (shades - 1))] : OFF);
  const cells = powers.flatMap((column, i) => column.map((p, j) =>
    box(LEFT + i * cell, BOTTOM - (j + 1) * cell, cell, cell, colour(p),
      `s12 = ${short(gains[i])}, s21 = ${short(gains[j])}: p${index} = ${p}`)));
  const key = box(LEFT, 210, 14, 9, OFF) + text(LEFT + 7, 233, "off") + (most === 0 ? "" :
    data.colours.map((c, k) => box(LEFT + 28 + (k * 112) / shades, 210, 112 / shades, 9, c)).join("") +
    text(LEFT + 28, 233, 0) + text(LEFT + 84, 233, "power") + text(LEFT + 140, 233, short(most)));
  const ticks = [0, gains.length - 1].map((k) => [(k + 0.5) / gains.length, gains[k]]);
  return panel(`${sub("p", index)}: ${task}`, `The power p${index} over the inter-user gains`,
    sub("s", 12), sub("s", 21), ticks, ticks, cells.join("") + key);
}

function draw(priority, gain) {
  const stop = data.stops[priority];
  const maps = [stop.p12, stop.p21, stop.pu1].map((byGain) => byGain[gain]);
  const most = Math.max(...maps.flat(2));
  part("status").innerHTML =
    stop.rates.map((r, k) => `R<sub>${k + 1}</sub> = ${r.toPrecision(4)}`).join(", ") + " bits per use";
  part("panels").innerHTML = region(stop) + powerMap("12", "user 1 to 2", maps[0], most) +
    powerMap("21", "user 2 to 1", maps[1], most) + powerMap("U1", "common", maps[2], most);
}

const middle = (stops) => Math.floor(stops.length / 2);
start(draw, [
  {
    name: "priority", output: "mu", label: "Priorities (μ<sub>1</sub>, μ<sub>2</sub>)",
    stops: data.stops.map(({ mu }) => `(${mu.map((m) => m.toFixed(2)).join(", ")})`),
    first: middle(data.stops),
  },
  {
    name: "gain", output: "direct", label: "Both direct gains",
    stops: data.direct.map(short), first: middle(data.direct),
  },
]);
