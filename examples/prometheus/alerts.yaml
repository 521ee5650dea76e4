# Alert rules for a gateway that is started with --metrics-listen, and scraped as the
# job pcep-gnmid. Metrics only count the alarms; 'pcep-gnmid show alarms' names them.
groups:
  - name: pcep-gnmid
    rules:
      - alert: PCEPGatewayDown
        expr: up{job="pcep-gnmid"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: PCEPGatewayCannotStore
        expr: pcep_gnmid_alarms{type=~"store-failure|cluster-unavailable"} > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot accept changes: {{ $labels.type }}"

      - alert: PCEPIntentNotMet
        expr: pcep_gnmid_alarms{type=~"intent-failed|intent-diverged"} > 0
        for: 2m
        labels: {severity: major}
        annotations:
          summary: "{{ $value }} LSPs are not as intended: {{ $labels.type }}"

      - alert: PCEPBindingUnavailable
        expr: pcep_gnmid_alarms{type=~"allocation-failure|lsp-held-down|binding-conflict"} > 0
        for: 2m
        labels: {severity: major}
        annotations:
          summary: "{{ $value }} binding SIDs are unusable: {{ $labels.type }}"

      - alert: PCEPBindingsAtRisk
        expr: pcep_gnmid_alarms{type=~"pool-threshold|frequent-fallbacks|flags-not-reflected"} > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} alarms of type {{ $labels.type }}"

      # A head-end that is away raises no alarm; its intents wait.
      - alert: PCEPIntentPending
        expr: pcep_gnmid_intents{status="pending"} > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} intents are waiting for a head-end or a path"

      - alert: PCEPSessionsLost
        expr: pcep_gnmid_sessions < 0.9 * max_over_time(pcep_gnmid_sessions[1h])
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has lost over a tenth of its PCEP sessions"
