// The timeline. Bokeh is given only the bars in sight, so a long plan zooms as smoothly as a short one.

const ROW_PX = { least: 17, most: 46, all: 442 }; // a name needs the least; beyond `all`, the rows scroll
const AXIS_PX = parseInt(css("axis-height"));
const TASK_PX = 3; // tasks take the place of contacts once a typical one is this wide
const OPEN_SHARE = 0.1; // so do they once the contact that is open fills this share of the width
const MARK_PX = 9; // the least width of the frame around a task that is marked
const LABEL_PX = 11;

class Timeline {
  constructor() {
    this.container = byId("timeline");
    this.names = byId("rows");
    const durations = Float64Array.from(PLAN.sent, (task) => task.end - task.start).sort();
    this.typicalTaskMs = durations[durations.length >> 1] ?? 0;
    this.piecesOf = lookupBy(PLAN.sent, "task");

    this.plot = timePlot({ y_range: new Bokeh.Range1d({ start: 1, end: 0 }), min_border_top: AXIS_PX });
    this.addAxis();
    this.fill = {};
    for (const [name, { style }] of Object.entries(LAYERS)) {
      const columns = style ? BAR : [...BAR, "fill_color"];
      this.fill[name] = addGlyph(this.plot, "quad", name, columns, { line_color: null, ...style });
    }
    this.fill.marks = addGlyph(this.plot, "quad", "marks", BAR, { fill_color: null, line_color: COLOUR.ink, line_width: 2.5 });
    this.fill.labels = addGlyph(this.plot, "text", "labels", ["x", "y", "text"], {
      text_color: "white",
      text_font: FONT,
      text_font_size: `${LABEL_PX}px`,
      text_align: "center",
      text_baseline: "middle",
    });

    this.showBy("antenna");
    view.follow(() => this.draw());
    view.followChoice(() => this.explainColours());
    this.names.addEventListener("scroll", () => this.draw());
    new ResizeObserver(() => this.draw()).observe(this.container);
    addTooltip(this.container, (point) => this.describe(point));
    this.addControls();
  }

  addAxis() {
    const formatter = new Bokeh.DatetimeTickFormatter({
      ...{ milliseconds: "%T.%3N", seconds: "%T", minsec: "%T", minutes: "%R", hourmin: "%R", hours: "%R" },
      ...{ days: "%d %b", months: "%d %b", years: "%d %b", strip_leading_zeros: false },
    });
    const axis = new Bokeh.DatetimeAxis({
      ticker: addTimeGrid(this.plot, this.container),
      formatter,
      axis_line_color: COLOUR.others,
      major_tick_line_color: COLOUR.others,
      major_tick_in: 0,
      major_label_text_color: COLOUR.muted,
      major_label_text_font: FONT,
      major_label_text_font_size: "11px",
    });
    this.plot.add_layout(axis, "above");
  }

  addControls() {
    const zoomBy = (factor) => view.zoomTo(view.time.start + view.span() / 2, view.span() * factor);
    byId("zoom-in").onclick = () => zoomBy(1 / 3);
    byId("zoom-out").onclick = () => zoomBy(3);
    byId("zoom-all").onclick = () => zoomBy(Infinity);
    for (const button of document.querySelectorAll("[data-view]")) {
      button.onclick = () => this.showBy(button.dataset.view);
    }

    let pressed = null;
    this.container.addEventListener("pointerdown", (event) => (pressed = event));
    this.container.addEventListener("click", (event) => {
      const dragged = pressed && Math.abs(event.clientX - pressed.clientX) > REACH_PX;
      const hit = dragged ? null : this.itemAt(pointerIn(this.container, event));
      if (hit?.layer === "contacts") this.open(hit.item);
      else if (hit?.layer === "tasks") this.open(PLAN.contacts[hit.item.contact], hit.item);
    });
  }

  /** Lay out a row for each "antenna" or each "satellite". */
  showBy(kind) {
    this.kind = kind;
    this.rows = rowsBy(kind);
    const total = Math.max(this.rows.length, 1);
    this.rowPx = Math.min(Math.max(Math.floor(ROW_PX.all / 2 / total) + 8, ROW_PX.least), ROW_PX.most);
    this.heightPx = Math.min(total * this.rowPx, ROW_PX.all);
    this.container.style.height = `${AXIS_PX + this.heightPx}px`;
    this.names.style.height = `${this.heightPx}px`;
    this.names.style.setProperty("--row-height", `${this.rowPx}px`);
    this.names.replaceChildren();
    for (const row of this.rows) {
      row.button = this.names.appendChild(element("button"));
      row.button.append(shortenable(row.name));
      row.button.disabled = kind !== "satellite";
      row.button.onclick = () => view.choose(row.satellite);
    }
    for (const button of document.querySelectorAll("[data-view]")) {
      button.setAttribute("aria-pressed", button.dataset.view === kind);
    }
    this.scrollTo((kind === "satellite" ? view.satellite : view.contact?.antenna) ?? 0);
    this.explainColours();
    this.draw();
  }

