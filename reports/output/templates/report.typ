#let report = json(bytes(sys.inputs.report))
#let sans = ("DejaVu Sans", "Noto Sans CJK JP")
#let (accent, muted) = (rgb("#14466B"), luma(90))
#let inks = ("good": rgb("#0B6B4F"), "bad": rgb("#A8341B"), "failed": rgb("#A8341B"))
#let washes = ("good": rgb("#E9F5EF"), "bad": rgb("#FCF1EC"), "failed": luma(242))

#set document(title: report.title)
#set text(font: ("Libertinus Serif", ..sans), size: 10pt, lang: "en", hyphenate: false)
#set par(leading: 0.55em, spacing: 0.9em)
#set page(paper: "a4", margin: (x: 17.5mm, top: 18mm, bottom: 20mm), footer: context {
  set text(8pt, fill: muted)
  [railbench #h(1fr) Page #counter(page).display() of #counter(page).final().first()]
})
#show heading: set text(fill: accent)
#show heading.where(level: 1): set text(13.5pt)
#show heading.where(level: 2): set text(11pt)
#show heading: set block(above: 1.3em, below: 0.7em)
#show figure.caption: it => block(width: 100%, sticky: it.kind == table, align(left, text(9pt)[
  *#it.supplement #context it.counter.display().* #it.body
]))
#show figure.where(kind: table): set figure.caption(position: top)
#show figure: set block(above: 1.2em, below: 1.2em)

// A word too long for its column may break anywhere.
#let words(string, longest: 40) = string.replace(
  regex("[^\\s/-]{" + str(longest) + ",}"),
  found => found.text.clusters().join(sym.zws),
)

#let labelled(items, label-width) = grid(
  columns: (label-width, 1fr),
  column-gutter: 2mm,
  row-gutter: 0.7em,
  ..items.map(((label, value)) => (text(fill: muted, words(label, longest: 18)), value)).flatten(),
)

#let card(it) = {
  let ink = inks.at(it.tone, default: accent)
  block(width: 100%, breakable: false, inset: (left: 8pt, y: 3pt), stroke: (left: 1.5pt + ink), {
    grid(columns: (1fr, auto), gutter: 1em, strong(words(it.title)), text(fill: ink, strong(it.badge)))
    v(-0.2em)
    let items = it.findings.pairs().map(((label, said)) => (label, strong(words(said.lead)) + words(said.rest)))
    labelled(items, if items.all(item => item.first().len() < 7) { 11mm } else { 24mm })
  })
}

#let table-row(it, row) = {
  let cells = row.cells.enumerate().map(((index, value)) => {
    let numeric = it.numeric.at(index)
    let body = if numeric { value } else { words(value, longest: calc.max(8, int(it.widths.at(index) * 1.9))) }
    if index == it.solver_column and row.folded {
      body = pad(left: 1.5em, body)
    } else if index == it.solver_column and row.mark != none {
      body = text(font: sans, size: 0.8em, fill: rgb(row.mark.last()), row.mark.first()) + sym.space.nobreak + body
    }
    if it.titles.at(index) == ("Verdict",) and row.tone in ("bad", "failed") {
      body = text(fill: inks.bad, body)
    }
    table.cell(fill: washes.at(row.tone, default: none), text(fill: if row.folded { muted } else { black }, body))
  })
  if row.heading == none { return cells }
  // As a subheader it comes again on the next page, and never ends one.
  let title = table.cell(colspan: cells.len(), align: left, inset: (top: 6pt), strong(words(row.heading)))
  (table.header(level: 2, title), ..cells)
}

// A span may be a solver's name with its options, over two narrow columns.
#let span-words(title) = title.split("=").map(words.with(longest: 16)).join("=" + sym.zws)

#let data-table(it) = {
  let spans = it.spans.map(((title, columns)) => table.cell(
    colspan: columns,
    align: center + bottom,
    inset: (bottom: 0pt),
    if title != "" { block(width: 100%, inset: (bottom: 2.5pt), stroke: (bottom: 0.4pt + muted), strong(span-words(title))) },
  ))
  // A short table stays on one page.
  show figure: set block(breakable: it.rows.len() > 20 or it.wraps)
  figure(kind: table, caption: words(it.caption), text(8pt * it.scale, number-width: "tabular", table(
    columns: it.widths.map(width => width * 1fr),
    align: (x, y) => if it.numeric.at(x) { right } else { left },
    inset: (x: 3pt, y: 2.7pt),
    stroke: none,
    table.header(
      table.hline(stroke: 0.8pt),
      ..spans,
      ..it.titles.enumerate().map(((x, title)) => table.cell(
        align: bottom + if it.numeric.at(x) { right } else { left },
        strong(title.join(linebreak())),
      )),
      table.hline(stroke: 0.4pt),
    ),
    ..it.rows.map(row => table-row(it, row)).flatten(),
    table.hline(stroke: 0.8pt),
  )))
}

#text(20pt, fill: accent, weight: "bold", words(report.title))
#v(-0.9em)
#text(fill: muted, report.subtitle)

#for section in report.sections {
  heading(section.title)
  for it in section.blocks {
    if it.kind == "Subheading" { heading(level: 2, words(it.text)) }
    if it.kind == "Paragraph" { block(sticky: true, par(words(it.text))) }
    if it.kind == "Facts" { labelled(it.items.pairs().map(((label, value)) => (label, words(value))), 31mm) }
    if it.kind == "Cards" { it.cards.map(card).join() }
    if it.kind == "ReportTable" { data-table(it) }
    if it.kind == "Picture" {
      figure(image(bytes(it.svg), width: 100%, alt: it.caption), caption: words(it.caption), gap: 0.4em)
    }
  }
}
