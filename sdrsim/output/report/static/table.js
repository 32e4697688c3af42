// The table of vessels. Only the rows in view exist, so its speed does not depend on the fleet's size.
"use strict"

const ROW_PX = 24, SPARE_ROWS = 10

// Strings among the children become text nodes, and never markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties)
  made.append(...children)
  return made
}

// A cell's number if it has one, otherwise its text; null if it is blank.
function sortKey(cell) {
  if (cell === "-" || cell === "") return null
  if (cell === "honest") return 0
  const [, bound, number] = cell.match(/^([<>] )?([\d.]+)(°|\/\d+)?$/) ?? []
  return number ? +number + ({"< ": -1e-9, "> ": 1e-9}[bound] ?? 0) : cell
}

class Table {
  constructor(box, header, choose) {
    Object.assign(this, {box, header, vessels: [], rows: [], column: header.indexOf("verdict"), direction: 1})
    this.headings = header.map((name, column) => element("th", {onclick: () => this.sortBy(column)}, element("button", {}, name)))
    box.querySelector("thead tr").append(...this.headings)
    this.choose = choose
    box.addEventListener("scroll", () => this.render())
    new ResizeObserver(() => this.render()).observe(box)
    box.addEventListener("keydown", event => {
      const step = {ArrowDown: 1, ArrowUp: -1}[event.key]
      const next = step && this.rows[this.rows.indexOf(this.chosen) + step]
      if (!next) return
      event.preventDefault()
      choose(next)
    })
  }

  // The vessels come with the suspects first. That is the order of the verdict column, and it settles ties.
  show(vessels) {
    const {column, direction} = this
    const key = (vessel, place) => this.header[column] === "verdict" ? place : sortKey(vessel.cells[column])
    this.vessels = vessels
    this.rows = vessels
      .map((vessel, place) => [key(vessel, place), vessel])
      .sort(([a], [b]) => (a === null) - (b === null) || direction * ((a > b) - (a < b)))
      .map(([, vessel]) => vessel)
    this.headings.forEach((heading, k) => heading.ariaSort = k !== column ? null : direction > 0 ? "ascending" : "descending")
    this.box.scrollTop = 0
    this.render()
  }

  sortBy(column) {
    this.direction = column === this.column ? -this.direction : 1
    this.column = column
    this.show(this.vessels)
  }

  mark(vessel) {
    this.chosen = vessel
    const top = this.rows.indexOf(vessel) * ROW_PX, {box} = this
    const room = box.clientHeight - box.querySelector("thead").offsetHeight - ROW_PX
    if (top >= 0) box.scrollTop = Math.min(top, Math.max(box.scrollTop, top - room))
    this.render()
  }

  render() {
    const first = Math.max(0, Math.floor(this.box.scrollTop / ROW_PX) - SPARE_ROWS)
    const shown = this.rows.slice(first, first + Math.ceil(this.box.clientHeight / ROW_PX) + 2 * SPARE_ROWS)
    const space = rows => element("tr", {style: `height: ${Math.max(rows, 0) * ROW_PX}px`, ariaHidden: "true"})
    const rows = shown.map(vessel => element(
      "tr",
      {style: `height: ${ROW_PX}px`, ariaSelected: String(vessel === this.chosen), onclick: () => this.choose(vessel)},
      ...vessel.cells.map((cell, k) => element("td", {className: this.header[k] === "verdict" ? cell : ""}, cell)),
    ))
    this.box.querySelector("tbody").replaceChildren(space(first), ...rows, space(this.rows.length - first - shown.length))
  }
}
