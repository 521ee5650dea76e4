# Steers an LSP that R3 of 'pcep-gnmid demo' owns and has delegated. The name is the one
# that the router reports. Deleting this intent leaves the LSP in place.
#
#   gnmic -a 127.0.0.1:9339 --skip-verify set --request-file examples/set/delegated.yaml
replaces:
  - path: /pcep/entity/lsps/lsp[pcc-id=192.0.2.3][name=legacy]
    value:
      control: delegated
      path:
        - id: 1
          hop:
            - {index: 1, label: 16005}
            - {index: 2, label: 16004}
