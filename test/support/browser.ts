// Headless Chromium, the system's own.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';

const onPath = (name) =>
  process.env.PATH.split(delimiter)
    .map((folder) => join(folder, name))
    .find(existsSync);

/** Gives a function that opens a page. Its test fails on any error in the console, dialog, or request past `file:`. */
export function useBrowser() {
  let context = null;
  beforeAll(async () => {
    const browser = await chromium.launch({ executablePath: process.env.BUSBAR_CHROMIUM ?? onPath('chromium') });
    context = await browser.newContext({ viewport: { width: 1200, height: 900 } });
  });
  afterAll(() => context?.browser().close());
  return async () => {
    const page = await context.newPage();
    const [faults, requests] = [[], []];
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
    page.on('pageerror', (error) => faults.push(error.stack));
    page.on('dialog', (dialog) => faults.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
    page.on('request', (request) => requests.push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect([...faults, ...requests.filter((url) => !url.startsWith('file:'))]).toEqual([]);
    });
    return { page, requests };
  };
}

/** The text of each cell, by row. */
export function cellsOf(rows) {
  return rows.evaluateAll((all) => all.map((row) => [...row.cells].map((cell) => cell.textContent)));
}
