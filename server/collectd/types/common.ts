import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { DataSource, Kind } from '../model.js';

const sources = (kind: Kind, names: string, min: number, max: number): DataSource[] =>
  names.split(' ').map((name) => ({ name, kind, min, max }));
const gauges = (names = 'value', min = 0, max = Infinity): DataSource[] => sources('GAUGE', names, min, max);
const derives = (names = 'value'): DataSource[] => sources('DERIVE', names, 0, Infinity);
const counters = (names: string): DataSource[] => sources('COUNTER', names, 0, Infinity);

/** By shape, the types that agents use most. Bounds that no real reading reaches are left out. */
const SHAPES: readonly (readonly [DataSource[], types: string])[] = [
  [
    gauges(),
    `bytes count memory swap users uptime entropy conntrack df_complex df_inodes files file_size file_handles threads
    ps_state ps_rss ps_vm ps_code ps_data ps_stacksize vmpage_number cpufreq frequency fanspeed charge capacity timeleft
    ping ping_stddev latency response_time response_code bitrate flow pressure signal_quality tcp_connections
    current_connections current_sessions queue_length pending_operations operations_per_second objects records requests
    cache_size backends md_disks email_count email_size apache_connections apache_idle_workers apache_scoreboard
    nginx_connections memcached_connections memcached_items pg_db_size pg_numbackends timestamp`,
  ],
  [gauges('value', -Infinity), 'gauge temperature voltage current power energy'],
  [gauges('value', -1e6, 1e6), 'delay time_offset time_dispersion frequency_offset'],
  [gauges('value', 0, 100.1), 'percent percent_bytes percent_inodes'],
  [gauges('value', 0, 100), 'humidity cache_ratio'],
  [gauges('value', 0, 1), 'bool ping_droprate'],
  [gauges('seconds'), 'duration'],
  [gauges('shortterm midterm longterm', 0, 5000), 'load'],
  [gauges('used free'), 'df'],
  [gauges('read write'), 'disk_latency'],
  [gauges('processes threads'), 'ps_count'],
  [gauges('state reason'), 'domain_state'],
  [gauges('value threshold', -Infinity), 'voltage_threshold'],
  [[...gauges('current worst threshold', 0, 255), ...gauges('pretty')], 'smart_attribute'],
  [gauges('current target minlimit maxlimit'), 'arc_size'],
  [
    derives(),
    `derive cpu irq contextswitch fork_rate swap_io vmpage_action errors packets operations connections invocations
    total_bytes total_connections total_events total_objects total_operations total_requests total_sessions total_threads
    total_time_in_ms total_values cache_operation cache_result cache_eviction protocol_counter nfs_procedure ipt_bytes
    ipt_packets if_collisions if_multicast if_rx_errors if_tx_errors if_rx_octets if_tx_octets if_rx_packets if_tx_packets
    if_rx_dropped if_tx_dropped http_requests http_response_codes apache_bytes apache_requests nginx_requests
    memcached_command memcached_ops mysql_commands mysql_handler mysql_locks pg_blks pg_xact dns_qtype dns_rcode
    virt_cpu_total virt_vcpu`,
  ],
  [
    derives('rx tx'),
    `if_octets if_packets if_errors if_dropped io_octets io_packets ib_octets ib_packets memcached_octets mysql_octets
    node_octets serial_octets`,
  ],
  [derives('read write'), 'disk_octets disk_ops disk_time disk_merged io_ops ps_disk_octets ps_disk_ops'],
  [derives('io_time weighted_io_time'), 'disk_io_time'],
  [derives('minflt majflt'), 'ps_pagefaults vmpage_faults'],
  [derives('user syst'), 'ps_cputime'],
  [derives('in out'), 'vmpage_io'],
  [derives('queries responses'), 'dns_octets'],
  [derives('uncompressed compressed'), 'compression'],
  [derives('vf_rx vf_tx'), 'vf_bytes vf_dropped vf_packets'],
  [counters('read write'), 'arc_l2_bytes'],
  [counters('demand_data demand_metadata prefetch_data prefetch_metadata'), 'arc_counts'],
  [[...counters('hits inserts not_cached lowmem_prunes'), ...gauges('queries_in_cache')], 'mysql_qcache'],
  [[...gauges('running connected cached'), ...counters('created')], 'mysql_threads'],
  [sources('COUNTER', 'value', -Infinity, Infinity), 'counter'],
  [sources('ABSOLUTE', 'value', 0, Infinity), 'absolute'],
];

export const COMMON_TYPES: ReadonlyMap<Bytes, readonly DataSource[]> = new Map(
  SHAPES.flatMap(([shape, types]) => types.split(/\s+/).map((type) => [type, shape] as const)),
);
