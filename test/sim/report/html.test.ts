import { execSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { compareSaved } from '../../../src/sim/gate/compare.js';
import { renderJunit } from '../../../src/sim/report/formats/junit.js';
import { renderHtml } from '../../../src/sim/report/html/page.js';
import { describeWith } from '../../support/redis.js';
import { scratchFile } from '../../support/simulator.js';
import { hostileReport, savedReport } from '../../support/synthetic.js';

describeWith('chromium', 'the HTML report in a browser', () => {
  let browser;
  beforeAll(async () => {
    const executablePath = execSync('command -v chromium').toString().trim();
    browser = await chromium.launch({
      executablePath,
      args: ['--disable-background-networking', '--disable-component-update'],
    });
  });
  afterAll(() => browser?.close());

  /** Opens a report, and fails on any console message, exception, dialog or request. */
  async function open(report, options) {
    const url = pathToFileURL(scratchFile('report.html', renderHtml(report))).href;
    const page = await browser.newPage(options);
    const trouble = [];
    page.on('console', (message) => trouble.push(message.text()));
    page.on('pageerror', (error) => trouble.push(error.message));
    page.on('dialog', (dialog) => trouble.push(dialog.message()) && dialog.dismiss());
    page.on('request', (request) => request.url() !== url && trouble.push(request.url()));
    await page.goto(url);
    await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))));
    expect(trouble).toEqual([]);
    return page;
  }

  /** For each chart, whether it has the coloured pixels of a line; its axes are grey. */
  const linesDrawn = (page) =>
    page.$$eval('.chart canvas', (canvases) =>
      canvases.map((canvas) => {
        const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
        return data.some((red, at) => at % 4 === 0 && data[at + 3] > 200 && Math.abs(red - data[at + 2]) > 50);
      }),
    );

  test('draws every chart, in light and dark, and sorts its table', async () => {
    const page = await open(savedReport());
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    expect(await linesDrawn(page)).toEqual(Array(5).fill(true));
    expect(await page.textContent('body')).toMatch(/from the schedule.*service time.*radish-sim loadrun/s);
    const light = await background();
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).not.toBe(light);

    await page.getByRole('button', { name: 'max ms' }).click();
    const maxima = await page.$$eval('table:has(button) tbody td:nth-child(6)', (cells) =>
      cells.map((cell) => Number(cell.textContent)),
    );
    expect(maxima).toEqual(maxima.toSorted((a, b) => b - a));
    expect(new Set(maxima).size).toBeGreaterThan(1);
  });

  test('keeps hostile text as text, shows an empty second, and fits a phone', async () => {
    const page = await open(hostileReport(), { viewport: { width: 360, height: 700 } });
    expect(await page.textContent('h1')).toContain('<script>alert(1)</script> | =1+1');
    expect(await page.locator('main script, main img').count()).toBe(0);
    expect(await linesDrawn(page)).toEqual(Array(5).fill(true));
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
    const xmlErrors = (xml) => new DOMParser().parseFromString(xml, 'text/xml').querySelectorAll('parsererror').length;
    expect(await page.evaluate(xmlErrors, renderJunit(hostileReport()))).toBe(0);
  });

  test('overlays both sides of a comparison, and plots a capacity search', async () => {
    const report = savedReport();
    const comparison = compareSaved({ url: 'radish://base', run: report.run }, report.run, {
      maxRegression: 0.1,
      strict: false,
    });
    const steps = [100, 200].map((rate) => ({
      ...report.run,
      rate,
      passed: rate === 100,
      confirming: false,
      reasons: [],
    }));
    const page = await open({ ...report, comparison, capacity: { opsPerSecond: 100, limitedBy: 'target', steps } });
    expect(await page.textContent('main')).toMatch(/Latency against rate.*base ops\/s.*candidate ops\/s/s);
    expect(await linesDrawn(page)).toEqual(Array(6).fill(true));
  });

  test('opens without a run', async () => {
    expect(await linesDrawn(await open({ ...savedReport(), run: null }))).toEqual([]);
  });
});
