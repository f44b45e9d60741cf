# The keys that yangbridge.yaml lacks, because they need other programs and files.
listen: 192.0.2.1:57400
tls: {cert: gateway.crt, key: gateway.key, client-ca: clients.crt}
users:
  ops: {password-hash: "$2a$10$tnJenW28Q0YT5fqhYJai5ea8rSgJmPq/sAnLUcnBZA81B9OsnyDnW", targets: [r2]}
allow-unauthenticated-remote-clients: true
cache-dir: cache
udp-notif: {listen: 192.0.2.1:10003}
https-notif: {listen: 192.0.2.1:4443, tls: {cert: notif.crt, key: notif.key, client-ca: routers.crt}}
cluster:
  etcd: [https://192.0.2.5:2379, https://192.0.2.6:2379]
  advertise: 192.0.2.1:57400
  name: west
  instance: a
  lease: 7s
  username: gateway
  password-file: password
  tls: {cert: etcd.crt, key: etcd.key, ca: etcd-ca.crt}
targets:
  r2: &router
    address: 192.0.2.10
    username: admin
    password-file: password
    key-file: id
    key-passphrase: $${literal}
    agent-socket: agent
    known-hosts: known_hosts
    legacy-algorithms: [diffie-hellman-group14-sha1]
    mode: configured
    datastore: running
    pins: [lab-interfaces@~2025-01-01, lab-system@1.0.0]
    yang-dirs: [yang]
    source-interface: Loopback0
    source-address: 192.0.2.110
    source-vrf: management
  r3: {<<: *router, address: "192.0.2.11:2022", mode: poll}
  r4: {mode: passive, source: 192.0.2.12}