  scrollTo(position) {
    const rowsAbove = Math.floor(this.heightPx / this.rowPx / 2);
    this.names.scrollTop = (position - rowsAbove) * this.rowPx;
  }

  /** Show a period with its surroundings, which together are `times` as long as it. */
  zoomTo({ start, end }, times) {
    view.zoomTo((start + end) / 2, times * (end - start));
  }

  /** List a contact's tasks, and zoom to it unless the reader is already closer. */
  open(contact, sent = null) {
    const isCloser = view.span() < contact.end - contact.start;
    view.open(contact, sent);
    if (!isCloser) this.zoomTo(contact, 1.5);
  }

  /** Mark a task, given all its pieces, and bring them into sight. */
  showTask(pieces) {
    const [first, last] = [pieces[0], pieces.at(-1)];
    view.open(PLAN.contacts[first.contact], first);
    this.zoomTo({ start: first.start, end: last.end }, first.contact === last.contact ? 3 : 1.1);
    this.reveal(first[this.kind]);
  }

  showSatellite(satellite) {
    view.choose(satellite);
    this.showBy("satellite");
    this.reveal(satellite);
  }

  /** Go to what a replan added or moved, or to the gap that it left by dropping something. */
  showChange(change) {
    if (change.start === null) {
      view.open(null);
      this.zoomTo({ start: change.old_start, end: change.old_end }, 3);
      this.showSatellite(change.satellite);
    } else if (change.task === undefined) {
      const contact = PLAN.contacts.find((one) => one.satellite === change.satellite && one.start === change.start);
      view.open(contact);
      this.zoomTo(contact, 1.5);
      this.reveal(contact[this.kind]);
    } else {
      this.showTask(this.piecesOf(change.task));
    }
  }

  /** Scroll the rows to the one at a position, and the page to the timeline. */
  reveal(position) {
    this.scrollTo(position);
    this.draw();
    for (const part of [byId("find"), this.rows[position].button]) part.scrollIntoView({ block: "nearest" });
  }

  draw() {
    this.pixelMs = view.span() / Math.max(this.container.clientWidth, 1);
    const openMs = view.contact ? view.contact.end - view.contact.start : 0;
    this.showsTasks = this.typicalTaskMs >= TASK_PX * this.pixelMs || openMs >= OPEN_SHARE * view.span();
    const top = this.names.scrollTop / this.rowPx;
    const bottom = top + this.heightPx / this.rowPx;
    this.plot.y_range.setv({ start: bottom, end: top });

    const shapes = Object.fromEntries(Object.keys(this.fill).map((name) => [name, []]));
    for (let position = Math.floor(top); position < Math.min(bottom, this.rows.length); position++) {
      for (const name of this.layersShown()) {
        const items = this.rows[position].items[name].filter((item) => view.shows(item));
        this.addBars(shapes, name, items, position + 0.5);
      }
    }
    shapes.marks = this.marks();
    for (const [name, fill] of Object.entries(this.fill)) fill(shapes[name]);
    this.explain();
  }

  /** A frame around each piece of the task that is marked, or else around the contact that is open. */
  marks() {
    const items = view.sent ? this.piecesOf(view.sent.task) : [view.contact].filter(Boolean);
    return items.filter((item) => view.shows(item)).map((item) => {
      const marginMs = Math.max(MARK_PX * this.pixelMs - (item.end - item.start), 0) / 2;
      const row = item[this.kind];
      return { left: item.start - marginMs, right: item.end + marginMs, top: row + 0.12, bottom: row + 0.88 };
    });
  }

  layersShown() {
    return Object.keys(LAYERS).filter((name) => this.showsTasks || name !== "tasks");
  }

