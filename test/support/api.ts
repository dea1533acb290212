import { Compile } from 'typebox/compile';
import { expect } from 'vitest';

export const bearer = (token) => ({ authorization: `Bearer ${token}` });
export const tokenFor = async (site, name) => (await site.run('user', ['token', name])).out.trim();

/** Makes `call('GET /board?limit=1', body)`, which fails unless the answer fits the server's own OpenAPI document. */
export async function apiOf(site, token?) {
  const document = await (await site.get('/api/v1/openapi.json')).json();
  return async (request, body?, headers = token ? bearer(token) : {}) => {
    const [method, written] = request.split(' ');
    const path = /^\/(?:api|healthz)/.test(written) ? written : `/api/v1${written}`;
    const reply = await fetch(site.url(path), {
      method,
      headers: { ...(body !== undefined && { 'content-type': 'application/json' }), ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
    const answer = await reply.json();
    const { responses } = document.paths[path.split('?')[0]][method.toLowerCase()];
    const { schema } = (responses[reply.status] ?? responses.default).content['application/json'];
    expect([...Compile(schema).Errors(answer)], request).toEqual([]);
    return { code: reply.status, ...answer };
  };
}
