// Put the page together. `data-ready` on the body says that every chart has been drawn.

const leftOut = PLAN.left_out.length ? new LeftOutTable() : null;
const charts = [...levelCharts(), new Timeline(leftOut), ...(DATA.map ? [new WorldMap()] : [])];

// Plots can share the time axis only within one Bokeh document.
const bokehDocument = new Bokeh.Document();
for (const { plot } of charts) bokehDocument.add_root(plot);
bokehDocument.idle.connect(() => (document.body.dataset.ready = "true"));
Bokeh.embed.add_document_standalone(bokehDocument, document.body, charts.map(({ container }) => container));
