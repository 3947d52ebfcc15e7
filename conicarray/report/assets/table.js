// A table that sorts by any column, searches its text, and shows a page of its rows at a time.

const PAGE_ROWS = 25;
const LONG_TEXT = 70;
const naturalOrder = new Intl.Collator("en", { numeric: true }).compare;

// Numbers come before text.
function compareCells(a, b) {
  const [aIsNumber, bIsNumber] = [typeof a === "number", typeof b === "number"];
  return aIsNumber && bIsNumber ? a - b : bIsNumber - aIsNumber || naturalOrder(a, b);
}

class SortableTable {
  // `onPick` gets the number of a row that is clicked. Empty columns are left out.
  constructor(id, { columns, rows }, onPick = null) {
    Object.assign(this, { rows, onPick, page: 0, picked: null, sorting: null, admits: () => true });
    this.columns = columns
      .map((column, at) => ({ ...column, at }))
      .filter(({ at }) => rows.some((row) => row[at] !== null));
    for (const column of this.columns) {
      column.kind = rows.every((row) => typeof row[column.at] !== "string") ? "number" : "";
      column.heading = element(
        "th",
        { className: column.kind },
        element("button", { onclick: () => this.sortBy(column) }, column.name),
      );
    }
    this.search = element("input", {
      type: "search",
      placeholder: "Search",
      ariaLabel: "Search",
      oninput: () => this.refresh(),
    });
    this.count = element("span");
    this.back = element("button", { onclick: () => this.turnTo(this.page - 1) }, "Previous");
    this.next = element("button", { onclick: () => this.turnTo(this.page + 1) }, "Next");
    this.body = element("tbody");
    const head = element("thead", {}, element("tr", {}, ...this.columns.map((column) => column.heading)));
    byId(id).append(
      element(
        "div",
        { className: "controls pager", hidden: rows.length <= PAGE_ROWS },
        this.search,
        this.count,
        this.back,
        this.next,
      ),
      element("div", { className: "scroller" }, element("table", {}, head, this.body)),
    );
    this.refresh();
  }

  sortBy(column) {
    const sign = this.sorting?.column === column ? -this.sorting.sign : 1;
    this.sorting?.column.heading.removeAttribute("aria-sort");
    column.heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    this.sorting = { column, sign };
    this.refresh();
  }

  // Only the rows whose numbers pass this test are listed.
  keepTo(admits) {
    this.admits = admits;
    this.refresh();
  }

  // Marks a row, and turns to its page.
  pick(number) {
    this.picked = number;
    const place = this.listed.indexOf(number);
    this.turnTo(place < 0 ? this.page : Math.floor(place / PAGE_ROWS));
  }

  refresh() {
    const words = this.search.value.trim().toLowerCase();
    const matches = (row) =>
      !words || row.some((cell) => typeof cell === "string" && cell.toLowerCase().includes(words));
    this.listed = [...this.rows.keys()].filter((number) => this.admits(number) && matches(this.rows[number]));
    if (this.sorting) {
      const { column, sign } = this.sorting;
      // Empty cells come last in either order.
      this.listed.sort((first, second) => {
        const [a, b] = [this.rows[first][column.at], this.rows[second][column.at]];
        return a === null || b === null ? (a === null) - (b === null) : sign * compareCells(a, b);
      });
    }
    this.turnTo(0);
  }

  turnTo(page) {
    const first = (this.page = page) * PAGE_ROWS;
    const shown = this.listed.slice(first, first + PAGE_ROWS);
    const last = first + shown.length;
    this.count.textContent = last
      ? `${grouped(first + 1)}–${grouped(last)} of ${grouped(this.listed.length)}`
      : "No rows";
    this.back.disabled = page === 0;
    this.next.disabled = last >= this.listed.length;
    this.body.replaceChildren(...shown.map((number) => this.line(number)));
  }

  line(number) {
    const cells = this.columns.map(({ at, kind, decimals }) => {
      const text = cellText(this.rows[number][at], decimals);
      return element("td", text.length > LONG_TEXT ? { className: "long", title: text } : { className: kind }, text);
    });
    const line = element("tr", { onclick: () => (this.onPick ? this.onPick(number) : this.pick(number)) }, ...cells);
    line.classList.toggle("pickable", this.onPick !== null);
    line.classList.toggle("picked", number === this.picked);
    return line;
  }
}
