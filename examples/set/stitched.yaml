# A path from R2 of 'pcep-gnmid demo' that goes to R4, and on over an LSP of R4's. The hop
# names that LSP, so the path follows whichever binding SID R4 gives it.
#
#   gnmic -a 127.0.0.1:9339 --skip-verify set --request-file examples/set/stitched.yaml
replaces:
  - path: /pcep/entity/lsps/lsp[pcc-id=192.0.2.4][name=east]
    value:
      destination: 192.0.2.5
      color: 300
      transit-eligible: true
      path:
        - id: 1
          hop: [{index: 1, label: 16005}]
      binding:
        requested: {any: true}
  - path: /pcep/entity/lsps/lsp[pcc-id=192.0.2.2][name=end-to-end]
    value:
      destination: 192.0.2.5
      color: 300
      path:
        - id: 1
          hop:
            - {index: 1, label: 16004}
            - {index: 2, transit-lsp: {pcc-id: 192.0.2.4, name: east}}
