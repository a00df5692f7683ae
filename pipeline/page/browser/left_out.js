// The table of the tasks left out: searched, filtered by reason, sorted, and shown a page at a time.

const PAGE_ROWS = 10;

const minute = (time) => (time === null ? "" : format.time(time).slice(0, 16));
const LEFT_OUT_COLUMNS = [
  { title: "Task", key: "task", text: (task) => task.task },
  { title: "Satellite", key: "satellite", text: format.satellite },
  { title: "Reason", key: "reason", text: (task) => task.reason },
  { title: "Size", key: "size_mbit", text: (task) => format.data(task.size_mbit), className: "number" },
  { title: "Weight", key: "weight", text: (task) => format.exact(task.weight), className: "number" },
  { title: "Earliest start", key: "earliest", text: (task) => minute(task.earliest) },
  { title: "Latest start", key: "latest", text: (task) => minute(task.latest) },
  { title: "Due", key: "due", text: (task) => minute(task.due) },
].filter(({ key }) => PLAN.left_out.some((task) => (task[key] ?? null) !== null));

class LeftOutTable {
  constructor() {
    this.part = (selector) => byId("left-out").querySelector(selector);
    this.tasks = PLAN.left_out.map((task) => ({
      ...task,
      words: `${task.task} ${format.satellite(task)} ${task.reason}`.toLowerCase(),
    }));
    this.reason = null;

    const tasksOf = lookupBy(this.tasks, "reason");
    const reasons = [...new Set(this.tasks.map((task) => task.reason))];
    for (const reason of reasons.sort((a, b) => tasksOf(b).length - tasksOf(a).length)) {
      const label = `${reason} · ${format.exact(tasksOf(reason).length)}`;
      const button = this.part(".reasons").appendChild(element("button", label, { value: reason }));
      button.onclick = () => {
        this.reason = this.reason === reason ? null : reason;
        this.show(0);
      };
    }
    for (const column of LEFT_OUT_COLUMNS) {
      const heading = this.part("thead tr").appendChild(element("th", "", { className: column.className ?? "" }));
      heading.appendChild(element("button", column.title)).onclick = () => this.sortBy(column, heading);
    }
    this.part("input").oninput = () => this.show(0);
    this.part(".previous").onclick = () => this.show(this.first - PAGE_ROWS);
    this.part(".next").onclick = () => this.show(this.first + PAGE_ROWS);
    this.show(0);
  }

  sortBy({ key }, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const alphabet = new Intl.Collator("en", { numeric: true });
    const compare = (a, b) => (typeof a === "string" ? alphabet.compare(a, b) : a - b);
    this.tasks.sort((a, b) => sign * compare(a[key], b[key]));
    this.show(0);
  }

  /** Search all the tasks for a text, and bring the table into sight. */
  search(text) {
    this.reason = null;
    this.part("input").value = text;
    this.show(0);
    byId("left-out").scrollIntoView({ block: "nearest" });
  }

  /** Show the page of matching tasks that begins with the given one. */
  show(first) {
    this.first = first;
    const words = this.part("input").value.toLowerCase().split(/\s+/);
    const matching = this.tasks.filter(
      (task) => (this.reason ?? task.reason) === task.reason && words.every((word) => task.words.includes(word)),
    );
    const page = matching.slice(first, first + PAGE_ROWS);
    this.part("tbody").replaceChildren();
    for (const task of page) {
      const row = this.part("tbody").appendChild(element("tr"));
      for (const { text, className = "" } of LEFT_OUT_COLUMNS) {
        row.append(element("td", text(task), { className, title: text(task) }));
      }
    }
    for (const button of this.part(".reasons").children) button.setAttribute("aria-pressed", button.value === this.reason);
    this.part(".previous").disabled = first === 0;
    this.part(".next").disabled = first + PAGE_ROWS >= matching.length;
    this.part("[role=status]").textContent = page.length
      ? `${format.exact(first + 1)} to ${format.exact(first + page.length)} of ${format.count(matching.length, "task")}`
      : "No task matches.";
  }
}
