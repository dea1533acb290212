export const OWN_HOST = 'monitor.example.com';

/** A host's CLASS names its role in roles.ts. */
export const HOSTS_CFG = `# Every host here is invented, and none is ever contacted.
0.0.0.0 .default. # NOCOLUMNS:files,inode

group Web
192.0.2.11 www1.example.com # CLASS:web ssh https://www1.example.com/ NK:conn,http DESCR:"server:Public web site"
192.0.2.12 www2.example.com # CLASS:web ssh https://www2.example.com/ NK:conn,http DESCR:"server:Public web site"
192.0.2.13 www3.example.com # CLASS:web ssh https://www3.example.com/ route:sw-rack2.example.com
192.0.2.14 api1.example.com # CLASS:app ssh https://api1.example.com/health NK:http
192.0.2.15 api2.example.com # CLASS:app ssh https://api2.example.com/health NK:http route:sw-rack2.example.com
group Databases and storage
192.0.2.21 db1.example.com # CLASS:db ssh COMMENT:"primary" NK:conn,disk,procs DESCR:"server:PostgreSQL 16"
192.0.2.22 db2.example.com # CLASS:db ssh COMMENT:"replica" DESCR:"server:PostgreSQL 16"
192.0.2.23 nas1.example.com # CLASS:files ssh NK:raid
192.0.2.24 archive.example.com # CLASS:files ssh DOWNTIME=conn,ssh:0:0200:0400:Reboot
group Infrastructure
192.0.2.31 mail1.example.com # CLASS:mail ssh smtp NK:smtp
192.0.2.32 mail2.example.com # CLASS:mail ssh smtp
192.0.2.33 ns1.example.com # CLASS:dns ssh NK:conn,procs
192.0.2.34 ns2.example.com # CLASS:dns ssh
192.0.2.10 ${OWN_HOST} # CLASS:web ssh COMMENT:"this server"

page shop Online shop
subpage front Storefront
group Web servers
198.51.100.11 shop1.example.com # CLASS:web ssh https://shop1.example.com/ route:sw-rack1.example.com NK:http
198.51.100.12 shop2.example.com # CLASS:web ssh https://shop2.example.com/ route:sw-rack1.example.com NK:http
198.51.100.13 shop3.example.com # CLASS:web ssh https://shop3.example.com/ route:sw-rack2.example.com
198.51.100.14 shop4.example.com # CLASS:web ssh https://shop4.example.com/ route:sw-rack2.example.com
198.51.100.15 images.example.com # CLASS:web ssh https://images.example.com/ COMMENT:"product photos"
group Caches
198.51.100.21 cache1.example.com # CLASS:cache ssh route:sw-rack1.example.com
198.51.100.22 cache2.example.com # CLASS:cache ssh route:sw-rack2.example.com
subpage orders Orders and payments
group Application servers
198.51.100.31 orders1.example.com # CLASS:app ssh https://orders1.example.com/health route:sw-rack1.example.com
198.51.100.32 orders2.example.com # CLASS:app ssh https://orders2.example.com/health route:sw-rack2.example.com
198.51.100.33 pay1.example.com # CLASS:app ssh https://pay1.example.com/health NK:http,procs DESCR:"server:Card payments"
198.51.100.34 pay2.example.com # CLASS:app ssh https://pay2.example.com/health NK:http,procs DESCR:"server:Card payments"
198.51.100.35 search.example.com # CLASS:app ssh https://search.example.com/health route:sw-rack2.example.com
group Databases
198.51.100.41 orderdb1.example.com # CLASS:db ssh COMMENT:"primary" NK:conn,disk,procs
198.51.100.42 orderdb2.example.com # CLASS:db ssh COMMENT:"replica"
subpage staging Staging
group-only conn|cpu|disk|http|memory|procs Release candidates
198.51.100.51 stage-web.example.com # CLASS:web ssh https://stage-web.example.com/ REPORTTIME=W:0800:1800
198.51.100.52 stage-app.example.com # CLASS:app ssh https://stage-app.example.com/health REPORTTIME=W:0800:1800
198.51.100.53 stage-db.example.com # CLASS:db ssh REPORTTIME=W:0800:1800

page engineering Engineering
title Source and builds
group Services
203.0.113.11 git.example.com # CLASS:web ssh https://git.example.com/ DESCR:"server:Source repositories"
203.0.113.12 ci.example.com # CLASS:app ssh https://ci.example.com/health
203.0.113.13 packages.example.com # CLASS:web ssh https://packages.example.com/
203.0.113.14 tickets.example.com # CLASS:app ssh https://tickets.example.com/health
group Build machines
203.0.113.21 build1.example.com # CLASS:build ssh COMPACT:system=cpu|memory|procs
203.0.113.22 build2.example.com # CLASS:build ssh COMPACT:system=cpu|memory|procs
203.0.113.23 build3.example.com # CLASS:build ssh COMPACT:system=cpu|memory|procs
203.0.113.24 build4.example.com # CLASS:build ssh COMPACT:system=cpu|memory|procs
title Reporting
group Data warehouse
203.0.113.31 warehouse.example.com # CLASS:db ssh DOWNTIME="cpu:*:0100:0300:Nightly import"
203.0.113.32 reports.example.com # CLASS:app ssh https://reports.example.com/health REPORTTIME=W:0700:1900

page offices Offices
group Head office
203.0.113.101 intranet.example.com # CLASS:web ssh https://intranet.example.com/
203.0.113.102 wiki.example.com # CLASS:web ssh https://wiki.example.com/
203.0.113.103 files1.example.com # CLASS:files ssh COMMENT:"shared folders"
group Depot
203.0.113.131 files2.example.com # CLASS:files ssh route:sw-depot.example.com
203.0.113.132 stock.example.com # CLASS:app ssh https://stock.example.com/health route:sw-depot.example.com
group-only conn|supplies Printers
203.0.113.111 print1.example.com # CLASS:printer NAME:"Reception printer" REPORTTIME=W:0800:1800
203.0.113.112 print2.example.com # CLASS:printer NAME:"Accounts printer" REPORTTIME=W:0800:1800
203.0.113.141 print3.example.com # CLASS:printer NAME:"Label printer" route:sw-depot.example.com

vpage network Network and power
group Switches
192.0.2.2 sw-core1.example.com # CLASS:switch ssh NAME:"Core 1" DESCR:"switch:Core, hall A" NK:conn
192.0.2.3 sw-core2.example.com # CLASS:switch ssh NAME:"Core 2" DESCR:"switch:Core, hall B" NK:conn
192.0.2.4 sw-rack1.example.com # CLASS:switch ssh NAME:"Rack 1" DESCR:"switch:Top of rack 1"
192.0.2.5 sw-rack2.example.com # CLASS:switch ssh NAME:"Rack 2" DESCR:"switch:Top of rack 2"
203.0.113.2 sw-office.example.com # CLASS:switch ssh NAME:"Office" DESCR:"switch:Head office"
203.0.113.130 sw-depot.example.com # CLASS:switch ssh NAME:"Depot" DESCR:"switch:Depot"
group Power
192.0.2.201 ups1.example.com # CLASS:ups NAME:"UPS hall A" NK:power
192.0.2.202 ups2.example.com # CLASS:ups NAME:"UPS hall B" NK:power
203.0.113.201 ups3.example.com # CLASS:ups NAME:"UPS office"
`;
