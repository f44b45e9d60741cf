version: 1
listen: 127.0.0.1:0
insecure: true
allow-unauthenticated-remote-clients: false
http: 127.0.0.1:0
cache-dir: cache
lock: yangbridge.lock
verify-timeout: 45s
limits:
  paths-per-request: 100
  subscriptions-per-client: 200
  subscriptions-per-target: 300
  state-bytes: 40_000_000
  backlog-bytes: 5_000_000
  stall-timeout: 1m
udp-notif: {listen: 127.0.0.1:0, advertise: 127.0.0.1:10003}
targets:
  r1:
    address: ${ROUTER}
    username: admin
    password: admin
    host-key: ${HOST_KEY}
    mode: dynamic
    datastore: operational
    pins: [lab-system@2025-01-01]
    timeout: 20s
    recheck-interval: 2m
    max-in-flight: 3
    poll-interval: 4s
    poll-on-change: [/lab-system:system]
    source: 127.0.0.1
