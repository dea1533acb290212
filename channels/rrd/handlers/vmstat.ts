import { type Bytes, words } from '../../../lib/protocol/bytes.js';
import { gauge, type Handler, named, several, systemAndRest } from './handler.js';

const LINUX_MEMORY = 'mem_swpd mem_free mem_buff mem_cach mem_si mem_so dsk_bi dsk_bo cpu_int cpu_csw cpu_usr cpu_sys';
const bsd = (disks: string): string =>
  `cpu_r cpu_b cpu_w mem_avm mem_free mem_flt mem_re mem_pi mem_po mem_fr sr ${disks} cpu_int cpu_syc cpu_csw cpu_usr cpu_sys cpu_idl`;

/** The data source of each column. `-` is a column that is not kept, and `(name)` a source that has no column. */
const LAYOUTS: Record<string, string> = {
  linux: `cpu_r cpu_b (cpu_w) ${LINUX_MEMORY} cpu_idl cpu_wait`,
  rhel3: `cpu_r cpu_b (cpu_w) ${LINUX_MEMORY} cpu_wait cpu_idl`,
  linux22: `cpu_r cpu_b cpu_w ${LINUX_MEMORY} cpu_idl (cpu_wait)`,
  debian3: `cpu_r cpu_b cpu_w ${LINUX_MEMORY} cpu_idl (cpu_wait)`,
  freebsd: bsd('dsk_da0 dsk_pa0'),
  openbsd: bsd('dsk_wd0 dsk_cd0'),
  netbsd: bsd('dsk_f0 dsk_m0 dsk_w0'),
  solaris:
    'cpu_r cpu_b cpu_w mem_swap mem_free mem_re mem_mf mem_pi mem_po - - sr - - - - cpu_int cpu_syc cpu_csw cpu_usr cpu_sys cpu_idl',
  aix: 'cpu_r cpu_b mem_avm mem_free mem_re mem_pi mem_po mem_fr sr mem_cy cpu_int cpu_syc cpu_csw cpu_usr cpu_sys cpu_idl cpu_wait cpu_pc cpu_ec',
  hpux: 'cpu_r cpu_b cpu_w mem_avm mem_free mem_re mem_flt mem_pi mem_po mem_fr - sr cpu_int - cpu_csw cpu_usr cpu_sys cpu_idl',
};

const FILES = new Map(
  Object.entries(LAYOUTS).map(([system, layout]) => {
    const columns = words(layout).filter((name) => !name.startsWith('('));
    const names = words(layout).flatMap((name) => (name === '-' ? [] : name.replace(/[()]/g, '')));
    return [system, { sources: names.map((name) => gauge(name)), at: names.map((name) => columns.indexOf(name)) }];
  }),
);

/** Sizes with a unit become kB. AIX's `0.23` processors are stored as 23, as graphs expect. */
function valueOf(cell: Bytes | undefined): string | undefined {
  if (/^(?:0|[1-9]\d{0,14})$/.test(cell ?? '')) return cell;
  const [, number, unit] = /^(\d[\d.,]*)([KMGT])?$/i.exec(cell ?? '') ?? [];
  if (number === undefined) return undefined;
  if (!unit) return String(Number(number.replace(/[.,]/g, '')));
  return String(Math.round(parseFloat(number.replace(',', '.')) * 1024 ** 'KMGT'.indexOf(unit.toUpperCase())));
}

export const vmstat: Handler = ({ text }) => {
  const [system, rest] = systemAndRest(text);
  const file = FILES.get(system);
  const cells = words(rest.split('\n', 1)[0] ?? '');
  if (!file) return [];
  return several(
    named('vmstat'),
    file.sources,
    file.at.map((column) => valueOf(cells[column])),
  );
};
