"""The reports' style sheet, for the screen and for paper."""

STYLE = """
body { font: 15px/1.5 system-ui, "Segoe UI", sans-serif; color: #1d2329; background: #fff;
       max-width: 60em; margin: 1.5em auto; padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.6em; line-height: 1.2; margin: 0 0 .4em; text-wrap: balance }
h2 { font-size: 1.3em; border-bottom: 1px solid #ccd3da; margin: 1.7em 0 .6em }
h3 { font-size: 1.05em; margin: 1.3em 0 .3em }
p, ul { margin: .6em 0 }
li { margin: .25em 0 }
a { color: inherit }
.status { margin: 0; color: #59636e }
.warned, ul.warnings { color: inherit; background: #fff6e0; border-left: 4px solid #d98c00 }
.warned { padding: .35em .8em }
ul.warnings { padding: .4em 1em .4em 2em }
.answer { font-size: 1.5em; font-weight: 600; color: #17568c; margin: .8em 0 .2em }
.note, figcaption, footer { color: #59636e; font-size: 90% }
footer { border-top: 1px solid #ccd3da; margin-top: 2.5em }
figure { margin: 1em 0 }
img { display: block; max-width: 100%; margin: 0 auto .3em }
dd { margin: 0 }
dt { color: #59636e }
.facts { display: flex; flex-wrap: wrap; gap: .5em 2em; margin: 1em 0; padding: .6em 1em;
         background: #f3f5f7 }
.facts dt { font-size: 85% }
.facts dd { font-weight: 600 }
.pairs { margin: .4em 0; font-size: 95% }
.pairs div { display: flex; gap: 1em; padding: .1em 0; border-bottom: 1px solid #e4e8ec }
.pairs dt { flex: 0 0 38% }
.pairs dd { min-width: 0 }
.table { overflow-x: auto; margin: .6em 0 }
table { border-collapse: collapse; font-size: 95% }
th, td { padding: .15em .7em; border-bottom: 1px solid #e4e8ec; text-align: left }
th { font-weight: 600; vertical-align: bottom; border-bottom-color: #aab2ba }
td { vertical-align: top }
.number { text-align: right; font-variant-numeric: tabular-nums }
td.number { white-space: nowrap }
summary { cursor: pointer; color: #17568c; margin: .4em 0 }
@page { margin: 16mm }
@media print {
  body { font-size: 9.5pt; max-width: none; margin: 0; padding: 0;
         -webkit-print-color-adjust: exact; print-color-adjust: exact }
  h2, h3, summary { break-after: avoid }
  figure, tr, li, .facts, .pairs div { break-inside: avoid }
  img { max-height: 175mm; object-fit: contain }
  .table { overflow: visible }
  table { font-size: 8pt }
  th, td { padding: .15em .45em }
  @supports selector(::details-content) {
    details:not(.long)::details-content { content-visibility: visible }
    details:not(.long) > summary { display: none }
  }
  details.long:not([open]) summary { break-after: auto }
  details.long:not([open]) summary::after { content: " (open this on the screen to print it)" }
}
"""
