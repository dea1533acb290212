/**
 * The objects of each module, as "parent: child child ...". A child's number follows that of the one before it, from 1,
 * unless `=` gives another. A parent comes before its children.
 */
export const MIBS: Readonly<Record<string, string>> = {
  'SNMPv2-SMI': `
    iso: org=3
    org: dod=6
    dod: internet
    internet: directory mgmt experimental private security snmpV2
    mgmt: mib-2
    mib-2: transmission=10
    private: enterprises
    snmpV2: snmpDomains snmpProxys snmpModules`,
  'SNMPv2-MIB': `
    mib-2: system snmp=11
    system: sysDescr sysObjectID sysUpTime sysContact sysName sysLocation sysServices sysORLastChange sysORTable
    sysORTable: sysOREntry
    sysOREntry: sysORIndex sysORID sysORDescr sysORUpTime
    snmp: snmpInPkts snmpOutPkts snmpInBadVersions snmpInBadCommunityNames snmpInBadCommunityUses snmpInASNParseErrs
      snmpInTooBigs=8 snmpInNoSuchNames snmpInBadValues snmpInReadOnlys snmpInGenErrs snmpInTotalReqVars
      snmpInTotalSetVars snmpInGetRequests snmpInGetNexts snmpInSetRequests snmpInGetResponses snmpInTraps
      snmpOutTooBigs snmpOutNoSuchNames snmpOutBadValues snmpOutGenErrs=24 snmpOutGetRequests snmpOutGetNexts
      snmpOutSetRequests snmpOutGetResponses snmpOutTraps snmpEnableAuthenTraps snmpSilentDrops snmpProxyDrops
    snmpModules: snmpMIB
    snmpMIB: snmpMIBObjects
    snmpMIBObjects: snmpSet=6
    snmpSet: snmpSetSerialNo`,
  'DISMAN-EVENT-MIB': `
    sysUpTime: sysUpTimeInstance=0`,
  'IF-MIB': `
    mib-2: interfaces=2 ifMIB=31
    interfaces: ifNumber ifTable
    ifTable: ifEntry
    ifEntry: ifIndex ifDescr ifType ifMtu ifSpeed ifPhysAddress ifAdminStatus ifOperStatus ifLastChange ifInOctets
      ifInUcastPkts ifInNUcastPkts ifInDiscards ifInErrors ifInUnknownProtos ifOutOctets ifOutUcastPkts
      ifOutNUcastPkts ifOutDiscards ifOutErrors ifOutQLen ifSpecific
    ifMIB: ifMIBObjects
    ifMIBObjects: ifXTable ifStackTable ifTestTable ifRcvAddressTable ifTableLastChange ifStackLastChange
    ifXTable: ifXEntry
    ifXEntry: ifName ifInMulticastPkts ifInBroadcastPkts ifOutMulticastPkts ifOutBroadcastPkts ifHCInOctets
      ifHCInUcastPkts ifHCInMulticastPkts ifHCInBroadcastPkts ifHCOutOctets ifHCOutUcastPkts ifHCOutMulticastPkts
      ifHCOutBroadcastPkts ifLinkUpDownTrapEnable ifHighSpeed ifPromiscuousMode ifConnectorPresent ifAlias
      ifCounterDiscontinuityTime
    ifStackTable: ifStackEntry
    ifStackEntry: ifStackHigherLayer ifStackLowerLayer ifStackStatus
    ifTestTable: ifTestEntry
    ifTestEntry: ifTestId ifTestStatus ifTestType ifTestResult ifTestCode ifTestOwner
    ifRcvAddressTable: ifRcvAddressEntry
    ifRcvAddressEntry: ifRcvAddressAddress ifRcvAddressStatus ifRcvAddressType`,
  'HOST-RESOURCES-MIB': `
    mib-2: host=25
    host: hrSystem hrStorage hrDevice hrSWRun hrSWRunPerf hrSWInstalled
    hrSystem: hrSystemUptime hrSystemDate hrSystemInitialLoadDevice hrSystemInitialLoadParameters hrSystemNumUsers
      hrSystemProcesses hrSystemMaxProcesses
    hrStorage: hrStorageTypes hrMemorySize hrStorageTable
    hrStorageTable: hrStorageEntry
    hrStorageEntry: hrStorageIndex hrStorageType hrStorageDescr hrStorageAllocationUnits hrStorageSize hrStorageUsed
      hrStorageAllocationFailures
    hrDevice: hrDeviceTypes hrDeviceTable hrProcessorTable hrNetworkTable hrPrinterTable hrDiskStorageTable
      hrPartitionTable hrFSTable hrFSTypes
    hrDeviceTable: hrDeviceEntry
    hrDeviceEntry: hrDeviceIndex hrDeviceType hrDeviceDescr hrDeviceID hrDeviceStatus hrDeviceErrors
    hrProcessorTable: hrProcessorEntry
    hrProcessorEntry: hrProcessorFrwID hrProcessorLoad
    hrNetworkTable: hrNetworkEntry
    hrNetworkEntry: hrNetworkIfIndex
    hrPrinterTable: hrPrinterEntry
    hrPrinterEntry: hrPrinterStatus hrPrinterDetectedErrorState
    hrDiskStorageTable: hrDiskStorageEntry
    hrDiskStorageEntry: hrDiskStorageAccess hrDiskStorageMedia hrDiskStorageRemoveble hrDiskStorageCapacity
    hrPartitionTable: hrPartitionEntry
    hrPartitionEntry: hrPartitionIndex hrPartitionLabel hrPartitionID hrPartitionSize hrPartitionFSIndex
    hrFSTable: hrFSEntry
    hrFSEntry: hrFSIndex hrFSMountPoint hrFSRemoteMountPoint hrFSType hrFSAccess hrFSBootable hrFSStorageIndex
      hrFSLastFullBackupDate hrFSLastPartialBackupDate
    hrSWRun: hrSWOSIndex hrSWRunTable
    hrSWRunTable: hrSWRunEntry
    hrSWRunEntry: hrSWRunIndex hrSWRunName hrSWRunID hrSWRunPath hrSWRunParameters hrSWRunType hrSWRunStatus
    hrSWRunPerf: hrSWRunPerfTable
    hrSWRunPerfTable: hrSWRunPerfEntry
    hrSWRunPerfEntry: hrSWRunPerfCPU hrSWRunPerfMem
    hrSWInstalled: hrSWInstalledLastChange hrSWInstalledLastUpdateTime hrSWInstalledTable
    hrSWInstalledTable: hrSWInstalledEntry
    hrSWInstalledEntry: hrSWInstalledIndex hrSWInstalledName hrSWInstalledID hrSWInstalledType hrSWInstalledDate`,
  'UCD-SNMP-MIB': `
    enterprises: ucdavis=2021
    ucdavis: prTable=2 memory=4 extTable=8 dskTable laTable systemStats ucdExperimental=13 fileTable=15
    prTable: prEntry
    prEntry: prIndex prNames prMin prMax prCount prErrorFlag=100 prErrMessage
    memory: memIndex memErrorName memTotalSwap memAvailSwap memTotalReal memAvailReal memTotalSwapTXT memAvailSwapTXT
      memTotalRealTXT memAvailRealTXT memTotalFree memMinimumSwap memShared memBuffer memCached memUsedSwapTXT
      memUsedRealTXT memTotalSwapX memAvailSwapX memTotalRealX memAvailRealX memTotalFreeX memMinimumSwapX memSharedX
      memBufferX memCachedX memSysAvail memSwapError=100 memSwapErrorMsg
    extTable: extEntry
    extEntry: extIndex extNames extCommand extResult=100 extOutput
    dskTable: dskEntry
    dskEntry: dskIndex dskPath dskDevice dskMinimum dskMinPercent dskTotal dskAvail dskUsed dskPercent dskPercentNode
      dskTotalLow dskTotalHigh dskAvailLow dskAvailHigh dskUsedLow dskUsedHigh dskErrorFlag=100 dskErrorMsg
    laTable: laEntry
    laEntry: laIndex laNames laLoad laConfig laLoadInt laLoadFloat laErrorFlag=100 laErrMessage
    systemStats: ssIndex ssErrorName ssSwapIn ssSwapOut ssIOSent ssIOReceive ssSysInterrupts ssSysContext ssCpuUser
      ssCpuSystem ssCpuIdle ssCpuRawUser=50 ssCpuRawNice ssCpuRawSystem ssCpuRawIdle ssCpuRawWait ssCpuRawKernel
      ssCpuRawInterrupt ssIORawSent ssIORawReceived ssRawInterrupts ssRawContexts ssCpuRawSoftIRQ ssRawSwapIn
      ssRawSwapOut ssCpuRawSteal ssCpuRawGuest ssCpuRawGuestNice ssCpuNumCpus
    fileTable: fileEntry
    fileEntry: fileIndex fileName fileSize fileMax fileErrorFlag=100 fileErrorMsg`,
  'UCD-DISKIO-MIB': `
    ucdExperimental: ucdDiskIOMIB=15
    ucdDiskIOMIB: diskIOTable
    diskIOTable: diskIOEntry
    diskIOEntry: diskIOIndex diskIODevice diskIONRead diskIONWritten diskIOReads diskIOWrites diskIOLA1=9 diskIOLA5
      diskIOLA15 diskIONReadX diskIONWrittenX diskIOBusyTime`,
};
