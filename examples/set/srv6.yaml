# An SRv6 policy from R1 to R5 of 'pcep-gnmid demo', with an SRv6 binding SID.
#
#   gnmic -a 127.0.0.1:9339 --skip-verify set --request-file examples/set/srv6.yaml
replaces:
  - path: /pcep/entity/lsps/lsp[pcc-id=192.0.2.1][name=six]
    value:
      # The session is IPv4, so the source cannot default to pcc-id.
      source: "2001:db8:1::1"
      destination: "2001:db8:5::1"
      color: 400
      path:
        - id: 1
          hop:
            - {index: 1, srv6-sid: "2001:db8:3:e000::", behavior: 1} # End
            - {index: 2, srv6-sid: "2001:db8:5:e000::", behavior: 1}
      binding:
        requested: {srv6-sid: "2001:db8:1:b000::"}
