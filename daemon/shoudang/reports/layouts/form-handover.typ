// 电子档案移交与接收登记表: Guangdong's appendix E, row for row.
#import "form.typ": *
#show: form.with(labels.handover)
#show: on-one-page

#headline(labels.handover)
#ruled(
  (38mm, 1fr, 24mm, 41mm),
  head("name"), data.name, head("mode"), modes,
  head("description", height: 12mm), wide(3, text(size: 9pt, lines(data.description + data.cautions))),
  head("quantity"), data.count, head("size"), amount(),
  head("carriers"), if data.mode == "online" { ranges(data.carriers) } else { lines(data.carriers) }, head("carrier"), data.carrier,
)
// The signatures never stand on a page of their own, which could be put behind any form.
#block(above: 0pt, breakable: false, {
  let check(key, property) = (head(key, height: 9mm), [], result(property))
  let dated = table.cell(align: bottom + if data.lang == "zh" { right } else { left }, labels.sign-date)
  ruled(
    (38mm, 1fr, 80mm),
    head("checks", rowspan: 2), head("unit", colspan: 2, height: 0mm),
    labels.sender + data.sender, labels.receiver + data.receiver,
    ..check("accuracy", "authenticity"),
    ..check("integrity", "integrity"),
    ..check("usability", "usability"),
    ..check("safety", "safety"),
    head("appearance", height: 7mm), [], data.appearance,
    head("filled-by", height: 9mm), dated, dated,
    head("reviewed-by", height: 9mm), dated, dated,
    head("seal", height: 38mm), dated, dated,
  )
  footnote-line(lines((labels.copies, data.basis)))
})
