// The plots that plots.py set up. A shape is {x: longitudes, y: latitudes}.
"use strict"

const NOWHERE = {x: [], y: []}
const LAND_COLOUR = "#ddd6c1", SEA_COLOUR = "#eef5fa", KM_PER_DEG = 111.32

class Plot {
  static async embed(id, plots) {
    const views = await Bokeh.embed.embed_item(plots[id], id)
    return new this(views.roots[0].model)
  }

  constructor(model) {
    this.model = model
  }

  named(name) {
    return this.model.document.get_model_by_name(name)
  }

  draw(name, columns) {
    this.named(name).data = columns
  }

  // `columns` has a function for each column, which gives an item's value in it.
  drawEach(name, items, columns) {
    this.draw(name, Object.fromEntries(Object.entries(columns).map(([key, value]) => [key, items.map(value)])))
  }
}

class Chart extends Plot {
  constructor(model) {
    super(model)
    document.addEventListener("map-resized", ({detail}) => {
      if (detail === model) this.resize()
    })
    document.addEventListener("map-moved", ({detail}) => {
      if (detail === model.x_range || detail === model.y_range) this.rescale()
    })
  }

  view() {
    const {x_range: x, y_range: y} = this.model
    return [x.start, x.end, y.start, y.end].join()
  }

  // A view that was framed is framed again. One that the user has moved keeps its place and its scale.
  resize() {
    const {inner_width, inner_height, x_range: x, y_range: y} = this.model
    if (!this.framed || !(inner_width > 0 && inner_height > 0)) return
    if (this.view() === this.framedView) return this.frame(...this.framed)
    const [width, height] = this.size
    x.start = x.end - (x.end - x.start) * inner_width / width
    y.start = y.end - (y.end - y.start) * inner_height / height
    this.size = [inner_width, inner_height]
  }

  // The scale bar is true along the middle parallel. A view too narrow for the coastlines has none.
  rescale() {
    const {x_range: x, y_range: y} = this.model
    const widthKm = KM_PER_DEG * (x.end - x.start) * Math.abs(Math.cos(Math.PI * (y.start + y.end) / 360))
    const coasts = widthKm >= this.leastWidthKm
    this.named("metres across").end = 1000 * widthKm
    this.named("land renderer").visible = coasts
    this.model.background_fill_color = coasts ? SEA_COLOUR : "white"
  }

  drawLand({rings, least_width_km}) {
    this.leastWidthKm = least_width_km
    this.rescale()
    const copies = rings.flatMap(ring => ring.shifts.map(shift => ({...ring, x: ring.x.map(x => x + shift)})))
    this.drawEach("land", copies, {
      x: ring => ring.x,
      y: ring => ring.y,
      colour: ring => ring.lake ? SEA_COLOUR : LAND_COLOUR,
    })
  }

  drawVessel({reported, track, fix, mirror, truth}) {
    const offset = fix && {x: [...reported.x, ...fix.x], y: [...reported.y, ...fix.y]}
    const shapes = {reported, track, fix, mirror, truth, offset, "fix ellipse": fix?.ellipse, "mirror ellipse": mirror?.ellipse}
    for (const [name, shape] of Object.entries(shapes)) {
      const {x, y} = shape ?? NOWHERE
      this.draw(name, {x, y})
    }
  }

  // Show all the shapes, with a kilometre as long to the east as to the north in the middle of the view.
  frame(shapes, leastHeightDeg = 0.001) {
    this.framed = [shapes, leastHeightDeg]
    const [[west, east], [south, north]] = ["x", "y"].map(axis => extent(shapes.flatMap(shape => shape?.[axis] ?? [])))
    const {inner_width, inner_height, x_range, y_range} = this.model
    Object.assign(this, {framedView: this.view(), size: [inner_width, inner_height]})
    if (!(west <= east && inner_width > 0 && inner_height > 0)) return
    const x = (west + east) / 2, y = (south + north) / 2
    const stretch = inner_width / inner_height / Math.max(Math.cos(y * Math.PI / 180), 1e-4)
    const height = Math.max(1.2 * (north - south), 1.2 * (east - west) / stretch, leastHeightDeg)
    const width = Math.min(height * stretch, Math.max(360, east - west))
    x_range.setv({start: x - width / 2, end: x + width / 2})
    y_range.setv({start: Math.max(y - height / 2, -90), end: Math.min(y + height / 2, 90)})
    this.framedView = this.view()
  }

  // Pan to a point that is out of view.
  reveal({x: [x], y: [y]}) {
    const {x_range, y_range} = this.model
    if (x_range.start < x && x < x_range.end && y_range.start < y && y < y_range.end) return
    for (const [range, middle] of [[x_range, x], [y_range, y]]) {
      const half = (range.end - range.start) / 2
      range.setv({start: middle - half, end: middle + half})
    }
  }
}

function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value ?? low), Math.max(high, value ?? high)], [Infinity, -Infinity])
}
