# An SR Policy from R1 to R5 of 'pcep-gnmid demo', along two fixed segments, with a binding SID.
#
#   gnmic -a 127.0.0.1:9339 --skip-verify set --request-file examples/set/explicit.yaml
replaces:
  - path: /pcep/entity/lsps/lsp[pcc-id=192.0.2.1][name=via-r2]
    value:
      destination: 192.0.2.5
      color: 100
      preference: 200
      path:
        - id: 1
          hop:
            - {index: 1, label: 16002}
            - {index: 2, label: 16005}
      binding:
        requested: {label: 15100}
