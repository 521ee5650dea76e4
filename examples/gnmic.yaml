# gnmic as a collector, which offers the state of LSPs and peers to Prometheus:
#
#   gnmic --config examples/gnmic.yaml subscribe
#   curl http://127.0.0.1:9804/metrics
encoding: proto
log: true # without it, gnmic retries a refused subscription in silence

targets:
  127.0.0.1:9339:
    # For a real gateway, use tls-ca, and username and password or tls-cert and tls-key.
    skip-verify: true

subscriptions:
  # The heartbeat keeps what has not changed from expiring in the output below.
  lsps:
    stream-mode: on-change
    heartbeat-interval: 60s
    prefix: /pcep/entity
    paths:
      - lsp-db/lsp/symbolic-path-name
      - lsp-db/lsp/operational-state
      - lsp-db/lsp/path-type
      - lsp-db/lsp/transit-eligible
      - lsp-db/lsp/transit-usable
      - lsp-db/lsp/binding
      - lsps/lsp/state/status
      - alarms/alarm/active
  peers:
    stream-mode: sample
    sample-interval: 30s
    prefix: /pcep/entity/peers/peer
    paths:
      - session-exists
      - sessions/session/capability-flags/negotiated
      - stats

outputs:
  prometheus:
    type: prometheus
    listen: 127.0.0.1:9804
    expiration: 150s
    strings-as-labels: true
