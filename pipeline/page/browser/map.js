// The map: the stations, and the ground under each contact that the timeline has in sight.

const MAP_LABEL_PX = 11;
const CLEAR_ARCS = 200; // more are drawn thinner and paler, so that the map shows where they are dense
const MAP_DELAY_MS = 120; // the map waits for a pause in zooming, which keeps the timeline smooth

class WorldMap {
  constructor() {
    this.container = byId("map");
    this.sites = records(DATA.map.sites);
    const [west, east, south, north] = DATA.map.extent;
    this.plot = barePlot({
      x_range: new Bokeh.Range1d({ start: west, end: east, bounds: [-180, 180] }),
      y_range: new Bokeh.Range1d({ start: south, end: north, bounds: [-90, 90] }),
      background_fill_color: COLOUR.sea,
    });
    addNavigation(this.plot, "both", { ctrl: true }); // the wheel alone scrolls the page

    const add = (...glyph) => addGlyph(this.plot, ...glyph);
    add("patches", "land", ["xs", "ys"], { fill_color: COLOUR.land, line_color: null })(DATA.map.land);
    const lines = ["xs", "ys", "line_color"];
    this.fillTracks = add("multi_line", "tracks", lines, { line_width: 0.7, line_alpha: 0.25 });
    this.fillArcs = add("multi_line", "arcs", [...lines, "line_width", "line_alpha"], { line_cap: "round" });
    const dot = { marker: "circle", size: 8, fill_color: COLOUR.ink, line_color: "white", line_width: 1.5 };
    add("scatter", "sites", ["x", "y"], dot)(this.sites);
    this.fillNames = add("text", "sites' names", ["x", "y", "text", "x_offset", "y_offset"], {
      text_color: COLOUR.ink,
      text_font: FONT,
      text_font_size: `${MAP_LABEL_PX}px`,
      text_baseline: "middle",
      background_fill_color: "white",
      background_fill_alpha: 0.7,
    });

    let waiting;
    view.follow(() => {
      clearTimeout(waiting);
      waiting = setTimeout(() => this.draw(), MAP_DELAY_MS);
    });
    clearTimeout(waiting);
    this.draw();
    for (const range of [this.plot.x_range, this.plot.y_range]) range.change.connect(() => this.nameSites());
    new ResizeObserver(() => this.nameSites()).observe(this.container);
    addTooltip(this.container, (point) => this.describe(point));
  }

  /** The part in sight of a path whose points are evenly spaced from `start` to `end`, broken at the date line. */
  line([lons, lats], { start, end, satellite }) {
    const stepMs = (end - start) / (lons.length - 1);
    const first = Math.max(Math.floor((view.time.start - start) / stepMs), 0);
    const last = Math.min(Math.ceil((view.time.end - start) / stepMs), lons.length - 1);
    const xs = [];
    const ys = [];
    for (let point = first; point <= last; point++) {
      if (Math.abs(lons[point] - xs.at(-1)) > 180) {
        xs.push(NaN);
        ys.push(NaN);
      }
      xs.push(lons[point] ?? NaN);
      ys.push(lats[point] ?? NaN);
    }
    return { xs, ys, line_color: satelliteColour(satellite) };
  }

  draw() {
    const { tracks, arcs } = DATA.map;
    const wholeTrack = (track, satellite) => (track ? [this.line(track, { ...WHOLE_PLAN, satellite })] : []);
    this.fillTracks(tracks.flatMap(wholeTrack));

    const inSight = [...arcs.keys()].filter((position) => arcs[position] && view.shows(PLAN.contacts[position]));
    const line_width = inSight.length > CLEAR_ARCS ? 1 : 2;
    const line_alpha = Math.min(Math.sqrt(CLEAR_ARCS / inSight.length) + 0.1, 0.9);
    const behind = [];
    const inFront = [];
    for (const position of inSight) {
      const contact = PLAN.contacts[position];
      const line = this.line(arcs[position], contact);
      if (!FEW_SATELLITES && contact.satellite === view.satellite) inFront.push({ ...line, line_width: 2, line_alpha: 1 });
      else behind.push({ ...line, line_width, line_alpha });
    }
    this.fillArcs([...behind, ...inFront]);
    const shown = arcs.length ? `The ground under the ${format.count(inSight.length, "contact")} in the timeline's span. ` : "";
    byId("map-hint").textContent = `${shown}Hold Ctrl and scroll to zoom.`;
  }

  pixel({ x, y }) {
    const { x_range, y_range } = this.plot;
    return {
      x: ((x - x_range.start) / (x_range.end - x_range.start)) * this.container.clientWidth,
      y: ((y_range.end - y) / (y_range.end - y_range.start)) * this.container.clientHeight,
    };
  }

  /** Write each station's name right of it, or else left, below or above, unless it would cover another name or station. */
  nameSites() {
    const gap = 7; // clear of the dot
    const taken = this.sites.map((site) => this.pixel(site)).map(({ x, y }) => ({ left: x - 3, right: x + 3, y }));
    const names = [];
    for (const site of this.sites) {
      const { x, y } = this.pixel(site);
      const text = format.station(site);
      const width = textWidth(text, MAP_LABEL_PX);
      const offsets = [[gap, 0], [-gap - width, 0], [-width / 2, 2 * gap], [-width / 2, -2 * gap]];
      for (const [x_offset, y_offset] of offsets) {
        const box = { left: x + x_offset, right: x + x_offset + width, y: y + y_offset };
        const covers = (other) =>
          other.left < box.right && box.left < other.right && Math.abs(other.y - box.y) < MAP_LABEL_PX;
        if (box.left < 0 || box.right > this.container.clientWidth || taken.some(covers)) continue;
        taken.push(box);
        names.push({ ...site, text, x_offset, y_offset });
        break;
      }
    }
    this.fillNames(names);
  }

  describe(point) {
    const distance = (site) => Math.hypot(this.pixel(site).x - point.x, this.pixel(site).y - point.y);
    const site = this.sites.reduce((nearest, other) => (distance(other) < distance(nearest) ? other : nearest));
    if (distance(site) > 10) return null;
    const contacts = PLAN.contacts.filter((contact) => contact.station === site.station);
    const degrees = (angle, positive, negative) => `${Math.abs(angle).toFixed(1)}° ${angle < 0 ? negative : positive}`;
    return {
      title: format.station(site),
      facts: {
        At: `${degrees(site.y, "N", "S")}, ${degrees(site.x, "E", "W")}`,
        Receives: format.data(contacts.reduce((sum, contact) => sum + contact.data_mbit, 0)),
        In: format.count(contacts.length, "contact"),
      },
    };
  }
}
