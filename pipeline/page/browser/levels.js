// The battery and the recorder, on the timeline's time axis. Each is drawn as a share of its capacity.

const LEVELS = [
  { name: "Battery", table: "charge", capacity: "battery_wh", unit: "Wh", holds: false, strain: (share) => 1 - share },
  { name: "Recorder", table: "storage", capacity: "storage_gbit", unit: "Gbit", holds: true, strain: (share) => share },
].filter((level) => PLAN[level.table].length);

const BAND_STEP_PX = 3; // the band of a large fleet is worked out at points this far apart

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
    scale.append(element("span", "full"), this.caption, element("span", "empty"));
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
    view.follow(() => this.draw());
    new ResizeObserver(() => this.draw()).observe(this.container);
  }

  capacity(satellite) {
    return PLAN.satellites[satellite][this.level.capacity];
  }

  /** A satellite's level at a time, as a share. A battery's changes evenly between points, and a recorder's holds. */
  shareAt(satellite, time) {
    const points = this.pointsOf(satellite);
    const position = lastUpTo(points, time);
    const before = points[position];
    const after = points[position + 1];
    if (this.level.holds || !after || time < before.time) return before.value / this.capacity(satellite);
    const progress = (time - before.time) / (after.time - before.time);
    return (before.value + progress * (after.value - before.value)) / this.capacity(satellite);
  }

  /** The satellite that comes nearest to the limit. */
  mostStrained() {
    const strain = (point) => this.level.strain(point.value / this.capacity(point.satellite));
    return PLAN[this.level.table].reduce((worst, point) => (strain(point) > strain(worst) ? point : worst)).satellite;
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
    const size = fitted ? `${format.number(this.capacity(chosen))}\u00a0${this.level.unit}` : "no limit";
    this.caption.textContent = `${this.level.name}, ${size}`;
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
    for (let x = view.time.start; x < view.time.end + stepMs; x += stepMs) {
      const shares = this.satellites.map((satellite) => this.shareAt(satellite, x));
      edge.push({ x, y1: Math.min(...shares), y2: Math.max(...shares) });
    }
    return edge;
  }

  describe({ x }) {
    if (!this.satellites.includes(view.satellite)) return null;
    const time = timeAt(this.container, x);
    const share = this.shareAt(view.satellite, time);
    const amount = `${format.number(share * this.capacity(view.satellite))} ${this.level.unit}`;
    const current = (items) => items.find((item) => item.start <= time && time < item.end);
    const contact = current(this.contactsOf(view.satellite));
    return {
      title: format.satellite(view),
      facts: {
        At: `${format.time(time)} UTC`,
        [this.level.name]: `${amount}, ${Math.round(100 * share)} % full`,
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
  view.choose(charts[0].mostStrained());
  view.follow(() => {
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
