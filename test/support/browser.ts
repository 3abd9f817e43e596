import { chromium } from 'playwright-core';
import { afterTest } from './apps.js';
import { describeWith, findProgram } from './needs.js';

const executablePath =
  process.env.CHROMIUM_PATH ?? findProgram('chromium', 'chromium-browser', 'google-chrome');

export const describeInBrowser = describeWith(executablePath, 'Chromium is not on PATH');

/** A page that can reach only `origin`. `complaints` lists script errors and requests for anything else. */
export async function openPage(origin: string) {
  const browser = await chromium.launch({
    executablePath,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  });
  afterTest(() => browser.close());
  const page = await browser.newPage();
  const complaints: string[] = [];
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('console', (message) => message.type() === 'error' && complaints.push(message.text()));
  await page.route('**', (route) => {
    if (route.request().url().startsWith(origin)) return route.continue();
    complaints.push(route.request().url());
    return route.abort();
  });
  return { page, complaints };
}
