// The panel of the chosen vessel.
"use strict"

const SATELLITE_MARKERS = [["circle", "○"], ["square", "□"], ["triangle", "△"], ["diamond", "◇"], ["inverted_triangle", "▽"]]

const byId = id => document.getElementById(id)

class VesselPanel {
  constructor(chart, residuals) {
    Object.assign(this, {chart, residuals})
    byId("frame-track").onclick = () => this.frameTrack()
    for (const name of ["fix", "mirror"]) {
      byId(`frame-${name}`).onclick = () => chart.frame([this.vessel[name], this.vessel[name].ellipse])
    }
  }

  show(vessel) {
    this.vessel = vessel
    Object.assign(byId("headline"), {textContent: vessel.headline, className: vessel.verdict})
    byId("reason").textContent = vessel.reason
    byId("findings").replaceChildren(...vessel.findings.flatMap(([label, text]) => [element("dt", {}, label), element("dd", {}, text.replaceAll(" %", "\u00a0%"))]))
    for (const part of document.querySelectorAll("[data-needs]")) part.hidden = !vessel[part.dataset.needs]
    this.chart.drawVessel(vessel)
    this.frameTrack()
    byId("pass").textContent = ""
    if (vessel.pass) this.showPass(vessel.pass)
  }

  frameTrack() {
    const {track, fix, truth} = this.vessel
    this.chart.frame([track, fix, fix?.ellipse, truth])
  }

  showPass(pass) {
    const marker = k => SATELLITE_MARKERS[k % SATELLITE_MARKERS.length]
    const common = {x: pass.time_s, marker: pass.satellite.map(k => marker(k)[0]), satellite: pass.satellite.map(k => pass.satellites[k])}
    this.residuals.draw("reported position", {...common, y: pass.reported_hz.map(hz => hz ?? NaN)})
    this.residuals.draw("Doppler fix", {...common, y: pass.fitted_hz.map(hz => hz ?? NaN)})
    this.residuals.model.reset.emit()
    const satellites = pass.satellites.map((name, k) => `${marker(k)[1]}\u00a0${name}`).join(", ")
    byId("pass").textContent = `${pass.caption}: ${satellites}. Click a series' name to hide it.`
  }
}
