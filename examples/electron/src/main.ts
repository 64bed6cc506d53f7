// The main process: one window, the file dialog, and a relay between the page and the engine.
import { fileURLToPath } from 'node:url';
import { app, BrowserWindow, dialog, ipcMain, type UtilityProcess, utilityProcess } from 'electron';
import { type EngineMessage, PAGE_CALLS, type Reply, type Request } from './protocol.js';

const here = (file: string): string => fileURLToPath(new URL(file, import.meta.url));

const waiting = new Map<number, (reply: Reply) => void>();
let lastId = 0;
let engine: UtilityProcess | undefined;

function startEngine(window: BrowserWindow): UtilityProcess {
  const started = utilityProcess.fork(here('engine.js'), [], { serviceName: 'Busbar engine' });
  started.on('message', (message: EngineMessage) => {
    if ('id' in message) {
      waiting.get(message.id)?.(message);
      waiting.delete(message.id);
    } else if (!window.isDestroyed()) {
      window.webContents.send('progress', message.progress);
    }
  });
  started.on('exit', () => {
    engine = undefined;
    for (const settle of waiting.values()) settle({ error: 'The engine stopped. Open the case again.' });
    waiting.clear();
  });
  return started;
}

function ask(window: BrowserWindow, method: Request['method'], args: unknown[]): Promise<Reply> {
  engine ??= startEngine(window);
  const id = ++lastId;
  engine.postMessage({ id, method, args } satisfies Request);
  return new Promise((resolve) => waiting.set(id, resolve));
}

app.on('window-all-closed', () => app.quit());
app.whenReady().then(() => {
  const window = new BrowserWindow({
    width: 1280,
    height: 820,
    webPreferences: { preload: here('preload.cjs'), contextIsolation: true, sandbox: true, nodeIntegration: false },
  });
  window.webContents.setWindowOpenHandler(() => ({ action: 'deny' }));
  window.webContents.on('will-navigate', (event) => event.preventDefault());
  for (const method of PAGE_CALLS) ipcMain.handle(method, (_, ...args) => ask(window, method, args));
  ipcMain.handle('chooseCase', async (): Promise<Reply> => {
    const filters = [{ name: 'Cases', extensions: ['m', 'json', 'arrow'] }];
    const { filePaths } = await dialog.showOpenDialog(window, { properties: ['openFile'], filters });
    return filePaths.length > 0 ? ask(window, 'open', filePaths) : {};
  });
  return window.loadFile(here('index.html'));
});
