// Lays out the monthly report. Every string comes from the JSON, and a string is never read as markup.
#let report = json(bytes(sys.inputs.document))
#let (navy, soft, rule, red) = (rgb("14304a"), rgb("55626f"), rgb("d5dbe1"), rgb("a5300f"))
#let page-width = 178mm

#set document(title: report.title + ": " + report.subtitle)
#set text(font: "Libertinus Serif", size: 10pt, lang: "en", number-width: "tabular", ligatures: false)
#set par(leading: 0.5em, spacing: 0.8em)
#set page(
  paper: "a4",
  margin: (x: 16mm, top: 24mm, bottom: 18mm),
  header-ascent: 8mm,
  header: context if here().page() > 1 {
    set text(8.5pt, soft)
    let state = if report.is_provisional { text(red, weight: "bold")[ · Provisional] }
    grid(columns: (1fr, auto), gutter: 1em, [#report.title · #report.fleets], [#report.subtitle#state])
    // A table that runs over from the page before is named again.
    let running = query(selector(<table-edge>).before(here())).at(-1, default: none)
    if running != none and running.value != "" { place(bottom + left, dy: 6mm, text(9pt, navy)[#strong(running.value), continued]) }
  },
  footer: context align(right, text(8.5pt, soft, counter(page).display((at, all) => [Page #at of #all], both: true))),
)
#show heading.where(level: 1): it => block(
  width: 100%, above: 2em, below: 0.9em, inset: (bottom: 4pt), stroke: (bottom: 1pt + navy), sticky: true,
  text(15pt, navy, it.body),
)
#show heading.where(level: 2): it => block(above: 1.4em, below: 0.6em, sticky: true, text(11pt, navy, it.body))

#let aside(colour, body) = block(
  width: 100%, inset: 7pt, fill: colour.lighten(93%), stroke: (left: 2pt + colour), body,
)
// A run without spaces would leave its cell, so it may break anywhere.
#let breakable(words) = words.replace(regex("\S{19,}"), run => run.text.clusters().join("\u{200b}"))

#let entry((words, marks, is-adverse, is-total), heading) = {
  let body = if heading.is_number { words } else { breakable(words) }
  if is-adverse { body = text(red, body) }
  if is-adverse or is-total { body = strong(body) }
  // A number's marks hang in the margin, so that the digits stay in line.
  if marks == "" { body } else {
    let raised = super(typographic: false, size: 0.75em, marks)
    if heading.is_number { body + box(width: 0pt, align(left, box(width: 3em, h(0.5pt) + raised))) } else { body + raised }
  }
}

#let draw-table(it) = context {
  set text(8.5pt)
  set par(leading: 0.4em)
  let count = it.headings.len()
  let notes = it.footnotes.pairs().map(((letter, words)) => [#super(typographic: false, size: 0.8em, letter) #words])
  if it.caption != "" { notes.push(it.caption) }
  let inset = (left: 3pt, right: if it.footnotes.len() > 0 { 6.5pt } else { 3pt }, top: 3.2pt, bottom: 2.8pt)
  // Words that follow a number stand clear of it.
  let inset-of(place) = {
    let follows = place > 0 and it.headings.at(place - 1).is_number and not it.headings.at(place).is_number
    inset + if follows { (left: 7pt) } else { (:) }
  }
  // A column needs room for its longest entry and its heading's longest word. Prose shares what is left.
  let widths = it.headings.enumerate().map(((place, heading)) => {
    let words = it.bands.map(((_, lines)) => lines.map(line => line.at(place).first())).flatten().dedup()
    let longest = words.sorted(key: one => -one.len()).slice(0, calc.min(words.len(), 8))
    let widest(texts) = calc.max(0pt, ..texts.map(one => measure(text(8.5pt, strong(one))).width)) + inset-of(place).left + inset.right + 0.3pt
    let title = heading.title.replace(regex("^(\d+|Per) "), first => first.captures.first() + "\u{a0}")
    let least = widest(title.split(" "))
    let whole = calc.max(least, widest(longest))
    let low = if heading.is_prose { calc.max(least, calc.min(whole, 26mm)) } else { calc.min(whole, 60mm) }
    (low, if title.len() <= 11 { calc.max(whole, widest((title,))) } else { whole })
  })
  let (least, wanted) = (widths.map(array.first).sum(), widths.map(array.last).sum())
  let columns = widths.map(((low, high)) => if wanted <= page-width {
    high + (page-width - wanted) / count
  } else if least < page-width {
    low + (page-width - least) * ((high - low) / (wanted - least))
  } else { low * (page-width / least) })
  // A table that is too wide even so is set smaller.
  let scale = calc.min(1, page-width / least)
  set text(8.5pt * scale)
  table(
    columns: columns,
    inset: (x, _) => inset-of(x).pairs().map(((side, size)) => (side, size * scale)).to-dict(),
    align: (x, _) => if it.headings.at(x).is_number { right } else { left },
    stroke: (_, y) => (bottom: 0.3pt + rule),
    table.header(
      table.hline(stroke: 0.7pt + navy),
      ..it.groups.map(((name, span)) => table.cell(
        colspan: span, align: center + bottom, stroke: (bottom: none), inset: (x: 3pt, top: 3.2pt, bottom: 0pt),
        if name != "" { block(width: 100%, inset: (bottom: 2.6pt), stroke: (bottom: 0.4pt + soft), strong(name)) },
      )),
      ..it.headings.map(heading => table.cell(
        align: bottom + if heading.is_number { right } else { left }, stroke: (bottom: 0.7pt + navy), strong(heading.title),
      )),
    ),
    ..for (band, lines) in it.bands {
      if band != "" {
        (table.header(level: 2, table.cell(colspan: count, align: left, fill: rgb("e8eef4"), strong(band))),)
      }
      for (place, line) in lines.enumerate() {
        let cells = line.zip(it.headings).map(((one, heading)) => entry(one, heading))
        if place == 0 and band == it.bands.first().first() { cells.at(0) += [#metadata(it.title)<table-edge>] }
        if place == lines.len() - 1 and band == it.bands.last().first() { cells.at(0) += [#metadata("")<table-edge>] }
        let is-long = line.any(one => one.first().len() > 600)
        cells.map(body => table.cell(breakable: is-long, body))
      }
    },
    // As a footer, the notes are never parted from the rows, and footnotes come on every page that may need them.
    ..if notes.len() > 0 {
      let cell = table.cell(colspan: count, align: left, stroke: (bottom: none), inset: (x: 0pt, top: 5pt, bottom: 0pt), {
        text(8pt, soft, notes.join(linebreak()))
      })
      (table.footer(repeat: it.footnotes.len() > 0, cell),)
    },
  )
}

#let draw(it) = {
  let body = {
    if it.title != "" { heading(level: 2, outlined: false, bookmarked: true, it.title) }
    if it.kind == "table" {
      draw-table(it)
    } else if it.kind == "charts" {
      grid(columns: (1fr, 1fr), gutter: 3mm, ..it.panels.map(svg => image(bytes(svg), format: "svg", width: 100%)))
    } else if it.kind == "comment" {
      aside(navy, for paragraph in it.paragraphs { par(breakable(paragraph)) })
    } else if it.is_list {
      list(..it.sentences.map(breakable))
    } else {
      for sentence in it.sentences { par(sentence) }
    }
  }
  // What is short stays on one page.
  let is-short = if it.kind == "table" { it.lines <= 20 and it.characters < 2500 } else { it.kind == "charts" and it.panels.len() <= 2 }
  if is-short { block(breakable: false, above: 1.4em, body) } else if it.kind == "table" and it.title != "" {
    // A long table begins only where several of its rows fit.
    block(breakable: false, height: 45mm, above: 1.4em, below: 0pt)
    v(-45mm - 1.4em)
    body
  } else { body }
}

#v(14mm)
#text(26pt, navy, weight: "bold", report.title)
#block(width: 100%, above: 1.2em, below: 1.4em, inset: (bottom: 9pt), stroke: (bottom: 1.5pt + navy), text(17pt, report.subtitle))
#grid(columns: (30mm, 1fr), row-gutter: 0.65em, ..report.facts.map(((term, words)) => (text(soft, term), words)).flatten())
#v(2mm)
#for (lead, rest) in report.notices { aside(red)[#strong(lead) #rest] }
#draw(report.records)
#heading(level: 2, outlined: false)[Contents]
#outline(title: none, depth: 1)
#v(1fr)
#block(breakable: false, table(
  columns: (28mm, 1fr, 30mm, 1fr), rows: (auto, 9mm), align: bottom, stroke: (bottom: 0.4pt + soft, rest: none),
  ..("", "Name", "Date", "Signature").map(word => text(8.5pt, soft, word)),
  ..("Prepared by", "Reviewed by", "Accepted by").map(role => (role, "", "", "")).flatten(),
))

#for (place, section) in report.sections.enumerate() {
  // The summary has its page to itself, and a long section begins one. Short sections run on.
  let lines = section.blocks.map(it => it.at("lines", default: 0)).sum(default: 0)
  if place == 0 or lines >= 15 or report.sections.at(place - 1).name == "summary" { pagebreak(weak: true) }
  let body = heading(level: 1, section.number + ". " + section.title) + section.blocks.map(draw).join()
  let is-brief = lines < 15 and section.blocks.all(it => it.kind == "statement" or it.at("characters", default: 999) < 800)
  if is-brief and section.name != "summary" { block(breakable: false, width: 100%, above: 3em, body) } else { body }
}
