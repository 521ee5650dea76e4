# A first configuration for a PCE. It is used only while the store is empty:
#
#   pcep-gnmid serve --check --config examples/gateway.yaml
#   pcep-gnmid serve --config examples/gateway.yaml
#
# To apply it to a gateway that already has one, replacing everything:
#
#   gnmic -a 127.0.0.1:9339 --skip-verify set --replace-path / --replace-file examples/gateway.yaml
pcep:
  entity:
    description: PCE of the west region
    keepalive-timer: 10
    dead-timer: 40

    # A router that is listed here is admitted without --pcep-allow.
    peers:
      peer:
        - addr: 192.0.2.1
          description: west-1
          profile: frr # FRR and Nokia cannot be told from their Open
        - addr: 192.0.2.2
          description: west-2
          # For TCP-MD5, which needs Linux:
          # auth: {crypto-algorithm: md5, keystring: SECRET}

    # LSPs that no path may be stitched over, whatever their head-ends say.
    local-policy:
      transit-bar:
        - {id: low-latency, color: 999}

    lsps:
      lsp:
        - pcc-id: 192.0.2.1
          name: gold
          destination: 192.0.2.9
          color: 100
          path:
            - id: 1
              hop:
                - {index: 1, label: 16005}
                - {index: 2, label: 16009}
          binding:
            requested: {label: 15100}
