// A table that is searched, filtered, sorted and shown a page at a time. Every list of tasks on the page is one.

const PAGE_ROWS = 10;

/** How well a name answers a search: 0 as typed, 1 in another letter case, 2 as a part of it, and 3 not at all. */
function matchRank(name, text) {
  if (name === text) return 0;
  const [known, wanted] = [name.toLowerCase(), text.toLowerCase()];
  if (known === wanted) return 1;
  return known.includes(wanted) ? 2 : 3;
}

class PagedTable {
  /**
   * `section` holds the template's markup for a table, and `noun` says what a row is. A column has a `title`, the
   * `key` by which it sorts, and perhaps the `text` of a row. `kind` is the key by which buttons filter the rows, and
   * `open` is called with a row whose first cell is clicked.
   */
  constructor(section, { noun, columns, kind = null, open = null }) {
    Object.assign(this, { section, noun, allColumns: columns, kind, open });
    this.field = section.querySelector("input");
    this.part = (selector) => section.querySelector(selector);
    this.part(".previous").onclick = () => this.show(this.first - PAGE_ROWS);
    this.part(".next").onclick = () => this.show(this.first + PAGE_ROWS);
    if (!this.field) return;
    this.field.oninput = () => this.filter();
    this.field.onkeydown = (event) => {
      if (event.key !== "Enter" || !this.matching.length) return;
      this.mark(this.matching[(this.matching.indexOf(this.marked) + 1) % this.matching.length]);
    };
  }

  /** Replace the rows. A column that none of them fills is left out. */
  fill(rows) {
    this.rows = [...rows];
    this.chosenKind = null;
    this.columns = this.allColumns.filter(({ key }) => rows.some((row) => (row[key] ?? "") !== ""));
    this.part("thead tr").replaceChildren();
    for (const column of this.columns) {
      const heading = this.part("thead tr").appendChild(element("th", "", { className: column.className ?? "" }));
      heading.appendChild(element("button", column.title)).onclick = () => this.sortBy(column, heading);
    }
    if (this.kind) this.addKindButtons();
    this.filter();
    return this;
  }

  addKindButtons() {
    const rowsOf = lookupBy(this.rows, this.kind);
    const kinds = [...new Set(this.rows.map((row) => row[this.kind]))];
    for (const kind of kinds.sort((a, b) => rowsOf(b).length - rowsOf(a).length)) {
      const item = this.part(".kinds").appendChild(element("li"));
      const label = `${kind} · ${format.exact(rowsOf(kind).length)}`;
      item.appendChild(element("button", label, { value: kind })).onclick = () => {
        this.chosenKind = this.chosenKind === kind ? null : kind;
        this.filter();
      };
      if (DATA.meanings[kind]) item.append(element("span", DATA.meanings[kind]));
    }
  }

  sortBy({ key }, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const alphabet = new Intl.Collator("en", { numeric: true });
    const compare = (a, b) => (typeof a === "string" ? alphabet.compare(a, b ?? "") : a - b);
    this.rows.sort((a, b) => sign * compare(a[key], b[key]));
    this.filter();
  }

  cell(row, { key, text }) {
    if ((row[key] ?? "") === "") return "";
    return text ? text(row[key], row) : row[key];
  }

  /** Keep the rows that hold every word of the search. A task of that very name comes first, and is marked. */
  filter() {
    const text = this.field?.value.trim() ?? "";
    const words = text.toLowerCase().split(/\s+/);
    const searched = this.columns.filter((column) => column.searched);
    const holdsWords = (row) => {
      row.words ??= searched.map((column) => this.cell(row, column)).join(" ").toLowerCase();
      return words.every((word) => row.words.includes(word));
    };
    const rank = (row) => Math.min(matchRank(row.task ?? "", text), 2);
    this.matching = this.rows.filter((row) => this.chosenKind === null || row[this.kind] === this.chosenKind);
    if (text) this.matching = this.matching.filter(holdsWords).sort((a, b) => rank(a) - rank(b));
    this.marked = text && this.matching.length && rank(this.matching[0]) < 2 ? this.matching[0] : null;
    this.show(0);
  }

  /** Mark a row, and turn to its page. */
  mark(row) {
    this.marked = row;
    const position = Math.max(this.matching.indexOf(row), 0);
    this.show(position - (position % PAGE_ROWS));
  }

  /** Search for a row by its task, and bring it into sight. */
  reveal(row) {
    this.chosenKind = null;
    this.field.value = row.task;
    this.filter();
    this.mark(row);
    this.part("tr[aria-current]").scrollIntoView({ block: "center" });
  }

  /** Show the page of matching rows that begins with the given one. */
  show(first) {
    this.first = first;
    const page = this.matching.slice(first, first + PAGE_ROWS);
    this.part("tbody").replaceChildren(...page.map((row) => this.line(row)));
    for (const button of this.section.querySelectorAll(".kinds button")) {
      button.setAttribute("aria-pressed", button.value === this.chosenKind);
    }
    this.part(".previous").disabled = first === 0;
    this.part(".next").disabled = first + PAGE_ROWS >= this.matching.length;
    this.part(".pager .switch").hidden = this.matching.length <= PAGE_ROWS;
    this.part("[role=status]").textContent = this.status(first, page.length);
  }

  line(row) {
    const line = element("tr");
    if (row === this.marked) line.setAttribute("aria-current", "true");
    for (const column of this.columns) {
      line.append(element("td", this.cell(row, column), { className: column.className ?? "" }));
    }
    if (this.open) {
      const link = element("button", line.firstChild.textContent, { className: "link", onclick: () => this.open(row) });
      line.firstChild.replaceChildren(link);
    }
    return line;
  }

  status(first, shown) {
    const searching = Boolean(this.field?.value.trim());
    const total = format.count(this.matching.length, this.noun);
    if (!shown) return searching ? `No ${this.noun} matches.` : "Nothing is sent in it.";
    const range = shown < this.matching.length ? `${format.exact(first + 1)} to ${format.exact(first + shown)} of ` : "";
    if (!searching) return range + total;
    return this.matching.length > 1 ? `${range}${total} that match. Enter goes to the next.` : `${total} matches.`;
  }
}
