// What the timeline holds, from back to front. Each layer has its items, its height as a share of a row, and what
// the tooltip says of an item. `key` names the column that places an item among the antennas, if it shows there.

const period = (item) => ({
  From: `${format.time(item.start)} UTC`,
  To: `${format.time(item.end)} UTC`,
  Lasts: format.duration(item.end - item.start),
});

const describeOutage = (outage) => ({ title: "Outage", facts: { Of: outage.subject, ...period(outage) } });

const HATCHED = { hatch_pattern: "right_diagonal_line", hatch_color: COLOUR.outage, hatch_alpha: 0.6, hatch_scale: 12 };

const changeOf = lookupBy(PLAN.changes, "task");

/** What a replan did with a task, if anything. */
function describeChange(task) {
  const [change] = changeOf(task).filter((row) => row.start !== null);
  return change?.change === "moved" ? `moved from ${format.place(change, "old_")}` : change?.change;
}

/** A line above the bars, for the bookings that have one status. */
const bookingLayer = (status, label) => ({
  items: PLAN.bookings.filter((booking) => booking.status === status),
  key: "antenna",
  height: 0.12,
  offset: -0.4,
  style: { fill_color: COLOUR[status] },
  legend: [label, status],
  describe: (booking) => ({
    title: `${label} contact`,
    facts: { Satellite: format.satellite(booking), Station: format.station(booking), ...period(booking) },
  }),
});

const LAYERS = {
  windows: {
    items: PLAN.windows,
    key: "station",
    height: 0.84,
    style: { fill_color: COLOUR.window },
    legend: ["In view", "window"],
    describe: (pass) => ({
      title: "In view",
      facts: {
        Satellite: format.satellite(pass),
        Station: format.station(pass),
        ...period(pass),
        Peak: pass.peak_elevation_deg && `${format.number(pass.peak_elevation_deg)}° of elevation`,
      },
    }),
  },
  eclipses: {
    items: PLAN.eclipses,
    key: null,
    height: 1,
    style: { fill_color: COLOUR.eclipse, fill_alpha: 0.16 },
    legend: ["Eclipse", "eclipse"],
    describe: (eclipse) => ({ title: "Eclipse", facts: { Satellite: format.satellite(eclipse), ...period(eclipse) } }),
  },
  outages: {
    items: PLAN.outages.filter((outage) => outage.whole),
    key: "antenna",
    height: 0.84,
    style: { fill_color: COLOUR.outage, fill_alpha: 0.08, ...HATCHED },
    legend: ["Outage", "outage"],
    describe: describeOutage,
  },
  partial: {
    items: PLAN.outages.filter((outage) => !outage.whole),
    key: "antenna",
    height: 0.12,
    offset: 0.4, // an underline, as the row may be busy with another pass
    style: { fill_color: COLOUR.outage },
    legend: ["Partial outage", "partial"],
    describe: describeOutage,
  },
  confirmed: bookingLayer("confirmed", "Confirmed"),
  refused: bookingLayer("refused", "Refused"),
  failed: bookingLayer("failed", "Failed"),
  recordings: {
    items: PLAN.recordings,
    key: null,
    height: 0.14,
    style: { fill_color: COLOUR.recording },
    legend: ["Recording", "recording"],
    describe: (recording) => ({
      title: `Recording of ${recording.task}`,
      facts: { Satellite: format.satellite(recording), ...period(recording), Kept: format.data(recording.size_mbit) },
    }),
  },
  setups: {
    items: PLAN.setups,
    key: "antenna",
    height: 0.3,
    style: { fill_color: COLOUR.setup },
    legend: ["Set-up", "setup"],
    describe: (setup) => ({
      title: "Set-up",
      facts: { Antenna: format.antenna(setup), "Turning to": format.satellite(setup), ...period(setup) },
    }),
  },
  contacts: {
    items: PLAN.contacts,
    key: "antenna",
    height: 0.64,
    describe: (contact) => ({
      title: "Contact",
      facts: {
        Satellite: format.satellite(contact),
        Antenna: format.antenna(contact),
        ...period(contact),
        Sends: `${format.count(contact.tasks, "task")}, ${format.data(contact.data_mbit)}`,
        Energy: format.energy(contact.energy_j),
        Cost: contact.cost !== undefined && format.money(contact.cost),
      },
    }),
  },
  tasks: {
    items: PLAN.sent,
    key: "antenna",
    height: 0.64,
    describe: (task) => ({
      title: `${task.piece_mbit < task.size_mbit ? "Piece of task" : "Task"} ${task.task}`,
      facts: {
        Satellite: format.satellite(task),
        Antenna: format.antenna(task),
        ...period(task),
        "Sent here": task.piece_mbit < task.size_mbit && format.data(task.piece_mbit),
        Size: format.data(task.size_mbit),
        Rate: DATA.flows && `${format.number((1000 * task.piece_mbit) / (task.end - task.start))} Mbit/s`,
        Weight: format.weight(task.weight),
        Power: format.power(task.power_w),
        Coding: task.coding,
        Energy: format.energy(task.energy_j),
        Latency: !DATA.flows && format.duration(task.end - (task.earliest ?? DATA.start)),
        Due: task.due && `${format.time(task.due)} UTC`,
        Replan: describeChange(task.task),
      },
    }),
  },
};

/** For each row of a view, by "antenna" or by "satellite", its name and the items of each layer. */
function rowsBy(kind) {
  const rows = PLAN[`${kind}s`].map((row, position) => ({ ...row, [kind]: position, items: {} }));
  for (const [name, layer] of Object.entries(LAYERS)) {
    const key = kind === "satellite" ? kind : layer.key;
    const items = key ? layer.items.filter((item) => (item.view ?? kind) === kind) : [];
    const itemsOf = lookupBy(items, key);
    for (const row of rows) row.items[name] = itemsOf(row[key]);
  }
  return rows;
}
