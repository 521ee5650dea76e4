# Asks R3 of 'pcep-gnmid demo' for binding SID 100, which is taken. R3 allocates another,
# and reports both. With "down" it would keep the LSP down until 100 is free, and with
# "fail" the Set would be refused.
#
#   gnmic -a 127.0.0.1:9339 --skip-verify set --request-file examples/set/fallback.yaml
replaces:
  - path: /pcep/entity/lsps/lsp[pcc-id=192.0.2.3][name=bronze]
    value:
      destination: 192.0.2.5
      color: 200
      path:
        - id: 1
          hop: [{index: 1, label: 16005}]
      binding:
        requested: {label: 100}
        on-unavailable: fallback
