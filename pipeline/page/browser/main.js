// Put the page together. `data-ready` on the body says that every chart has been drawn.

const levels = levelCharts();
const timeline = new Timeline();
const charts = [...levels, timeline, ...(DATA.map ? [new WorldMap()] : [])];

addContactList();
addChangeList("contact_changes", "contact", timeline);
addChangeList("changes", "task", timeline);
new Finder(timeline, leftOutList());
for (const { container } of [...levels, timeline]) freeWheel(container);

// Plots can share the time axis only within one Bokeh document.
const bokehDocument = new Bokeh.Document();
for (const { plot } of charts) bokehDocument.add_root(plot);
bokehDocument.idle.connect(() => (document.body.dataset.ready = "true"));
Bokeh.embed.add_document_standalone(bokehDocument, document.body, charts.map(({ container }) => container));
