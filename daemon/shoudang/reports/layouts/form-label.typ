// The label of a carrier's box: Guangdong's appendix D. It is as wide as the insert of a disc's case.
#import "form.typ": *
#show: form.with(labels.label)

#let years = data.references.len()

#align(center, block(width: 120mm, inset: 4mm, stroke: (thickness: 0.4pt, paint: grey, dash: "dashed"), {
  set text(size: 9pt)
  ruled(
    (27mm, 1fr, 19mm, 27mm),
    head("carrier-number", height: 8mm), wide(3, text(size: 13pt, bold(data.number))),
    head("fonds", height: 7mm), data.fonds, head("span"), data.years,
    head("retention", height: 7mm), data.retention, head("secrecy"), data.secrecy,
    head("references", height: 22mm, breakable: years > 30),
    wide(3, ranges(data.references, size: if years > 5 { 7pt } else { 9pt })),
    head("records", height: 7mm), data.count, head("capacity"), data.size,
    head("formats", height: 7mm), wide(3, itemised(data.formats)),
    head("sending-unit", height: 15mm), data.sender, head("made"), data.made,
  )
}))
#align(center, footnote-line(labels.cutting))
