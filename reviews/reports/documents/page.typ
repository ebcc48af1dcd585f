// Every string arrives as data through sys.inputs, so that none is ever read as markup.
#let doc = json(bytes(sys.inputs.document))
#let accent = rgb("#14597d")
#let muted = rgb("#5b6776")
#let rule = rgb("#b5bec9")

#set document(title: doc.title)
#set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 10.5pt, lang: "en", number-width: "tabular")
#set par(spacing: 0.95em, leading: 0.58em)
#set page(
  paper: "us-letter",
  margin: (x: 0.85in, y: 0.85in),
  header: context if counter(page).get().first() > 1 or not doc.has_cover {
    set text(8.5pt, fill: muted)
    grid(columns: (1fr, auto), gutter: 2em, doc.entity, doc.title)
  },
  footer: context {
    set text(8.5pt, fill: muted)
    let status = if doc.is_draft { text(fill: rgb("#ad3a12"), weight: "bold", doc.status) } else { doc.status }
    grid(columns: (1fr, auto), gutter: 2em, [#status. #doc.basis.], counter(page).display("1 of 1", both: true))
  },
  background: if doc.is_draft { rotate(-32deg, text(110pt, fill: luma(244), weight: "bold", "DRAFT")) },
)
#show heading: set text(fill: accent)
#show heading.where(level: 1): set block(above: 1.6em, below: 0.9em)
#show heading.where(level: 2): set text(11pt)

#let caption(it) = block(sticky: true, above: 1.4em, below: 0.6em, text(9.5pt, weight: "bold", it))

#let figures(it) = {
  set text(8.5pt)
  set par(leading: 0.4em)
  let shown(cell) = table.cell(colspan: cell.span, align: if cell.left { left } else { right }, {
    let body = if cell.strong { strong(cell.text) } else { cell.text }
    if cell.struck { strike(body) } else { body }
  }, ..if cell.shaded { (fill: rgb("#e2eff6")) })
  block(breakable: it.rows.len() > 24, above: 1.4em, below: 0.5em, width: it.share * 100%, table(
    columns: it.widths.map(each => each * 1fr),
    inset: (x: 3pt, y: 2.9pt),
    stroke: none,
    // The caption is part of the head, so that it is repeated on each page.
    table.header(
      table.cell(colspan: it.widths.len(), inset: (x: 0pt, y: 5pt), text(9.5pt, weight: "bold", it.caption)),
      table.hline(stroke: 0.6pt + accent),
      ..it.head.map(cell => table.cell(align: bottom + if cell.left { left } else { right }, text(fill: accent, cell.text))),
      ..if it.head.len() > 0 { (table.hline(stroke: 0.4pt + rule),) },
    ),
    ..it.rows.map(row => (..if row.ruled { (table.hline(stroke: 0.4pt + rule),) }, ..row.cells.map(shown))).flatten(),
    table.hline(stroke: 0.6pt + accent),
  ))
}

#let show-block(it) = {
  if it.kind == "heading" { heading(level: it.level, outlined: it.level == 1, it.text) }
  if it.kind == "text" { par(it.text) }
  if it.kind == "lead" { block(sticky: true, width: 100%, fill: rgb("#e2eff6"), inset: 8pt, it.text) }
  if it.kind == "note" { block(above: 0.55em, below: 0.7em, text(8pt, fill: muted, it.text)) }
  if it.kind == "table" { figures(it) }
  if it.kind == "chart" { block(breakable: false, above: 1.4em, { caption(it.caption); image(bytes(it.svg), format: "svg", alt: it.caption) }) }
}

#if doc.has_cover {
  v(1.1in)
  text(26pt, fill: accent, weight: "bold", doc.title)
  block(above: 1.4em, text(16pt, doc.entity))
  block(text(12pt, fill: muted, doc.subtitle))
  line(length: 100%, stroke: 0.8pt + accent)
  doc.cover.map(show-block).join()
  v(0.3in)
  outline(title: none, depth: 1)
  pagebreak()
}

#for part in doc.parts {
  set page(flipped: part.is_wide, margin: if part.is_wide { (x: 0.6in, y: 0.75in) } else { (x: 0.85in, y: 0.85in) })
  part.blocks.map(show-block).join()
}
