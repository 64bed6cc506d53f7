// What runs inside a report: it draws the pictures and tables that the page carries.
import type { Picture, Table } from '../page.js';
import { drawChart } from './chart.js';
import { element } from './dom.js';
import { MapView } from './map-view.js';
import { tableView } from './table.js';

function carried<Item>(id: string): Item[] {
  return JSON.parse(document.getElementById(`${id}-data`)?.textContent ?? '[]');
}

const pictures = carried<Picture>('pictures').map((picture) => {
  const host = element('div');
  const note = element('p', { className: 'note' }, picture.note ?? '');
  const caption = element('figcaption', {}, element('h2', {}, picture.title), note);
  document.getElementById('pictures')?.append(element('figure', { className: `card ${picture.kind}` }, caption, host));
  return { picture, host };
});
// Only once all have their place are their widths known.
for (const { picture, host } of pictures) {
  if (picture.kind === 'map') new MapView(host, picture);
  else drawChart(host, picture);
}
document.getElementById('tables')?.append(...carried<Table>('tables').map(tableView));
