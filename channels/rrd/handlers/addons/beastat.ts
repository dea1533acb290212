import { firstLine } from '../../../../lib/protocol/bytes.js';
import { derive, gauge, type Handler } from '../handler.js';
import { withComma } from './names.js';
import { after, type Field, fieldReader, labelled, signedBy } from './scripts.js';

const HEAP: Field[] = [
  ['HeapFreeCurrent', gauge('HeapFreeCurrent')],
  ['HeapSizeCurrent', gauge('HeapSizeCurrent')],
];

const MESSAGING: Field[] = [
  ['ConnectionsCurrentCount', gauge('CurrConn')],
  ['ConnectionsHighCount', gauge('HighConn')],
  ['ConnectionsTotalCount', derive('TotalConn')],
  ['JMSServersCurrentCount', gauge('CurrJMSSrv')],
  ['JMSServersHighCount', gauge('HighJMSSrv')],
  ['JMSServersTotalCount', derive('TotalJMSSrv')],
];

const TRANSACTIONS: Field[] = [
  ['ActiveTransactionsTotalCount', gauge('ActiveTrans')],
  ['SecondsActiveTotalCount', derive('SecondsActive')],
  ['TransactionAbandonedTotalCount', derive('TransAbandoned')],
  ['TransactionCommittedTotalCount', derive('TransCommitted')],
  ['TransactionHeuristicsTotalCount', derive('TransHeuristics')],
  ['TransactionRolledBackAppTotalCount', derive('TransRBackApp')],
  ['TransactionRolledBackResourceTotalCount', derive('TransRBackResource')],
  ['TransactionRolledBackSystemTotalCount', derive('TransRBackSystem')],
  ['TransactionRolledBackTimeoutTotalCount', derive('TransRBackTimeout')],
  ['TransactionRolledBackTotalCount', derive('TransRBack')],
  ['TransactionTotalCount', derive('TransTotCount')],
];

const QUEUE: Field[] = [
  ['ExecuteThreadCurrentIdleCount', gauge('ExecThrCurrIdleCnt')],
  ['ExecuteThreadTotalCount', gauge('ExecThrTotalCnt')],
  ['PendingRequestCurrentCount', gauge('PendReqCurrCnt')],
  ['ServicedRequestTotalCount', derive('ServReqTotalCnt')],
];

const POOL: Field[] = [
  ['ActiveConnectionsAverageCount', gauge('ActConnAvgCnt')],
  ['ActiveConnectionsCurrentCount', gauge('ActConnCurrCnt')],
  ['ActiveConnectionsHighCount', gauge('ActConnHighCnt')],
  ['WaitingForConnectionCurrentCount', gauge('WtForConnCurrCnt')],
  ['ConnectionDelayTime', gauge('ConnDelayTime')],
  ['ConnectionLeakProfileCount', gauge('ConnLeakProfileCnt')],
  ['LeakedConnectionCount', gauge('LeakedConnCnt')],
  ['MaxCapacity', gauge('MaxCapacity')],
  ['NumAvailable', gauge('NumAvailable')],
  ['NumUnavailable', gauge('NumUnavailable')],
  ['HighestNumAvailable', gauge('HighNumAvailable')],
  ['HighestNumUnavailable', gauge('HighNumUnavailable')],
  ['WaitSecondsHighCount', gauge('WaitSecHighCnt')],
  ['ConnectionsTotalCount', derive('ConnTotalCnt')],
  ['FailuresToReconnectCount', derive('FailToReconnCnt')],
  ['WaitingForConnectionHighCount', gauge('WaitForConnHighCnt')],
];

/** A file for each block of the full report that opens with a line like `Type=TYPE Name=NAME`. */
function perInstance(type: string, fields: readonly Field[]): Handler {
  const read = fieldReader(fields);
  return ({ column, text }) =>
    after(text, '---- Full Status Report ----')
      .split(`Type=${type}`)
      .slice(1)
      .flatMap((block) => {
        const name = after(firstLine(block), 'Name=');
        return name ? read(withComma(column, name), after(block, '\n')) : [];
      });
}

/** For the WebLogic checks of beastat.pl. */
export const BEASTAT_HANDLERS = signedBy('beastat.pl', {
  jvm: labelled(HEAP),
  jms: labelled(MESSAGING),
  jta: labelled(TRANSACTIONS),
  execqueue: perInstance('ExecuteQueueRuntime', QUEUE),
  jdbcconn: perInstance('JDBCConnectionPoolRuntime', POOL),
});
