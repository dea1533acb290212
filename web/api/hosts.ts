import Type from 'typebox';
import { withoutPasswords } from '../../lib/config/diagnostics.js';
import { setting } from '../../lib/config/settings.js';
import type { Host } from '../../lib/hosts/model.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { absoluteUrl, infoUrl } from '../links.js';
import { endpoint } from './endpoint.js';
import { paced } from '../../lib/process/pace.js';
import { COUNTED, pageOf, PAGING } from './paging.js';
import { Exact, Nullable, Text } from './schemas.js';
import { HOST_FILTERS, hostTest } from './selection.js';

const HostView = Exact(
  {
    name: Type.String(),
    ip: Type.String(),
    displayName: Nullable(Text('Its NAME tag')),
    comment: Nullable(Text('Its COMMENT tag')),
    description: Nullable(Text('Its DESCR tag')),
    pages: Type.Array(Text('The path of a page that lists it. The top page has an empty one')),
    tags: Type.Array(Text('One of its own tags, with passwords hidden')),
    url: Text('Its web page'),
  },
  'Host',
);

const tagsOf = ({ tags }: Host): string[] => tags.map((tag) => decodeText(withoutPasswords(tag)));
const textOrNull = (text: Bytes | undefined): string | null => (text ? decodeText(text) : null);

export const getHosts = endpoint({
  operationId: 'getHosts',
  summary: 'The hosts of hosts.cfg, by name',
  query: Exact({ ...HOST_FILTERS, tag: Type.Optional(Text('Only hosts with exactly this tag')), ...PAGING }),
  result: Exact({ hosts: Type.Array(HostView), ...COUNTED }),
  async run(visit, { query }) {
    const [isWanted, infoColumn] = [hostTest(visit, query), setting('INFOCOLUMN')];
    const byName = [...visit.services.hosts().hosts].sort(([a], [b]) => (a < b ? -1 : 1));
    const chosen: { host: Bytes; config: Host }[] = [];
    await paced(byName, ([host, config]) => {
      if (!visit.viewer.maySee(host, infoColumn) || isWanted?.(config.name) === false) return;
      if (query.tag === undefined || tagsOf(config).includes(query.tag)) chosen.push({ host, config });
    });
    const { shown, ...paging } = pageOf(visit, chosen, query);
    const hosts = shown.map(({ config }) => ({
      name: decodeText(config.name),
      ip: config.ip,
      displayName: textOrNull(config.items.DISPLAYNAME),
      comment: textOrNull(config.items.COMMENT),
      description: textOrNull(config.items.DESCRIPTION),
      pages: [...new Set(config.pages)].map(({ path }) => decodeText(path)),
      tags: tagsOf(config),
      url: absoluteUrl(infoUrl(config.name)),
    }));
    return { hosts, ...paging };
  },
});
