// The 四性检测报告. `data` is an `Outline`.
#import "page.typ": *

#let labels = data.labels
#show: sheet.with(
  title: labels.title + " · " + data.reference,
  lang: data.lang,
  reference: data.reference,
  numbering: labels.page,
)

#let colour(kind) = {
  if kind in ("accepted", "passed") { rgb("17663a") }
  else if kind in ("rejected", "failed", "error", "absent") { rgb("b3261e") }
  else if kind in ("partial", "waived", "warning") { rgb("945700") }
  else if kind in ("manual", "info", "incomplete") { rgb("1f5596") }
  else { grey }
}
#let mark(it) = text(fill: colour(it.kind), if colour(it.kind) == grey { it.text } else { bold(it.text) })
#let remark(it) = if it != "" { block(above: 2.5mm, small(it)) }
#let columns(..names) = names.pos().map(name => labels.at("column-" + name))

#let cases(entry, more: "") = {
  set block(spacing: 1.8mm)
  let detail(label, body) = grid(
    columns: (if data.lang == "zh" { 9mm } else { 14mm }, 1fr), small(label), text(size: 9pt, body),
  )
  for case in entry.cases {
    // Typst overprints a sticky block that is longer than a page.
    block(sticky: case.message.len() < 600, case.message)
    for place in case.places { detail(labels.place, place) }
    if case.hint != "" { detail(labels.remedy, case.hint) }
  }
  if more != "" { block(small(more)) }
  block(small(entry.source))
}

// Only an entry that surely fits on a page is kept together.
#let long(entry) = entry.cases.map(case => case.places.len()).sum() > 8 or json.encode(entry).len() > 2000

#masthead(labels.title, labels.subtitle)

#let tone = colour(data.verdict.kind)
#block(width: 100%, below: 3mm, inset: (x: 5mm, y: 4mm), stroke: 1pt + tone, fill: tone.lighten(94%), grid(
  columns: (auto, 1fr), column-gutter: 8mm, align: horizon,
  stack(spacing: 2mm, small(labels.verdict), text(size: 19pt, mark(data.verdict))),
  data.summary.map(par).join(),
))

#block(below: 3mm, grid(
  columns: (1fr,) * 4, column-gutter: 2.5mm, stroke: hairline, inset: (x: 1mm, y: 3mm), align: center,
  ..data.properties.map(part => stack(
    spacing: 2.2mm, bold(part.name), text(size: 12pt, mark(part.mark)), text(size: 7.5pt, fill: grey, part.tally),
  )),
))

#table(
  columns: (26mm, 1fr), inset: (x: 2mm, y: 1.25mm), stroke: (x, y) => (bottom: hairline),
  ..data.facts.map(((label, value)) => (text(fill: grey, label), value)).flatten(),
)

= #labels.heading-items
#listing(
  (13mm, 1fr, 25mm, 62mm), columns("number", "item", "outcome", "note"),
  ..for part in data.properties {
    (table.header(level: 2, table.cell(colspan: 4, fill: shade, bold(part.name))),)
    for row in part.rows {
      (row.number, row.title, mark(row.mark), small(row.note)).map(table.cell.with(breakable: false))
    }
  },
)

= #labels.heading-findings
#if data.scopes == () { labels.no-findings }
#if data.abridged != "" {
  block(sticky: true, data.abridged)
  listing(
    (19mm, 1fr, 18mm), columns("severity", "rule", "count"), align: (left, left, right),
    ..for rule in data.rules {
      (mark(rule.mark), cases(rule), rule.count).map(table.cell.with(breakable: long(rule)))
    },
  )
}
#for scope in data.scopes {
  let band = grid.cell(colspan: 2, fill: shade, grid(
    columns: (1fr, auto, auto), column-gutter: 3mm, bold(scope.path), small(scope.tally), mark(scope.mark),
  ))
  block(above: 4mm, grid(
    columns: (if data.lang == "zh" { 13mm } else { 19mm }, 1fr),
    inset: (x: 2mm, y: 2.2mm),
    stroke: (x, y) => if y > 0 { (bottom: hairline) },
    if scope.path.len() < 400 { grid.header(band) } else { band },
    ..for entry in scope.entries {
      (mark(entry.mark), cases(entry, more: entry.more)).map(grid.cell.with(breakable: long(entry)))
    },
  ))
  remark(scope.more)
}
#remark(data.more_scopes)

= #labels.heading-packages
#listing(
  (1fr, 18mm, 22mm, 25mm), columns("package", "files", "size", "outcome"), align: (left, right, right, right),
  ..for row in data.packages { (row.path, row.files, row.size, mark(row.mark)) },
)
#remark(data.more_packages)

// The signatures never stand on a page of their own, which could be put behind any report.
#block(above: 7mm, breakable: data.packs.len() > 12)[
  = #labels.heading-basis
  #if data.packs != () {
    listing(
      (1fr, 122mm), columns("pack", "digest"),
      ..for (name, digest) in data.packs { (name, text(size: 8.5pt, digest)) },
    )
  }
  #remark(labels.disclaimer)

  = #labels.heading-signatures
  #table(
    columns: (1fr,) * 3, stroke: 0.5pt + ink, inset: 2.5mm,
    table.cell(colspan: 3, block(height: 17mm, labels.opinion)),
    ..("checker", "reviewer", "seal").map(who => signature(labels.at("sign-" + who), labels.sign-date)),
  )
]
