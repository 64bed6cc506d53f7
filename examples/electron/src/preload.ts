// The bridge: all that the page can reach of the world outside it.
import { contextBridge, ipcRenderer } from 'electron';
import type { Bridge, Reply } from './protocol.js';

async function call<Value>(channel: keyof Bridge, ...args: unknown[]): Promise<Value> {
  const { value, error }: Reply = await ipcRenderer.invoke(channel, ...args);
  if (error !== undefined) throw new Error(error);
  return value as Value;
}

contextBridge.exposeInMainWorld('busbar', {
  chooseCase: () => call('chooseCase'),
  setLoad: (id, pMw) => call('setLoad', id, pMw),
  setBranch: (id, inService) => call('setBranch', id, inService),
  studyOutages: () => call('studyOutages'),
  cancel: () => call('cancel'),
  onProgress(listener) {
    ipcRenderer.on('progress', (_, progress) => listener(progress));
  },
} satisfies Bridge);