  /** Add the bars of one layer in one row. Neighbours that would look like one bar are drawn as one. */
  addBars(shapes, name, items, middle) {
    const { height, offset = 0, style } = LAYERS[name];
    const behindTasks = name === "contacts" && this.showsTasks;
    const leastMs = (name === "setups" ? 0 : 1.5) * this.pixelMs; // a set-up must not look longer than it is
    let last = null;
    for (const item of items) {
      const standsApart = name === "tasks" || (name === "contacts" && item.end - item.start >= TASK_PX * this.pixelMs);
      const gapMs = standsApart ? this.pixelMs : 0;
      const bar = {
        left: item.start,
        right: Math.max(item.end - gapMs, item.start + leastMs),
        top: middle + offset - height / 2,
        bottom: middle + offset + height / 2,
        fill_color: style ? null : satelliteColour(item.satellite) + (behindTasks ? "40" : ""),
      };
      const joins = !standsApart && last?.fill_color === bar.fill_color && bar.left <= last.right;
      if (joins) {
        last.right = Math.max(last.right, bar.right);
      } else {
        shapes[name].push(bar);
        last = bar;
      }
      if (!style && !behindTasks) this.addLabel(shapes.labels, item, middle);
    }
  }

  /** Name a task, or the other end of a contact, within its bar if there is room. */
  addLabel(labels, item, middle) {
    const left = Math.max(item.start, view.time.start);
    const right = Math.min(item.end, view.time.end);
    const roomPx = (right - left) / this.pixelMs - 6;
    if (roomPx < LABEL_PX) return;
    const text = item.task ?? (this.kind === "antenna" ? format.satellite(item) : format.antenna(item));
    if (textWidth(text, LABEL_PX) <= roomPx) labels.push({ x: (left + right) / 2, y: middle, text });
  }

  /** Bring the words around the plot up to date. */
  explain() {
    byId("span").textContent = `${format.time(view.time.start).replace(" ", "\n")} UTC`;
    const scrolls = this.rows.length * this.rowPx > this.heightPx;
    byId("hint").textContent =
      (this.showsTasks
        ? `Each bar is ${DATA.flows ? "a piece of a" : "one"} task: click it to list its contact. `
        : "Each bar is a contact: click it to list its tasks. ") +
      "Scroll to zoom, drag to move, and point at a bar for details." +
      (scrolls ? ` Scroll the names to reach all ${format.count(this.rows.length, this.kind)}.` : "");
  }

  /** Mark the chosen satellite's name, and list the colours that the rows hold. */
  explainColours() {
    for (const row of this.rows) row.button.setAttribute("aria-pressed", row.satellite === view.satellite);
    const entries = FEW_SATELLITES ? [] : [["Contact", "contact"]];
    PLAN.satellites.forEach(({ name }, satellite) => {
      if (FEW_SATELLITES || satellite === view.satellite) entries.push([name, satelliteColour(satellite)]);
    });
    for (const [name, { legend }] of Object.entries(LAYERS)) {
      if (legend && this.rows.some((row) => row.items[name].length)) entries.push(legend);
    }
    if (DATA.replanned !== null) entries.push(["Replanned from here", "replan"]);
    fillLegend(byId("legend"), entries);
  }

  /** The foremost item at a point of the plot, with its layer's name. */
  itemAt({ x, y }) {
    const position = (y - AXIS_PX + this.names.scrollTop) / this.rowPx;
    const row = y >= AXIS_PX && this.rows[Math.floor(position)];
    if (!row) return null;
    const time = timeAt(this.container, x);
    const distancePx = (item) => Math.max(item.start - time, time - item.end, 0) / this.pixelMs;
    const fromMiddle = ((position % 1) - 0.5) / (LAYERS.contacts.height / 2); // a bar reaches from -1 to 1
    const overlines = ["failed", "refused", "confirmed"];
    const order = [
      ...(fromMiddle > 1 ? ["partial"] : fromMiddle < -1 ? overlines : []),
      ...["tasks", "contacts", "setups", "recordings", "outages", "partial", ...overlines, "windows", "eclipses"],
    ];
    for (const layer of order.filter((name) => this.layersShown().includes(name))) {
      const near = row.items[layer].filter((item) => distancePx(item) <= REACH_PX);
      if (near.length) return { layer, item: near.sort((a, b) => distancePx(a) - distancePx(b))[0], near };
    }
    return null;
  }

  describe(point) {
    const hit = this.itemAt(point);
    if (!hit) return null;
    const description = LAYERS[hit.layer].describe(hit.item);
    if (hit.layer === "windows" && hit.near.length > 1) {
      const others = hit.near.slice(1).map(this.kind === "antenna" ? format.satellite : format.station);
      const named = 3; // more would crowd the tooltip
      const rest = others.length > named ? ` and ${others.length - named} more` : "";
      description.facts["Also in view"] = others.slice(0, named).join(", ") + rest;
    }
    return description;
  }
}
