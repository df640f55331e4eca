// Bars of what the receiver hears, above a table of the powers that make them. It runs inside
// sliders.html, and uses its functions.
const NOISE = "#a6a6a6", POWERS = ["12", "21", "U1", "U2"];
const TABLE = BOTTOM + 47, ROW = 15; // where the table's first row stands, and a row's height

// One scale for every stop, so that a bar moves only when its power does.
const reach = 1.05 * Math.max(...data.panels.flatMap(({ stops }) => stops).flatMap(
  ({ fresh, level }) => [...level, ...fresh.map((heard) => 1 + heard)]));
const up = (power) => BOTTOM - (power / reach) * SIDE;

function bar(state, left, width) {
  const floor = 1 + state.fresh;
  const layer = (name, from, to, colour) =>
    box(left + 0.1 * width, up(to), 0.8 * width, up(from) - up(to), colour, `${name}: ${short(to - from)}`);
  const column = POWERS.map((index, row) => {
    const power = state[`p${index}`];
    return text(left + width / 2, TABLE + row * ROW, power ? power.toFixed(2) : "0", `p${index}`);
  });
  return `<g class="state">${layer("Noise", 0, 1, NOISE)}${layer("Fresh", 1, floor, data.colours.fresh)}
    ${layer("Common", floor, floor + state.common, data.colours.common)}
    <path d="M${left} ${up(state.level)}h${width}" stroke="currentColor" stroke-width="1.6"
      stroke-dasharray="4 2"/>${column.join("")}</g>`;
}

function picture({ title, label, gains }, states) {
  const width = SIDE / gains.length;
  const bars = states.map((state, k) => bar(state, LEFT + k * width, width));
  const heads = POWERS.map((index, row) => text(LEFT - 30, TABLE + row * ROW, sub("p", index), "start"));
  const spoken = states.map((state, k) =>
    `${label} of ${gains[k]}: ${POWERS.map((index) => `p${index} ${state[`p${index}`]}`).join(", ")}.`);
  const xTicks = gains.map((gain, k) => [(k + 0.5) / gains.length, gain]);
  const yTicks = Array.from({ length: Math.ceil(reach) }, (_, power) => [power / reach, power]);
  return panel(title, `${title}. ${spoken.join(" ")}`, label, "Power heard, A", xTicks, yTicks,
    [...bars, ...heads].join(""), TABLE + POWERS.length * ROW - 8);
}

function key() {
  const entry = (mark, words) => `<span style="white-space: nowrap">${mark} ${words}</span>`;
  const square = (colour) => `<span style="color: ${colour}" aria-hidden="true">■</span>`;
  return [
    entry(square(NOISE), "Noise"), entry(square(data.colours.fresh), "Fresh power"),
    entry(square(data.colours.common), "Common power"), entry("<b>- -</b>", "Level A*"),
  ].join(" &ensp; ");
}

function draw(stop) {
  const states = data.panels.map(({ gains, stops }) => gains.map((_, k) =>
    Object.fromEntries(Object.entries(stops[stop]).map(([name, values]) => [name, values[k]]))));
  const filled = states.flat().filter((state) => state.common > 0).length;
  part("status").innerHTML = `Common power is on in ${filled} of the ${states.flat().length} states.`;
  part("panels").innerHTML = data.panels.map((each, k) => picture(each, states[k])).join("") +
    `<p style="grid-column: 1 / -1">${key()}</p>`;
}

start(draw, [{
  name: "price", output: "lambda1", stops: data.prices.map((price) => price.toFixed(2)), first: data.first,
  label: `With λ<sub>2</sub> = ${data.lambda2} and β = ${data.beta}, move user 1's price: λ<sub>1</sub> = `,
}]);
