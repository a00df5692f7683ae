// The page's three lists: what a contact sends, the tasks left out, and what a replan changed.

const nameColumn = (title, key, text) => ({ title, key, text, className: "words", searched: true });
const numberColumn = (title, key, text) => ({ title, key, text, className: "number" });
const timeColumn = (title, key) => ({ title, key, text: (time) => format.time(time).replaceAll("-", "\u2011"), className: "time" });

const TASK_COLUMN = nameColumn("Task", "task");
const SATELLITE_COLUMN = nameColumn("Satellite", "satellite", (_, row) => format.satellite(row));
const WEIGHT_COLUMN = numberColumn("Weight", "weight", format.weight);
const sentIn = lookupBy(PLAN.sent, "contact");

/** The list under the timeline, of what the contact that is open sends. */
function addContactList() {
  const section = byId("contact");
  const table = new PagedTable(section, {
    noun: DATA.flows ? "piece" : "task",
    open: (sent) => view.open(PLAN.contacts[sent.contact], sent),
    columns: [
      TASK_COLUMN,
      { title: "From", key: "start", text: format.clock },
      { title: "To", key: "end", text: format.clock },
      numberColumn("Sent here", "piece_mbit", format.data),
      numberColumn("Size", "size_mbit", format.data),
      WEIGHT_COLUMN,
      numberColumn("Power", "power_w", format.power),
      { title: "Coding", key: "coding" },
      numberColumn("Energy", "energy_j", format.energy),
    ],
  });
  section.querySelector(".close").onclick = () => view.open(null);
  view.followChoice(() => {
    const { contact } = view;
    section.hidden = !contact;
    if (!contact) return;
    const when = `${format.period(contact.start, contact.end)} UTC`;
    section.querySelector("h3").textContent = `${format.satellite(contact)} at ${format.antenna(contact)}, ${when}`;
    table.fill(sentIn(contact.position)).mark(view.sent);
  });
}

function leftOutList() {
  if (!PLAN.left_out.length) return null;
  const reason = (text, task) => (task.crowding ? `${text} ${task.crowding}` : text);
  const columns = [
    TASK_COLUMN,
    SATELLITE_COLUMN,
    nameColumn("Reason", "reason", reason),
    numberColumn("Size", "size_mbit", format.data),
    numberColumn("Sent", "sent_mbit", format.data),
    numberColumn("On board", "on_board_mbit", format.data),
    numberColumn("Lost", "lost_mbit", format.data),
    WEIGHT_COLUMN,
    timeColumn(DATA.flows ? "Comes from" : "Earliest start", "earliest"),
    timeColumn("Latest start", "latest"),
    timeColumn("Due", "due"),
  ];
  return new PagedTable(byId("left-out"), { noun: "task", columns, kind: "reason" }).fill(PLAN.left_out);
}

/** List a replan's changes. A click shows where each now lies, or else where it lay. */
function addChangeList(name, noun, timeline) {
  if (!byId(name)) return;
  const place = (prefix) => (_, change) => format.place(change, prefix);
  const columns = [
    TASK_COLUMN,
    SATELLITE_COLUMN,
    nameColumn("Change", "change"),
    nameColumn("Was", "old_start", place("old_")),
    nameColumn("Is now", "start", place("")),
  ];
  const open = (change) => timeline.showChange(change);
  new PagedTable(byId(name), { noun, columns, kind: "change", open }).fill(PLAN[name]);
}
