import { gauge, type Handler } from '../handler.js';
import { snmpHandler, type Variable } from './snmp.js';

function counter(name: string, ...labels: string[]): Variable {
  return { source: { ...gauge(name), type: 'COUNTER' }, labels };
}

const VARIABLES: Variable[] = [
  ...['InNUcastPkts', 'InDiscards', 'InErrors', 'InUnknownProtos', 'OutNUcastPkts', 'OutDiscards', 'OutErrors'].map(
    (name) => counter(`if${name}`, `if${name}`),
  ),
  { source: gauge('ifOutQLen'), labels: ['ifOutQLen'] },
  ...['ifIn', 'ifOut', 'ifHCIn', 'ifHCOut'].flatMap((prefix) => [
    counter(`${prefix}McastPkts`, `${prefix}MulticastPkts`),
    counter(`${prefix}BcastPkts`, `${prefix}BroadcastPkts`),
  ]),
  // The 64-bit counter where the device has one, since the 32-bit one can wrap twice between two polls.
  ...['InOctets', 'OutOctets', 'InUcastPkts', 'OutUcastPkts'].map((name) => counter(name, `ifHC${name}`, `if${name}`)),
];

export const ifmib: Handler = snmpHandler({ isTable: true, variables: VARIABLES }, 'ifmib');
