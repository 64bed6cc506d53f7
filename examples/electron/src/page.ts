// The page. It has no Node and no Busbar, only the bridge. Its map is the one that reports use.
import type { Layer } from '../../../src/report/page.js';
import { element } from '../../../src/report/viewer/dom.js';
import { MapView } from '../../../src/report/viewer/map-view.js';
import type { Bridge, Flow, OpenCase } from './protocol.js';

declare const busbar: Bridge;

const LISTED_OUTAGES = 7;

const byId = <Element = HTMLElement>(id: string): Element => document.getElementById(id) as Element;
const [loadList, branchList] = ['load', 'branch'].map(byId<HTMLSelectElement>);
const [demand, inService] = ['demand', 'in-service'].map(byId<HTMLInputElement>);
const [run, cancel] = ['study', 'cancel'].map(byId<HTMLButtonElement>);
const progress = byId<HTMLProgressElement>('progress');

let grid: OpenCase;
let view: MapView | undefined;
/** Counts edits, since each makes a study of outages stale. */
let revision = 0;

function say(text: string, level: 'good' | 'warning' | 'failed'): void {
  Object.assign(byId('status'), { textContent: text, className: `card ${level}` });
}

/** A handler whose failure is shown to the user. */
const guarded = (action: () => Promise<void>) => () => action().catch((error: Error) => say(error.message, 'failed'));

const busName = (row: number): string => `Bus ${grid.buses.id[row]} ${grid.buses.name[row]}`.trim();

function branchEnds(row: number): string {
  const { id, from, to } = grid.branches;
  return `${id[row]} (${grid.buses.id[from[row]]}–${grid.buses.id[to[row]]})`;
}

function draw({ result, problem, markedBuses }: Flow, isAnotherGrid = false): void {
  const { buses, branches } = grid;
  const loading = branches.inService.map((isOn, row) =>
    isOn && result ? result.branches.loadingPercent[row] : Number.NaN,
  );
  const overloaded = [...loading.keys()].filter((row) => loading[row] > 100.001);
  const voltages: Layer = {
    names: Array.from(buses.id, (_, row) => busName(row)),
    label: 'Voltage',
    unit: 'pu',
    values: result?.buses.vmPu ?? buses.id.map(() => Number.NaN),
    scale: 'voltage',
    range: [0.9, 1.1],
    marked: markedBuses,
    markedAs: result ? 'Outside its limits' : 'Weakest',
  };
  const loadings: Layer = {
    names: branches.inService.map((isOn, row) => `Branch ${branchEnds(row)}${isOn ? '' : ', open'}`),
    label: 'Loading',
    unit: '%',
    values: loading,
    scale: 'loading',
    range: [0, 100],
    marked: overloaded,
    markedAs: 'Overloaded',
  };
  const open = [...loading.keys()].filter((row) => !branches.inService[row]);
  const { from, to } = branches;
  const map = {
    kind: 'map',
    title: grid.name,
    x: buses.x,
    y: buses.y,
    from,
    to,
    open,
    buses: voltages,
    branches: loadings,
  } as const;
  view ??= new MapView(byId('map'), map);
  view.show(map, isAnotherGrid);
  view.onPick = ({ layer, row }) => {
    if (layer === 'branches') branchList.selectedIndex = row;
    else loadList.selectedIndex = grid.loads.bus.indexOf(buses.id[row]);
    fillFields();
    (layer === 'branches' ? inService : demand).focus();
  };
  if (!result) {
    say(problem ?? 'There is no solution.', 'failed');
    return;
  }
  const lost = result.lostLoadMw === 0 ? '' : ` Load without supply: ${result.lostLoadMw.toFixed(1)} MW.`;
  const limits = `Overloads: ${overloaded.length}. Voltages outside limits: ${markedBuses.length}.`;
  const level = overloaded.length + markedBuses.length > 0 || lost ? 'warning' : 'good';
  say(
    `Solved in ${result.timing.solveMs.toFixed(1)} ms. Losses: ${result.lossesMw.toFixed(4)} MW. ${limits}${lost}`,
    level,
  );
}

function fillFields(): void {
  demand.disabled = loadList.selectedIndex < 0;
  demand.value = String(grid.loads.pMw[loadList.selectedIndex] ?? '');
  inService.checked = grid.branches.inService[branchList.selectedIndex];
}

function forgetStudy(): void {
  revision++;
  progress.value = 0;
  for (const id of ['summary', 'outages']) byId(id).replaceChildren();
  if (run.disabled) void busbar.cancel();
}

async function openCase(): Promise<void> {
  const chosen = await busbar.chooseCase();
  if (!chosen) return;
  grid = chosen;
  forgetStudy();
  byId('name').textContent = grid.name;
  byId('work').hidden = false;
  loadList.replaceChildren(
    ...Array.from(grid.loads.id, (id, row) => new Option(`at bus ${grid.loads.bus[row]}`, String(id))),
  );
  branchList.replaceChildren(...Array.from(grid.branches.id, (id, row) => new Option(branchEnds(row), String(id))));
  fillFields();
  draw(grid.flow, true);
}

async function editLoad(): Promise<void> {
  if (!Number.isFinite(demand.valueAsNumber)) return;
  forgetStudy();
  grid.loads.pMw[loadList.selectedIndex] = demand.valueAsNumber;
  draw(await busbar.setLoad(Number(loadList.value), demand.valueAsNumber));
}

async function editBranch(): Promise<void> {
  forgetStudy();
  grid.branches.inService[branchList.selectedIndex] = inService.checked;
  draw(await busbar.setBranch(Number(branchList.value), inService.checked));
}

async function studyOutages(): Promise<void> {
  forgetStudy();
  const studied = revision;
  [run.disabled, cancel.disabled] = [true, false];
  const study = await busbar.studyOutages().finally(() => {
    [run.disabled, cancel.disabled] = [false, true];
  });
  if (studied !== revision) return;
  if (!study) {
    byId('summary').textContent = 'Cancelled.';
    return;
  }
  const { name, status, maxLoadingPercent, lostLoadMw } = study.outages;
  const counts = Object.entries(study.counts).map(([word, count]) => `${count} ${word}`);
  byId('summary').textContent =
    `${study.complete ? '' : 'Cancelled after '}${name.length} outages: ${counts.join(', ')}.`;
  const severity = (row: number): number =>
    status[row] === 'diverged' ? Number.MAX_VALUE : maxLoadingPercent[row] || 0;
  const outcome = (row: number): string => {
    if (status[row] === 'diverged') return 'no solution';
    const loading = Number.isNaN(maxLoadingPercent[row]) ? 'no ratings' : `${maxLoadingPercent[row].toFixed(1)}%`;
    return lostLoadMw[row] > 0 ? `${loading}, ${lostLoadMw[row].toFixed(0)} MW lost` : loading;
  };
  const worst = [...name.keys()].sort((a, b) => severity(b) - severity(a)).slice(0, LISTED_OUTAGES);
  byId('outages').replaceChildren(
    ...worst.map((row) => element('tr', {}, element('td', {}, name[row]), element('td', {}, outcome(row)))),
  );
}

busbar.onProgress(({ done, total = 1 }) => Object.assign(progress, { max: total, value: done }));
byId('open').onclick = guarded(openCase);
loadList.onchange = fillFields;
branchList.onchange = fillFields;
demand.oninput = guarded(editLoad);
inService.onchange = guarded(editBranch);
run.onclick = guarded(studyOutages);
cancel.onclick = guarded(busbar.cancel);
