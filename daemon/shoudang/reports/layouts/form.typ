// What the three forms share.
#import "page.typ": *

#let labels = data.labels

#let form(title, body) = sheet(
  title: title + " · " + data.reference, lang: data.lang, reference: data.reference, numbering: data.numbering, body,
)

#let headline(title) = block(width: 100%, below: 5mm, align(center, text(size: 18pt, bold(title))))

#let ruled(columns, ..cells) = table(
  columns: columns, stroke: 0.6pt + ink, inset: (x: 2.2mm, y: 1.7mm), align: left + horizon, ..cells,
)

// A row's heading, which also keeps the row high enough to write in
#let head(key, height: 5mm, ..more) = table.cell(
  align: center + horizon, breakable: false, ..more,
  grid(columns: (0pt, 1fr), align: center + horizon, box(height: height), labels.at(key)),
)
#let wide(span, body) = table.cell(colspan: span, body)
// Lists are cut into their items, which `wrapping` would otherwise take for one long word.
#let itemised(line) = line.replace(regex("[、/]"), found => found.text + "\u{0}").split("\u{0}").join(box())
#let lines(texts) = texts.map(line => if type(line) == str { itemised(line) } else { line }).join(linebreak())

// A line breaks between two 档号 before it breaks within one.
#let ranges(texts, size: 8.5pt) = text(size: size, lines(texts.map(line => line.split(" ").map(box).join(" "))))

// Drawn, since not every font has a ticked box
#let choice(mode) = box({
  box(width: 3mm, height: 3mm, baseline: 0.35mm, stroke: 0.5pt + ink, if data.mode == mode {
    place(curve(stroke: 1pt + ink, curve.move((0.5mm, 1.5mm)), curve.line((1.2mm, 2.4mm)), curve.line((2.6mm, 0.5mm))))
  })
  h(1.2mm)
  labels.at(mode)
})
#let modes = [#choice("online") #h(2mm) #choice("offline")]

#let amount() = [#data.size.first() \ #text(size: 8pt, data.size.last())]

#let result(key) = {
  let it = data.results.at(key)
  set par(leading: 0.4em, spacing: 0.55em)
  show regex("\d-\d+"): box
  par(bold(it.mark))
  par(text(size: 8pt, lines(it.notes)))
}

#let footnote-line(body) = block(above: 2.5mm, text(size: 7.5pt, fill: grey, body))

// A form that is a little too long is set smaller, so that what is signed stays on one sheet.
#let on-one-page(body) = layout(room => {
  let ratio = (room.height - 1mm) / measure(block(width: room.width, body)).height
  if ratio >= 1 or ratio < 0.8 { return body }
  box(scale(ratio * 100%, reflow: true, box(width: room.width / ratio, body)))
})
