// 电子文件归档登记表, which DA/T 85 asks for in 6.4.9 and gives no layout of.
#import "form.typ": *
#show: form.with(labels.filing)
#show: on-one-page

#let check(key, row) = (head(key, height: 7mm), result(row))

#headline(labels.filing)
#ruled(
  (36mm, 1fr, 34mm, 44mm),
  head("unit"), wide(3, data.sender),
  head("filed"), data.days, head("filing-category"), data.category,
  head("fonds"), data.fonds, head("years"), data.years,
  head("filing-quantity"), data.count, head("filing-size"), amount(),
  head("retention"), data.retention, head("filing-mode"), modes,
  head("references"), wide(3, ranges(data.references)),
  head("remarks"), wide(3, text(size: 9pt, lines(data.cautions))),
)
// The signatures never stand on a page of their own, which could be put behind any form.
#block(above: 0pt, breakable: false, {
  ruled(
    (36mm, 1fr),
    head("item"), head("result"),
    head("appearance"), data.appearance,
    ..check("virus", "virus"),
    ..check("authenticity", "authenticity"),
    ..check("integrity", "integrity"),
    ..check("usability", "usability"),
    ..check("other-safety", "safety"),
  )
  block(above: 0pt, ruled(
    (1fr, 1fr),
    align: top, signature(labels.sign-creator, labels.sign-date, height: 40mm),
    signature([#labels.sign-archive \ #data.receiver], labels.sign-date, height: 40mm),
  ))
  footnote-line(data.basis)
})
