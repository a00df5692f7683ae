// The field above the timeline, which finds a task or a satellite by its name.

class Finder {
  constructor(timeline, leftOut) {
    this.timeline = timeline;
    this.leftOut = leftOut;
    this.field = byId("find").querySelector("input");
    this.status = byId("found");
    this.matches = null; // of the text in the field, once Enter has been pressed

    this.field.oninput = () => {
      this.matches = null;
      this.status.textContent = "";
      this.status.classList.remove("floating");
    };
    this.field.onblur = () => this.status.classList.remove("floating");
    byId("find").onsubmit = (event) => {
      event.preventDefault();
      if (this.field.value.trim()) this.next(this.field.value.trim());
    };
  }

  /** Everything that can be found, each with its `names`, what to say of it, and the function that goes to it. */
  targets() {
    const piecesOf = lookupBy(PLAN.sent, "task");
    const leftOutAs = lookupBy(PLAN.left_out, "task");
    const names = new Set([...PLAN.sent, ...PLAN.left_out].map((row) => row.task));
    const tasks = [...names].map((name) => this.task(name, piecesOf(name), leftOutAs(name)[0]));
    const satellites = PLAN.satellites.map(({ id, name, own_name }, satellite) => ({
      names: [name, id, own_name],
      says: `${name} is a satellite`,
      go: () => this.timeline.showSatellite(satellite),
    }));
    return [...tasks, ...satellites];
  }

  task(name, pieces, leftOut) {
    if (!pieces.length) {
      return { names: [name], says: `${name} is left out: ${leftOut.reason}`, go: () => this.showLeftOut(leftOut) };
    }
    const parts = pieces.length > 1 ? ` in ${format.count(pieces.length, "piece")}` : "";
    const says = leftOut ? `${name} is partly sent${parts}: ${leftOut.reason}` : `${name} is sent${parts}`;
    return { names: [name], says, go: () => this.timeline.showTask(pieces) };
  }

  /** Scroll to a task's row. That may take the field out of sight, so its answer floats above the page. */
  showLeftOut(task) {
    view.open(null);
    this.status.classList.add("floating");
    this.leftOut.reveal(task);
  }

  /** The targets that match a text: those of that very name, and then the others in the order of their names. */
  search(text) {
    this.all ??= this.targets();
    const alphabet = new Intl.Collator("en", { numeric: true });
    return this.all
      .map((target) => ({ ...target, rank: Math.min(...target.names.map((name) => matchRank(name, text))) }))
      .filter(({ rank }) => rank < 3)
      .sort((a, b) => a.rank - b.rank || alphabet.compare(a.names[0], b.names[0]));
  }

  /** Go to the best match, or on a further Enter to the next. */
  next(text) {
    if (!this.matches) [this.matches, this.position] = [this.search(text), -1];
    const total = this.matches.length;
    if (!total) {
      this.status.textContent = "No task or satellite has that name.";
      return;
    }
    this.position = (this.position + 1) % total;
    const { says, go } = this.matches[this.position];
    const others = ` Match ${format.exact(this.position + 1)} of ${format.exact(total)}: Enter goes to the next.`;
    this.status.textContent = `${says}.${total > 1 ? others : ""}`;
    this.status.classList.remove("floating");
    go();
  }
}
