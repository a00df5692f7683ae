// What the parts of the page share: the state of the view, colours, plots and the tooltip.
// Users' names reach the page only through textContent, attributes and Bokeh's plain text glyph, never as markup.

Bokeh.logger.set_level("warn");
// Bokeh takes a button that is held still for 0.3 s as a "press", after which dragging would not move the plot.
Bokeh.require("core/ui_gestures").UIGestures.press_threshold = 3600e3;

const byId = (id) => document.getElementById(id);
const css = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const COLOUR_NAMES = `ink muted rule contact chosen setup window eclipse outage others land sea
  recording confirmed refused failed`.split(/\s+/);
const COLOUR = Object.fromEntries(COLOUR_NAMES.map((name) => [name, css(name)]));
const FONT = css("font");
const NAME_TAIL = 9; // letters; as many as fit beside an ellipsis in the narrowest column of names
const REACH_PX = 3; // a pointer this near a thing is on it, as the thing may be a hairline

function element(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

/** A name that loses its middle where there is no room, since the names of a series differ at the end. */
function shortenable(name) {
  const letters = [...name];
  const tail = letters.splice(-NAME_TAIL);
  const whole = element("span", "", { className: "shortenable", title: name });
  whole.append(element("span", letters.join("")), element("span", tail.join("")));
  return whole;
}

/** The entries of a legend, from [label, a class of plan.css or else a colour]. */
function fillLegend(list, entries) {
  list.replaceChildren();
  for (const [label, look] of entries) {
    const key = element("i");
    if (look.startsWith("#")) key.style.background = look;
    else key.className = look;
    list.appendChild(element("li")).append(key, shortenable(label));
  }
}

// ---- The state of the view

const WHOLE_PLAN = { start: DATA.start, end: DATA.end };
const SHORTEST_SPAN_MS = Math.min(4 * DATA.slot_ms, WHOLE_PLAN.end - WHOLE_PLAN.start);

const view = {
  time: new Bokeh.Range1d({
    name: "time",
    ...WHOLE_PLAN,
    bounds: [WHOLE_PLAN.start, WHOLE_PLAN.end],
    min_interval: SHORTEST_SPAN_MS,
  }),
  satellite: null, // the chosen one, which stands out in every chart
  contact: null, // the one that is open, whose tasks are listed
  sent: null, // the row of PLAN.sent that is marked
  listeners: [],

  /** Call `draw` now, and whenever the time span or a choice changes. */
  follow(draw) {
    this.time.change.connect(draw);
    this.followChoice(draw);
  },

  /** Call `draw` now, and whenever another satellite, contact or task is chosen. */
  followChoice(draw) {
    this.listeners.push(draw);
    draw();
  },

  choose(satellite) {
    this.satellite = satellite;
    for (const draw of this.listeners) draw();
  },

  /** Open a contact, or with null close it, and perhaps mark something that it sends. */
  open(contact, sent = null) {
    Object.assign(this, { contact, sent });
    this.choose(contact?.satellite ?? this.satellite);
  },

  zoomTo(middle, wanted) {
    const span = Math.min(Math.max(wanted, SHORTEST_SPAN_MS), WHOLE_PLAN.end - WHOLE_PLAN.start);
    const start = Math.min(Math.max(middle - span / 2, WHOLE_PLAN.start), WHOLE_PLAN.end - span);
    this.time.setv({ start, end: start + span });
  },

  span() {
    return this.time.end - this.time.start;
  },

  shows(item) {
    return item.end > this.time.start && item.start < this.time.end;
  },
};

// ---- Colours

// Okabe and Ito's colours, less those too near the set-up's and the outages', and three darker ones.
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#3fa7dc", "#8c6d1f", "#6a51a3", "#4d4d4d"];
const FEW_SATELLITES = PLAN.satellites.length <= PALETTE.length;

function satelliteColour(satellite) {
  if (FEW_SATELLITES) return PALETTE[satellite];
  return satellite === view.satellite ? COLOUR.chosen : COLOUR.contact;
}

// ---- Plots

/** A plot whose frame fills its container, so that a position in the container is one in the data. */
function barePlot(options) {
  return Bokeh.Plotting.figure({
    sizing_mode: "stretch_both",
    min_border: 0,
    x_axis_type: null,
    y_axis_type: null,
    outline_line_color: null,
    toolbar_location: null,
    tools: [],
    ...options,
  });
}

/** Let the wheel zoom a plot, and dragging move it. */
function addNavigation(plot, dimensions, modifiers = {}) {
  const speed = 1 / 300; // twice Bokeh's: about twenty notches lead from a week to one task
  const zoom = new Bokeh.WheelZoomTool({ dimensions, modifiers, speed, maintain_focus: false });
  plot.add_tools(zoom, new Bokeh.PanTool({ dimensions }));
  plot.toolbar.active_scroll = zoom;
}

/** Let the wheel scroll the page over a plot that cannot zoom any further, or that the page is scrolling past. */
function freeWheel(container) {
  const pauseMs = 400; // turns of the wheel that follow sooner belong to one movement
  let scrolledAt = -Infinity;
  window.addEventListener("scroll", (event) => (scrolledAt = event.timeStamp));
  const spare = (event) => {
    const roomMs = event.deltaY > 0 ? WHOLE_PLAN.end - WHOLE_PLAN.start - view.span() : view.span() - SHORTEST_SPAN_MS;
    const isPassing = event.timeStamp - scrolledAt < pauseMs;
    if (roomMs < 1 || isPassing) event.stopPropagation(); // so Bokeh never hears of it
  };
  container.addEventListener("wheel", spare, { capture: true });
}

/** A plot on the shared time axis. */
function timePlot(options) {
  const plot = barePlot({ x_range: view.time, ...options });
  addNavigation(plot, "width");
  if (DATA.replanned !== null) {
    const line = { line_color: COLOUR.ink, line_dash: [5, 4], line_width: 1.5 };
    plot.add_layout(new Bokeh.Span({ location: DATA.replanned, dimension: "height", ...line }));
  }
  return plot;
}

/** Add vertical lines at round times, and return their ticker. */
function addTimeGrid(plot, container) {
  const ticker = new Bokeh.DatetimeTicker({ num_minor_ticks: 0 });
  const tickSpacingPx = 110; // room for a time with seconds, and a date under it
  new ResizeObserver(() => {
    ticker.desired_num_ticks = Math.max(2, Math.round(container.clientWidth / tickSpacingPx));
  }).observe(container);
  plot.add_layout(new Bokeh.Grid({ dimension: 0, ticker, grid_line_color: COLOUR.rule }));
  return ticker;
}

/** Add a glyph that takes the named columns from a list of rows, and return the function that replaces that list. */
function addGlyph(plot, glyph, name, columns, style) {
  const tabulate = (rows) => Object.fromEntries(columns.map((column) => [column, rows.map((row) => row[column])]));
  const source = new Bokeh.ColumnDataSource({ name, data: tabulate([]) });
  const fields = Object.fromEntries(columns.map((column) => [column, { field: column }]));
  plot[glyph]({ source, ...fields, ...style });
  return (rows) => {
    if (rows.length || source.get_length()) source.data = tabulate(rows);
  };
}

const BAR = ["left", "right", "top", "bottom"];

const rulers = new Map();

/** The width of a text in pixels, at a font size in pixels. */
function textWidth(text, size) {
  if (!rulers.has(size)) {
    rulers.set(size, Object.assign(element("canvas").getContext("2d"), { font: `${size}px ${FONT}` }));
  }
  return rulers.get(size).measureText(text).width;
}

// ---- The tooltip

/** Where a pointer is within a container, in pixels. */
function pointerIn(container, event) {
  const box = container.getBoundingClientRect();
  return { x: event.clientX - box.left, y: event.clientY - box.top };
}

function timeAt(container, x) {
  return view.time.start + (x / container.clientWidth) * view.span();
}

/** Show what `describe` says of the point under the pointer: nothing, or {title, facts}. */
function addTooltip(container, describe) {
  const tooltip = byId("tooltip");
  const hide = () => (tooltip.hidden = true);

  function show(event) {
    const dragging = event.type === "pointermove" && event.buttons;
    const description = dragging ? null : describe(pointerIn(container, event));
    Object.assign(tooltip, { owner: container, hidden: !description });
    if (!description) return;
    const list = element("dl");
    for (const [name, value] of Object.entries(description.facts)) {
      if (value) list.append(element("dt", name), element("dd", value));
    }
    tooltip.replaceChildren(element("strong", description.title), list);
    const place = (pointer, size, room) => {
      const gap = 14; // clear of the pointer's arrow
      return `${Math.max(0, pointer + gap + size < room ? pointer + gap : pointer - gap - size)}px`;
    };
    tooltip.style.left = place(event.clientX, tooltip.offsetWidth, container.getBoundingClientRect().right);
    tooltip.style.top = place(event.clientY, tooltip.offsetHeight, window.innerHeight);
  }

  container.addEventListener("pointermove", show);
  container.addEventListener("pointerdown", show); // a finger cannot hover
  // Firefox may report that the mouse has left one chart after it has moved in the next, whose tooltip must stay.
  container.addEventListener("mouseleave", () => tooltip.owner === container && hide());
  window.addEventListener("scroll", hide);
  view.follow(hide);
}
