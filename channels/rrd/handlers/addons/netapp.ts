import { type Bytes, words } from '../../../../lib/protocol/bytes.js';
import { disk } from '../disk.js';
import { gauge, type Handler, several } from '../handler.js';
import { withComma } from './names.js';
import { type Field, hiddenPart, labelled, signedBy } from './scripts.js';
import { spaceTable } from './space.js';

const SCRIPT = 'netapp.pl';

/** A data source is its label without the underscores, cut to rrdtool's 19 characters. */
function fieldsOf(labels: string): Field[] {
  return words(labels).map((label) => [label, gauge(label.replaceAll('_', '').slice(0, 19))]);
}

const TRANSFERS = fieldsOf('NET_read NET_write DISK_read DISK_write TAPE_read TAPE_write FCP_in FCP_out');
const OPERATIONS = fieldsOf('NFS_ops CIFS_ops iSCSI_ops HTTP_ops FCP_ops Total_ops');
const CIFS = fieldsOf(
  'sessions open_shares open_files locks credentials open_directories ChangeNotifies sessions_using_security_signatures',
);

/** The counters of each section of the extended statistics. The two spellings of "guaranteed" are the format's. */
const COUNTERS = new Map(
  Object.entries({
    ifnet: `recv_packets recv_errors send_packets send_errors collisions recv_data send_data recv_mcasts send_mcasts
      recv_drop_packets`,
    qtree: 'nfs_ops cifs_ops',
    aggregate: 'total_transfers user_reads user_writes cp_reads user_read_blocks user_write_blocks cp_read_blocks',
    volume: `avg_latency total_ops read_data read_latency read_ops write_data write_latency write_ops other_latency
      other_ops`,
    lun: 'read_ops write_ops other_ops read_data write_data queue_full avg_latency total_ops',
    disk: `total_transfers user_read_chain user_reads user_write_chain user_writes cp_read_chain cp_reads
      guarenteed_read_chain guaranteed_reads guarenteed_write_chain guaranteed_writes user_read_latency
      user_read_blocks user_write_latency user_write_blocks cp_read_latency cp_read_blocks guarenteed_read_latency
      guarenteed_read_blocks guarenteed_write_latency guarenteed_write_blocks disk_busy`,
  }).map(([section, list]) => {
    const labels = words(list);
    return [section, { labels, sources: labels.map((label) => gauge(label.replace(/^guar[ae]nteed/, 'gar'))) }];
  }),
);

/** For `[SECTION]` lines, each above rows like `INSTANCE;counter:N;counter:N`. */
const extendedStatistics: Handler = ({ text }) =>
  text.split('\n[').flatMap((block) => {
    const section = /^(\w+)\]/.exec(block)?.[1] ?? '';
    const counters = COUNTERS.get(section);
    if (!counters) return [];
    return block.split('\n').flatMap((row) => {
      const [instance, ...pairs] = row.split(';');
      if (!instance) return [];
      const numbers = new Map(
        pairs.map((pair) => {
          const [, label, number] = /^(\w+):[ \t]*(\d+(?:\.\d+)?)/.exec(pair) ?? [];
          return [label, number];
        }),
      );
      const values = counters.labels.map((label) => numbers.get(label));
      return several(withComma(`xstat${section}`, instance), counters.sources, values);
    });
  });

/** For hidden rows like `VOLUME=N` or `VOLUME=N:N`. */
function sizesPerVolume(...names: string[]): Handler {
  const sources = names.map((name) => gauge(name));
  return ({ column, text }) =>
    hiddenPart(text)
      .split('\n')
      .slice(1)
      .flatMap((row) => {
        const [, volume = '', ...sizes] = /^([^=]+)=[ \t]*(\d+)(?:\.\d*)?(?::(\d+))?/.exec(row) ?? [];
        return several(withComma(column, volume), sources, sizes);
      });
}

function volumeRows(text: Bytes): Bytes[] {
  return text
    .split('\n')
    .slice(1)
    .filter((row) => row.includes('/'))
    .map((row) => row.replace(/^snap reserve/, 'snap'));
}

function mountOf(cells: readonly Bytes[]): Bytes {
  const mount = cells.slice(5).join('_');
  return mount === '' || mount.startsWith('/') ? mount : `/${mount}`;
}

/** For the script's df tables, whose rows go by their first cell once it says `netappnewdf`, and for plain ones. */
function volumeSpace(env: NodeJS.ProcessEnv): Handler {
  const table = spaceTable(env);
  const byMount = table({ rowsOf: volumeRows, pathOf: mountOf });
  const byVolume = table({ rowsOf: volumeRows, pathOf: ([volume]) => volume });
  const plain = disk(env);
  return (report) => {
    if (!report.text.includes(SCRIPT)) return plain(report);
    return report.text.includes('netappnewdf') ? byVolume(report) : byMount(report);
  };
}

/** For the filer checks of netapp.pl. */
export function netappHandlers(env: NodeJS.ProcessEnv): Record<string, Handler> {
  const space = volumeSpace(env);
  return {
    ...signedBy(SCRIPT, {
      stats: labelled(TRANSFERS),
      ops: labelled(OPERATIONS),
      cifs: labelled(CIFS),
      snapmirr: sizesPerVolume('size'),
      snaplist: sizesPerVolume('youngsize', 'oldsize'),
    }),
    xtstats: extendedStatistics,
    quotas: space,
    snapshot: space,
  };
}
