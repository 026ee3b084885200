// What every PDF shares. `data` holds strings, which Typst shows as they are: never `eval` one.
#let data = json(bytes(sys.inputs.data))
#let font = json(bytes(sys.inputs.font))

#let ink = rgb("1c2127")
#let grey = rgb("5c6570")
#let shade = rgb("f1f3f5")
#let hairline = 0.5pt + rgb("c5cad1")

#let bold(body) = if font.bold { text(weight: "bold", body) } else {
  context text(stroke: 0.025em + text.fill, body)
}
#let small(body) = text(size: 8.5pt, fill: grey, body)

// Typst lets a long word run off the page. An empty box allows a break, and adds nothing to copied text.
#let wrapping(body) = {
  show regex("[^ \p{Han}]{25,}"): run => run.text.clusters().chunks(4).map(array.join).join(box())
  body
}

#let cut(name, most) = if name.clusters().len() > most { name.clusters().slice(0, most).join() + "…" } else { name }

// An A4 document. `reference` stands at the foot of each page, beside `numbering` with {page} and {pages}.
#let sheet(title: "", lang: "zh", reference: "", numbering: "{page} / {pages}", body) = {
  set document(title: title)
  set text(font: font.family, size: 9.5pt, fill: ink, lang: lang, hyphenate: false)
  set text(region: "cn") if lang == "zh"
  // Spacing that Typst adds between Chinese and digits would misquote names.
  set text(cjk-latin-spacing: none, top-edge: 0.8em, bottom-edge: -0.1em)
  set par(leading: 0.5em, spacing: 0.7em)
  set page(paper: "a4", margin: (x: 20mm, top: 18mm, bottom: 22mm), footer: context {
    set text(size: 8pt, fill: grey)
    let count = numbering.replace("{page}", str(here().page())).replace("{pages}", str(counter(page).final().first()))
    grid(columns: (1fr, auto), column-gutter: 8mm, wrapping(cut(reference, 72)), count)
  })
  show heading: it => block(above: 7mm, below: 3mm, sticky: true, text(size: 12pt, weight: "regular", bold(it.body)))
  wrapping(body)
}

#let masthead(title, subtitle) = block(width: 100%, below: 5mm, inset: (bottom: 3.5mm), stroke: (bottom: 1.5pt + ink), {
  set align(center)
  block(below: 3.5mm, text(size: 20pt, bold(title)))
  small(subtitle)
})

// A table with a header that repeats on each page
#let listing(columns, header, align: left, ..cells) = table(
  columns: columns,
  align: align,
  inset: (x: 2mm, y: 1.25mm),
  stroke: (x, y) => (bottom: if y == 0 { 1pt + ink } else { hairline }),
  table.header(..header.map(bold)),
  ..cells,
)

// A blank place to sign or seal
#let signature(who, date, height: 32mm) = block(width: 100%, height: height, {
  who
  context place(bottom + if text.lang == "zh" { right } else { left }, date)
})
