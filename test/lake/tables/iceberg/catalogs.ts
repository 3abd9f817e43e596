import { isDeepStrictEqual } from 'node:util';
import { exactJson, parseExactly } from '../../../../src/lake/tables/iceberg/exact-json.js';
import { blankMetadata } from '../../../../src/lake/tables/iceberg/metadata.js';
import { applyUpdates } from '../../../../src/lake/tables/iceberg/updates.js';
import { temporaryFolder } from '../../../support/apps.js';
import { standIn, type Answered, type Asked } from '../../../support/stand-in.js';

const json = (status: number, body: object): Answered => ({ status, body: exactJson(body) });
const refusal = (status: number, message: string) => json(status, { error: { message } });

/**
 * A REST catalog that can be made to fail, and whose only client is `id:hunter2`. It applies updates
 * with Tenon's own code, so `npm run test:spark` also tries Iceberg's catalog.
 */
export async function standInCatalog() {
  const folder = temporaryFolder();
  const tables = new Map<string, any>();
  const namespaces = new Set<string>();
  const catalog = {
    url: '',
    tables,
    token: 'token-1',
    around: (_: Asked, answer: () => Answered): Answered | undefined => answer(),
  };

  function commit(name: string, { requirements, updates }: any) {
    const old = tables.get(name);
    const [uuid, , { location }] = updates;
    const base = old?.metadata ?? blankMetadata(location, uuid.uuid);
    const holds = ({ type, 'snapshot-id': id }: any) =>
      type === 'assert-create'
        ? !old
        : type !== 'assert-ref-snapshot-id' || isDeepStrictEqual(id, base['current-snapshot-id']);
    if (!requirements.every(holds)) return refusal(409, 'Requirement failed');
    const metadata = applyUpdates(base, old?.['metadata-location'], updates);
    const number = String(metadata['metadata-log'].length).padStart(5, '0');
    tables.set(name, {
      metadata,
      'metadata-location': `${metadata.location}/metadata/${number}-x.metadata.json`,
    });
    return json(200, tables.get(name));
  }

  function answer({ method, url, headers, body }: Asked) {
    if (url.pathname === '/v1/oauth/tokens') {
      return body.includes('client_id=id&client_secret=hunter2&')
        ? json(200, { access_token: catalog.token })
        : json(401, { error: `invalid_client: ${body}` });
    }
    if (headers.authorization !== `Bearer ${catalog.token}`) {
      return refusal(401, `Refused ${headers.authorization}`);
    }
    if (url.pathname === '/v1/config') {
      return json(200, { overrides: { prefix: url.searchParams.get('warehouse') } });
    }
    const [, namespace, table] = /^\/v1\/main\/namespaces(?:\/(.+)\/tables)?(?:\/(.+))?$/.exec(
      url.pathname,
    )!;
    const name = decodeURIComponent(`${namespace}/${table}`);
    if (method === 'GET') {
      return tables.has(name) ? json(200, tables.get(name)) : refusal(404, 'No table');
    }
    const request: any = parseExactly(String(body));
    if (table) return commit(name, request);
    if (!namespace) {
      namespaces.add(request.namespace.join('%1F'));
      return json(200, request);
    }
    if (!namespaces.has(namespace)) return refusal(404, 'No namespace');
    return json(200, {
      metadata: blankMetadata(request.location ?? `file:${folder}/${request.name}`, 'uuid'),
    });
  }

  catalog.url = await standIn((asked) => catalog.around(asked, () => answer(asked)));
  return catalog;
}
