"""The reports' style sheet. The page is as wide on a screen as on paper, so both break their lines alike."""

STYLE = """
@page { margin: 14mm 14mm 16mm; @bottom-right { content: counter(page) " / " counter(pages); font: 10px sans-serif } }
* { box-sizing: border-box; print-color-adjust: exact; -webkit-print-color-adjust: exact }
body { font: 12px/1.35 "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif; color: #1e2a32; max-width: 688px;
  margin: 30px auto; background: #fff; overflow-wrap: break-word }
h1 { font-size: 24px; margin: 0; color: #14466b }
h2 { font-size: 16px; margin: 18px 0 7px; padding-bottom: 3px; border-bottom: 2px solid #14466b; color: #14466b }
h3 { font-size: 13px; margin: 13px 0 4px; color: #14466b }
h3 small { float: right; max-width: 45%; overflow: hidden; text-overflow: ellipsis; white-space: nowrap }
h2, h3 { break-after: avoid }
p { margin: 4px 0 }
a { color: inherit; text-decoration: none }
small, .quiet, .key { color: #55646e; font-weight: normal }
small, .key { font-size: 10px }
.block:not(:has(svg)) + :is(.structures, .nested) { break-before: avoid }
.key { break-before: avoid }
.caution { background: #fff5e0; border-left: 4px solid #d98a00; padding: 3px 8px; font-size: 11px }
.assumed { color: #9a5b00; font-style: italic; font-size: 9px }
.outside { color: #9a5b00 }
.title { display: flex; flex-wrap: wrap; margin: 6px 0 0; border: solid #14466b; border-width: 1px 0 0 1px }
.title div { flex: 0 0 33.33%; min-width: 0; min-height: 36px; padding: 2px 6px; border: solid #14466b;
  border-width: 0 1px 1px 0 }
.title .wide { flex-basis: 66.66% }
.title .fact { flex: 1 1 auto; min-height: 0; font-size: 10.5px }
.title dt { font-size: 9px; color: #55646e }
.title dd { margin: 0 }
.title div:first-child dd { font-size: 14px; font-weight: bold }
.corrected { color: #0a6b3d; font-style: italic; font-size: 9px }
.cards { display: flex; gap: 6px; margin: 8px 0 }
.cards div { flex: auto; padding: 5px 9px; background: #eef3f6; border-radius: 4px }
.cards div:first-child, .cards div:first-child small { background: #14466b; color: #fff }
.cards small, .cards strong { display: block }
.cards strong { font-size: 18px; white-space: nowrap }
table { border-collapse: collapse; width: 100%; font-size: 10.5px; font-variant-numeric: tabular-nums }
th, td { padding: 1.5px 5px; text-align: right; border-bottom: 1px solid #dde3e7; vertical-align: top }
th { vertical-align: bottom; background: #eef3f6 }
th small { display: block }
th:first-child, td:first-child, .words th, .words td, .methods tr > :nth-child(2n), .cover tr > :nth-child(2),
  .structures tr > :nth-child(-n + 3) { text-align: left }
.structures { font-size: 9.5px; margin-top: 6px }
.structures tbody tr:nth-child(-n + 3) { break-after: avoid }
.block + .nested { margin-top: 6px }
.nested tr > :nth-child(2) { text-align: left }
td:first-child { max-width: 200px }
.numbers td:first-child { width: 130px }
.words td:first-child { width: 150px; color: #55646e }
.sources td:first-child { width: 100px }
.methods td:first-child { white-space: nowrap }
.pairs td:nth-child(odd) { text-align: left; color: #55646e }
.pairs td:nth-child(3) { padding-left: 24px }
.slopes { margin-top: 6px }
.halves { display: flex; gap: 14px; align-items: flex-start; margin-bottom: 4px }
.worksheet { table-layout: fixed }
.worksheet th:first-child { width: 216px }
.worksheet th, .worksheet td { padding: 1px 3px }
.worksheet tr:last-child td, .totalled tr:last-child td { font-weight: bold }
.total { text-align: right; border-top: 2px solid #14466b; margin: 0; padding: 3px }
.total { break-before: avoid }
tr, .worksheet, .halves, .block, .cards, .caution { break-inside: avoid }
section + section, .appendix { break-before: page }
sup, sub { line-height: 0; font-size: 75% }
svg { display: block; width: 100%; height: auto; margin-top: 6px }
.frame { stroke: #8795a0 }
.paper { fill: #fff }
.entry { font-size: 10px }
.contour { stroke: #8c5a2b; stroke-opacity: 0.45; stroke-width: 0.5 }
.index { stroke-opacity: 0.7; stroke-width: 0.9 }
.level { font-size: 8px; fill: #7a4a1e }
.tag { font-size: 9px; fill: #000 }
.leader { stroke: #1e2a32; stroke-width: 0.5 }
.casing, .culvert, .wall, .sink, .cut, .minor { stroke-linecap: round }
.casing { stroke: #fff; stroke-width: 5 }
.dark { stroke: #4a3b00; stroke-width: 4 }
.thin { stroke-width: 2.2 }
.minor { stroke: #ffe01a; stroke-width: 1.2 }
.culvert { stroke: #000; stroke-width: 3 }
.wall { stroke: #d7191c; stroke-width: 3 }
.sink { stroke: #00a5b8; stroke-width: 3 }
.cut { stroke: #ffe01a; stroke-width: 2.4 }
path { fill: none; stroke-linejoin: round }
text { font-size: 11px; fill: #33424c }
.veil { fill: #fff; fill-opacity: 0.55; fill-rule: evenodd }
.basin { fill: #8fbf6a; fill-opacity: 0.16; fill-rule: evenodd; stroke: #2f4a22; stroke-width: 1.2 }
.stream { stroke: #3d8fd1; stroke-width: 0.8 }
.flow, .channel { stroke: #0b3f8f; stroke-width: 2.2 }
.route { stroke: #0b3f8f; stroke-width: 1.1 }
.shallow { stroke: #e08a00; stroke-width: 2.6 }
.sheet { stroke: #b5179e; stroke-width: 4; stroke-linecap: round }
.outlet { fill: #c8372d; stroke: #fff; stroke-width: 1.2 }
.given { fill: none; stroke: #c8372d; stroke-width: 1.3 }
.centroid { stroke: #1e2a32; stroke-width: 1.5 }
.ground { fill: #8a7b5c; fill-opacity: 0.15 }
.surface { stroke: #8a7b5c; stroke-width: 0.8 }
.chord { stroke: #c8372d; stroke-width: 1.1; stroke-dasharray: 5 4 }
.grid { stroke: #e3e8eb }
.divider { stroke: #8795a0; stroke-width: 0.7 }
.axis { stroke: #33424c }
.north { fill: #33424c }
.label { font-weight: bold; fill: #1e2a32 }
.halo { stroke: #fff; stroke-width: 3; stroke-linejoin: round; paint-order: stroke }
@media screen and (min-width: 1000px) { body { zoom: 1.3 } }
@media print { body { margin: 0 auto } }
"""
