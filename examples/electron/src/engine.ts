// The utility process. It alone loads Busbar, so neither a long study nor a crash can take the window with it.
import {
  BusbarError,
  type ContingencyResult,
  contingencyAnalysis,
  type Network,
  PowerFlowSolver,
  type RunOptions,
  readNetwork,
} from 'busbar';
import { layOut } from '../../../src/report/layout.js';
import type { Engine, EngineMessage, Flow, Request } from './protocol.js';

const MOST_BUSES = 30_000;

interface ParentPort {
  postMessage(message: EngineMessage): void;
  on(event: 'message', listener: (event: { data: Request }) => void): void;
}

/** Electron's, or else the channel of Node's `fork`. */
const port: ParentPort = (process as { parentPort?: ParentPort }).parentPort ?? {
  postMessage: (message) => process.send?.(message),
  on: (event, listener) => process.on(event, (data) => listener({ data: data as Request })),
};

let opened: { network: Network; solver: PowerFlowSolver } | undefined;
let study: AbortController | undefined;

function current(): NonNullable<typeof opened> {
  if (!opened) throw new Error('Open a case first.');
  return opened;
}

/** It takes milliseconds, and being synchronous it can never meet another edit's solve. */
function solve({ network: { buses }, solver } = current()): Flow {
  try {
    const result = solver.solveSync();
    const [lower, upper] = [buses.column('vmMinPu'), buses.column('vmMaxPu')];
    const excess = result.buses.vmPu.map((vmPu, row) => Math.max(lower[row] - vmPu, vmPu - upper[row]));
    return {
      result,
      markedBuses: [...excess.keys()].filter((row) => excess[row] > 1e-6).sort((a, b) => excess[b] - excess[a]),
    };
  } catch (error) {
    if (!(error instanceof BusbarError)) throw error;
    return { problem: error.message, markedBuses: error.weakestBuses.map(({ id }) => buses.indexOf(id)) };
  }
}

const engine: Engine = {
  async open(file) {
    const network = await readNetwork(file);
    const { buses, branches, loads } = network;
    if (buses.length > MOST_BUSES)
      throw new Error(`This tool draws up to ${MOST_BUSES} buses, and the case has ${buses.length}.`);
    const [from, to] = (['from', 'to'] as const).map((end) =>
      Int32Array.from(branches.column(end), (id) => buses.indexOf(id)),
    );
    const places = await layOut({ size: buses.length, from, to });
    study?.abort();
    opened?.solver.close();
    opened = { network, solver: new PowerFlowSolver(network) };
    return {
      name: network.name,
      buses: { id: buses.column('id'), name: buses.column('name'), ...places },
      branches: { id: branches.column('id'), from, to, inService: branches.column('inService') },
      loads: { id: loads.column('id'), bus: loads.column('bus'), pMw: loads.column('pMw') },
      flow: solve(),
    };
  },
  async setLoad(id, pMw) {
    current().network.loads.set(id, { pMw });
    return solve();
  },
  async setBranch(id, inService) {
    current().network.branches.set(id, { inService });
    return solve();
  },
  async studyOutages() {
    study?.abort();
    study = new AbortController();
    const options = {
      signal: study.signal,
      onProgress: (progress) => port.postMessage({ progress }),
    } satisfies RunOptions;
    const result = await contingencyAnalysis(current().network, options).catch((error: unknown) => {
      if (error instanceof BusbarError && error.code === 'CANCELLED')
        return error.result as ContingencyResult | undefined;
      throw error;
    });
    return result?.outages && { complete: result.complete, counts: result.counts, outages: result.outages };
  },
  async cancel() {
    study?.abort();
  },
};

port.on('message', ({ data: { id, method, args } }) => {
  (engine[method] as (...args: unknown[]) => Promise<unknown>)(...args).then(
    (value) => port.postMessage({ id, value }),
    (error: Error) => port.postMessage({ id, error: error.message }),
  );
});
