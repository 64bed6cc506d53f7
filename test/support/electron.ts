// A stand-in for what the example's main process uses of Electron: Node's `fork` is its utility process, and a page of
// Chromium its window. It shows that the example's parts work together, and nothing about Electron itself.
import { fork } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';

/** Playwright carries typed arrays and NaN between Node and the page, as Electron does. */
const IN_PAGE = `{
  contextBridge: { exposeInMainWorld: (name, api) => { window[name] = api; } },
  ipcRenderer: {
    invoke: (...args) => window.invokeMain(...args),
    on: (channel, listener) => addEventListener(channel, (event) => listener({}, event.detail)),
  },
}`;

export function standIn(page) {
  const handlers = new Map();
  const state = { files: [], children: [], webPreferences: undefined };
  let markLoaded = (_) => {};
  state.loaded = new Promise((resolve) => {
    markLoaded = resolve;
  });
  class BrowserWindow {
    webContents = {
      on() {},
      setWindowOpenHandler() {},
      send: (...message) =>
        page
          .evaluate(([channel, detail]) => dispatchEvent(new CustomEvent(channel, { detail })), message)
          .catch(() => {}),
    };
    constructor({ webPreferences }) {
      state.webPreferences = webPreferences;
    }
    isDestroyed = () => page.isClosed();
    async loadFile(file) {
      await page.exposeFunction('invokeMain', (channel, ...args) => handlers.get(channel)({}, ...args));
      await page.addInitScript(`((require) => { ${readFileSync(state.webPreferences.preload)} })(() => (${IN_PAGE}))`);
      markLoaded(page.goto(pathToFileURL(file).href));
    }
  }
  const electron = {
    app: { on() {}, whenReady: async () => {} },
    BrowserWindow,
    dialog: { showOpenDialog: async () => ({ filePaths: state.files.splice(0, 1) }) },
    ipcMain: { handle: (channel, handler) => handlers.set(channel, handler) },
    utilityProcess: {
      fork(file) {
        const child = fork(file, { serialization: 'advanced', execArgv: [] });
        state.children.push(child);
        return Object.assign(child, { postMessage: (message) => child.send(message) });
      },
    },
  };
  return { electron, state };
}
