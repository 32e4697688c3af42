// Joins the filter, the map, the table and the chosen vessel.
"use strict"

const MARKS = {
  spoofed: {marker: "triangle", size: 11, symbol: "▲"},
  uncertain: {marker: "diamond", size: 12, symbol: "◆"},
  genuine: {marker: "circle", size: 6, symbol: "●"},
  insufficient: {marker: "square", size: 5, symbol: "■"},
}
const MARK_COLUMNS = {
  x: vessel => vessel.reported.x[0],
  y: vessel => vessel.reported.y[0],
  headline: vessel => vessel.headline,
  marker: vessel => MARKS[vessel.verdict].marker,
  size: vessel => MARKS[vessel.verdict].size,
  colour: vessel => MARKS[vessel.verdict].colour,
}
const LEAST_FIRST_VIEW_DEG = 20, TRACK_STEP_S = 20

class Report {
  async start() {
    const [fleet, vessels] = ["fleet-data", "vessel-data"].map(id => JSON.parse(byId(id).textContent))
    Object.assign(this, {fleet, vessels})
    document.title = byId("title").textContent = fleet.title
    byId("resolution").textContent = fleet.land.resolution_km
    this.showCalibration()
    this.addFilters()
    this.table = new Table(byId("table"), fleet.header, vessel => this.choose(vessel))
    this.chart = await Chart.embed("fleet-map", fleet.plots)
    this.panel = new VesselPanel(await Chart.embed("vessel-map", fleet.plots), await Plot.embed("residuals", fleet.plots))

    const positions = () => this.marked.flatMap(vessel => [vessel.reported, isSuspect(vessel) ? vessel.fix : null])
    byId("frame-vessels").onclick = () => this.chart.frame(positions(), 0.1)
    byId("frame-satellites").onclick = () => this.chart.frame([...positions(), ...fleet.satellites], 0.1)
    document.addEventListener("vessel-tapped", ({detail: {indices}}) => {
      if (indices.length) this.choose(this.marked[Math.max(...indices)])
    })
    const linked = () => vessels.find(vessel => location.hash === `#${vessel.mmsi}`)
    addEventListener("hashchange", () => linked() && this.choose(linked()))

    this.filter()
    this.chart.frame(positions(), LEAST_FIRST_VIEW_DEG)
    this.choose(linked() ?? vessels[0])
    this.chart.drawEach("satellites", fleet.satellites, {x: track => track.x, y: track => track.y, name: track => track.name})
    for (const chart of [this.chart, this.panel.chart]) chart.drawLand(fleet.land)
    document.body.ariaBusy = "false"
  }

  showCalibration() {
    byId("uncalibrated").hidden = this.fleet.calibration.length > 0
    for (const [heading, ...findings] of this.fleet.calibration) {
      byId("visits").append(element("p", {}, heading), element("ul", {}, ...findings.map(text => element("li", {}, text))))
    }
  }

  addFilters() {
    for (const [verdict, mark] of Object.entries(MARKS)) {
      mark.colour = getComputedStyle(document.body).getPropertyValue(`--${verdict}`).trim()
      const count = this.vessels.filter(vessel => vessel.verdict === verdict).length
      const box = element("input", {type: "checkbox", id: `show-${verdict}`, checked: true, onchange: () => this.filter()})
      byId("verdicts").append(element("label", {}, box, element("b", {className: verdict}, mark.symbol), ` ${count} ${verdict}`))
    }
    for (const vessel of this.vessels) {
      vessel.words = [vessel.mmsi, vessel.verdict, vessel.reason, vessel.cells.at(-1), ...vessel.satellites].join("\n").toLowerCase()
    }
    byId("search").oninput = () => this.filter()
  }

  filter() {
    const words = byId("search").value.trim().toLowerCase()
    const wanted = Object.keys(MARKS).filter(verdict => byId(`show-${verdict}`).checked)
    const shown = this.vessels.filter(vessel => wanted.includes(vessel.verdict) && vessel.words.includes(words))
    this.marked = shown.filter(vessel => vessel.reported).reverse()  // suspects are drawn last, on top
    const unplaced = shown.length - this.marked.length
    byId("count").textContent = `${shown.length} of ${this.vessels.length} shown` + (unplaced ? `; ${unplaced} without a position` : "")
    this.table.show(shown)

    this.chart.named("vessels").selected.indices = []
    this.chart.drawEach("vessels", this.marked, MARK_COLUMNS)
    this.chart.drawEach("lies", this.marked.filter(vessel => isSuspect(vessel) && vessel.fix), {
      x: vessel => [...vessel.reported.x, ...vessel.fix.x],
      y: vessel => [...vessel.reported.y, ...vessel.fix.y],
      colour: MARK_COLUMNS.colour,
    })
    if (shown.length && this.panel.vessel && !shown.includes(this.panel.vessel)) this.choose(this.table.rows[0])
  }

  choose(vessel) {
    this.table.mark(vessel)
    this.panel.show(vessel)
    this.chart.named("vessels").selected.indices = []
    this.chart.drawVessel(vessel)
    this.chart.drawEach("chosen", vessel.reported ? [vessel] : [], MARK_COLUMNS)
    if (vessel.reported) this.chart.reveal(vessel.reported)
    this.chart.drawEach("pass", vessel.pass ? this.stretchesOf(vessel.pass) : [], {x: part => part.x, y: part => part.y})
  }

  // The parts of the satellites' tracks from which a vessel was heard.
  stretchesOf(pass) {
    return this.fleet.satellites.filter(track => pass.satellites.includes(track.name)).map(track => {
      const [first_s, last_s] = extent(pass.time_s
        .filter((_, row) => pass.satellites[pass.satellite[row]] === track.name)
        .map(time_s => pass.start_s + time_s)
        .filter(time_s => time_s > track.time_s[0] - 1 && time_s < track.time_s.at(-1) + 1))
      const during = (_, k) => track.time_s[k] > first_s - TRACK_STEP_S && track.time_s[k] < last_s + TRACK_STEP_S
      return {x: track.x.filter(during), y: track.y.filter(during)}
    })
  }
}

function isSuspect({verdict}) {
  return verdict === "spoofed" || verdict === "uncertain"
}

const report = new Report()
report.start()
