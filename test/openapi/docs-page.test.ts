import helmet from 'helmet';
import { serve } from '../support/apps.js';
import { describeInBrowser, openPage } from '../support/browser.js';
import { guarded } from '../support/guarded.js';
import { launch } from '../support/processes.js';

describeInBrowser('/docs in a browser', () => {
  test('"Try it out" creates a product in the store, with no network', async () => {
    const { url, get } = await launch(['scripts/start.js'], {
      env: { DATABASE_URL: 'sqlite::memory:' },
    }).listening();
    const { page, complaints } = await openPage(url);
    await page.goto(`${url}/docs`);
    await page.getByText('Create one Product').click();
    await page.getByRole('button', { name: 'Try it out' }).click();
    await page.getByRole('button', { name: 'Execute' }).click();
    expect(await page.locator('.live-responses-table tbody .response-col_status').innerText()).toBe(
      '201',
    );
    expect((await get('/products/1')).body.sku).toBe('SAW-300');
    expect(complaints).toEqual([]);
  });

  test('Authorize sends the token', async () => {
    const { url, tokens } = await guarded();
    const { page, complaints } = await openPage(url);
    await page.goto(`${url}/docs`);
    await page.getByRole('button', { name: 'Authorize', exact: true }).click();
    await page.locator('.modal-ux input').fill(await tokens.sign({ sub: 'from-the-page' }));
    await page.getByRole('button', { name: 'Apply credentials' }).click();
    await page.getByRole('button', { name: 'Close' }).last().click();
    await page.locator('.opblock-post .opblock-summary-method').click();
    await page.getByRole('button', { name: 'Try it out' }).click();
    await page.getByRole('button', { name: 'Execute' }).click();
    expect(await page.locator('.live-responses-table').innerText()).toContain(
      '"sub": "from-the-page"',
    );
    expect(complaints).toEqual([]);
  });

  test("it works under helmet's content security policy, and a title stays text", async () => {
    const title = '</title><script>throw new Error("ran")</script>';
    const { url } = await serve({ middleware: [helmet()], openapi: { title } });
    const { page, complaints } = await openPage(url);
    await page.goto(`${url}/docs/`);
    expect(await page.locator('.info .title').innerText()).toContain(title);
    expect(complaints).toEqual([]);
  });
});
