// The battery and the recorder, on the timeline's time axis. Each is drawn as a share of its capacity.

// `danger` is the direction in which a level nears its limit. A recorder's level `holds` between its points, unless data flows.
const LEVELS = [
  { name: "Battery", table: "charge", capacity: "battery_wh", unit: "Wh", holds: false, danger: -1, worst: "Lowest" },
  { name: "Recorder", table: "storage", capacity: "storage_gbit", unit: "Gbit", holds: !DATA.flows, danger: 1, worst: "Fullest" },
].filter((level) => PLAN[level.table].length);

const BAND_STEP_PX = 3; // the band of a large fleet is worked out at points this far apart
const WORST_SPAN_MS = 2 * 3600e3; // a little more than a low orbit, which shows how a level came to its worst

/** The position of the last point at or before a time, or 0 if there is none. */
function lastUpTo(points, time) {
  let low = 0;
  let high = points.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (points[middle].time <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** Make a step of the band hold a share. */
function widen(step, share) {
  step.y1 = Math.min(step.y1, share);
  step.y2 = Math.max(step.y2, share);
}

class LevelChart {
  constructor(level) {
    this.level = level;
    this.pointsOf = lookupBy(PLAN[level.table], "satellite");
    this.satellites = [...PLAN.satellites.keys()].filter((satellite) => this.pointsOf(satellite).length);
    this.eclipsesOf = lookupBy(PLAN.eclipses, "satellite");
    this.contactsOf = lookupBy(PLAN.contacts, "satellite");

    const chart = byId("levels").appendChild(element("div", "", { className: "chart" }));
    const scale = chart.appendChild(element("div", "", { className: "scale" }));
    this.caption = element("b");
    this.worst = element("button", "", { className: "link", title: "Zoom to that moment" });
    scale.append(element("span", "full"), this.caption, this.worst, element("span", "empty"));
    this.container = chart.appendChild(element("div", "", { className: "plot", id: level.table }));

    const plot = timePlot({ y_range: new Bokeh.Range1d({ start: -0.08, end: 1.08 }) }); // room for the lines at the limits
    addTimeGrid(plot, this.container);
    for (const location of [0, 1]) {
      plot.add_layout(new Bokeh.Span({ location, dimension: "width", line_color: COLOUR.others, level: "underlay" }));
    }
    const add = (glyph, part, columns, style) => addGlyph(plot, glyph, `${level.table} ${part}`, columns, style);
    this.fill = {
      band: add("varea", "band", ["x", "y1", "y2"], { fill_color: COLOUR.others, fill_alpha: 0.5 }),
      eclipses: add("quad", "eclipses", BAR, { line_color: null, ...LAYERS.eclipses.style }),
      contacts: add("quad", "contacts", [...BAR, "fill_color"], { line_color: null, fill_alpha: 0.3 }),
      lines: add("multi_line", "lines", ["xs", "ys", "line_color", "line_width", "line_alpha"], { line_join: "round" }),
    };
    addTooltip(this.container, (point) => this.describe(point));
    this.plot = plot;
  }

  followView() {
    view.followChoice(() => {
      const capacity = this.capacity(view.satellite);
      const size = capacity === null ? "no limit" : `${format.number(capacity)}\u00a0${this.level.unit}`;
      this.caption.textContent = `${this.level.name}, ${size}`;
      const worst = PLAN[`worst_${this.level.table}`].find((row) => row.satellite === view.satellite);
      this.worst.textContent = worst ? `${this.level.worst}: ${worst.amount.replace(/(?<=\d) /g, "\u00a0")}` : "";
      this.worst.onclick = () => view.zoomTo(worst.time, Math.min(view.span(), WORST_SPAN_MS));
    });
    view.follow(() => this.draw());
    new ResizeObserver(() => this.draw()).observe(this.container);
  }

  capacity(satellite) {
    return PLAN.satellites[satellite][this.level.capacity];
  }

  /** The level at a time between two points. It either holds or changes evenly. */
  levelAt(time, before, after) {
    if (this.level.holds || !after) return before.value;
    const progress = (time - before.time) / (after.time - before.time);
    return before.value + progress * (after.value - before.value);
  }

  draw() {
    const chosen = view.satellite;
    const fitted = this.satellites.includes(chosen);
    const pixelMs = view.span() / Math.max(this.container.clientWidth, 1);
    const stripe = (item) => ({ left: item.start, right: Math.max(item.end, item.start + pixelMs), top: 1, bottom: 0 });
    const inSight = (items) => items.filter((item) => view.shows(item)).map(stripe);
    const others = FEW_SATELLITES ? this.satellites.filter((satellite) => satellite !== chosen) : [];
    this.fill.band(FEW_SATELLITES ? [] : this.band(BAND_STEP_PX * pixelMs));
    this.fill.eclipses(inSight(this.eclipsesOf(chosen)));
    this.fill.contacts(inSight(this.contactsOf(chosen)).map((bar) => ({ ...bar, fill_color: satelliteColour(chosen) })));
    this.fill.lines([...others, ...(fitted ? [chosen] : [])].map((satellite) => this.line(satellite)));
  }

  line(satellite) {
    const points = this.pointsOf(satellite);
    const inSight = points.slice(lastUpTo(points, view.time.start), lastUpTo(points, view.time.end) + 2);
    const xs = [];
    const ys = [];
    for (const point of [...inSight, { time: WHOLE_PLAN.end, value: inSight.at(-1).value }]) {
      if (this.level.holds && ys.length) {
        xs.push(point.time);
        ys.push(ys.at(-1));
      }
      xs.push(point.time);
      ys.push(point.value / this.capacity(satellite));
    }
    const chosen = satellite === view.satellite;
    return { xs, ys, line_color: satelliteColour(satellite), line_width: chosen ? 2 : 1, line_alpha: chosen ? 1 : 0.3 };
  }

  /** The lowest and the highest level in the fleet, along the time in sight. */
  band(stepMs) {
    const edge = [];
    for (let x = view.time.start; x < view.time.end + stepMs; x += stepMs) edge.push({ x, y1: 1, y2: 0 });
    for (const satellite of this.satellites) {
      const points = this.pointsOf(satellite);
      const capacity = this.capacity(satellite);
      let position = lastUpTo(points, view.time.start);
      for (const step of edge) {
        // The points passed since the last step count too, so that a brief peak is not missed.
        while (position + 1 < points.length && points[position + 1].time <= step.x) {
          position++;
          widen(step, points[position].value / capacity);
        }
        widen(step, this.levelAt(step.x, points[position], points[position + 1]) / capacity);
      }
    }
    return edge;
  }

  /** The moment near a time at which the chosen satellite's level is nearest its limit. A pixel can hide a deep dip. */
  worstNear(time) {
    const points = this.pointsOf(view.satellite);
    const reachMs = (REACH_PX * view.span()) / this.container.clientWidth;
    const position = lastUpTo(points, time);
    const here = { time, value: this.levelAt(time, points[position], points[position + 1]) };
    const near = points.slice(lastUpTo(points, time - reachMs), lastUpTo(points, time + reachMs) + 1);
    const isWorse = (point, worst) => this.level.danger * (point.value - worst.value) > 0;
    return near.filter((point) => point.time >= time - reachMs).reduce((worst, point) => (isWorse(point, worst) ? point : worst), here);
  }

  /** A number to three digits, rounded towards the limit so that it never overstates the margin. */
  cautious(value) {
    const roundingMode = this.level.danger > 0 ? "ceil" : "floor";
    return Number(value.toPrecision(12)).toLocaleString("en-US", { maximumSignificantDigits: 3, roundingMode });
  }

  describe({ x }) {
    if (!this.satellites.includes(view.satellite)) return null;
    const { time, value } = this.worstNear(timeAt(this.container, x));
    const share = value / this.capacity(view.satellite);
    const current = (items) => items.find((item) => item.start <= time && time < item.end);
    const contact = current(this.contactsOf(view.satellite));
    return {
      title: format.satellite(view),
      facts: {
        At: `${format.time(time)} UTC`,
        [this.level.name]: `${this.cautious(value)} ${this.level.unit}, ${this.cautious(100 * share)} % full`,
        Sun: current(this.eclipsesOf(view.satellite)) && "eclipsed",
        "In contact with": contact && format.antenna(contact),
      },
    };
  }
}

/** Make a chart for each level that the plan limits, and choose the satellite that comes nearest to a limit. */
function levelCharts() {
  if (!LEVELS.length) return [];
  byId("levels").hidden = false;
  const charts = LEVELS.map((level) => new LevelChart(level));
  const menu = byId("satellite");
  for (const { name } of PLAN.satellites) menu.append(element("option", name));
  menu.onchange = () => view.choose(menu.selectedIndex);
  view.choose(DATA.most_strained);
  view.followChoice(() => {
    menu.selectedIndex = view.satellite;
    fillLegend(byId("levels-legend"), [
      ["Its contacts", `${satelliteColour(view.satellite)}4d`],
      ...(PLAN.eclipses.length ? [["Its eclipses", "eclipse"]] : []),
      ...(FEW_SATELLITES ? [] : [["Range of all satellites", "others"]]),
    ]);
  });
  for (const chart of charts) chart.followView();
  return charts;
}
