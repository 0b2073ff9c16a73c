# No rule knows a time of day or a calendar: the service works those out from each index's definition.
# An alert about an index fires once, however many workers calculate it.
groups:
  - name: tickdex
    rules:
      # Present for a worker until an hour before its next open. What it last said holds while it is down.
      - record: instance:tickdex_off_hours:seconds
        expr: last_over_time(tickdex_session_open_timestamp_seconds[7d]) - time() > 3600

      # Trouble that every worker of a group reports. A standby that is behind is no fault of the indices.
      - record: instance:tickdex_troubled_indices:agreed
        expr: tickdex_troubled_indices and on (group, trouble) min by (group, trouble) (tickdex_troubled_indices) > 0

      # Present for an index in its hours, on a worker that is not still working through the past.
      - record: instance_index:tickdex_index_should_calculate:ready
        expr: tickdex_index_should_calculate == 1 and on (instance) tickdex_ready == 1

      - alert: TickdexMissedTick
        expr: |
          min by (index) (tickdex_index_tick_overdue_seconds) > 45
          and on (index) (
            tickdex_index_tick_overdue_seconds
            and on (instance) instance:tickdex_troubled_indices:agreed{trouble="tick_overdue"}
          )
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.index }} has not ticked for {{ $value | humanizeDuration }}"
          runbook_url: docs/runbook.md#tickdexmissedtick

      # It ends after two hours, so that a disrupted Friday does not ring all weekend.
      - alert: TickdexMissingClose
        expr: |
          min by (index) (tickdex_index_close_overdue_seconds) > 45 < 7200
          and on (index) (
            tickdex_index_close_overdue_seconds
            and on (instance) instance:tickdex_troubled_indices:agreed{trouble="close_overdue"}
          )
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "The close of {{ $labels.index }} is {{ $value | humanizeDuration }} overdue"
          runbook_url: docs/runbook.md#tickdexmissingclose

      # The wait gives a market that has just opened time for its first trade.
      - alert: TickdexStaleFeed
        expr: min(tickdex_feed_age_seconds) > 120 and max(tickdex_feed_expected) == 1
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: "A market is open, but the newest trade is {{ $value | humanizeDuration }} old"
          runbook_url: docs/runbook.md#tickdexstalefeed

      - alert: TickdexStalePrices
        expr: |
          min by (index) (
            tickdex_index_stale_weight_ratio
            and tickdex_index_feed_expected == 1
            and on (instance) tickdex_ready == 1
          ) >= 1
          unless on () min(tickdex_feed_age_seconds) > 120
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Trades are coming in, but all of {{ $labels.index }} is on stale prices"
          runbook_url: docs/runbook.md#tickdexstaleprices

      - alert: TickdexHeldBack
        expr: |
          max by (index) (
            tickdex_index_held_back_prices > 0 and instance_index:tickdex_index_should_calculate:ready
          )
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.index }} is holding back {{ $value }} price(s)"
          runbook_url: docs/runbook.md#tickdexheldback

      - alert: TickdexDisruption
        expr: |
          max by (index) (
            tickdex_index_halted + tickdex_index_missed_closes > 0
            and instance_index:tickdex_index_should_calculate:ready
          )
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.index }} is disrupted, for {{ $value }} calculation day(s) so far"
          runbook_url: docs/runbook.md#tickdexdisruption

      - alert: TickdexCommitteeNeeded
        expr: |
          max by (index) (
            tickdex_index_needs_committee == 1 and instance_index:tickdex_index_should_calculate:ready
          )
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.index }} needs a decision of the index committee"
          runbook_url: docs/runbook.md#tickdexcommitteeneeded

      - alert: TickdexWaiting
        expr: |
          max by (index) (tickdex_index_waiting == 1 and instance_index:tickdex_index_should_calculate:ready)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.index }} should be calculating, but has not started"
          runbook_url: docs/runbook.md#tickdexwaiting

      - alert: TickdexLag
        expr: |
          (
            tickdex_clock_lag_seconds > 45
            or tickdex_journal_lag_entries > 50000
            or rate(tickdex_publish_latency_seconds_sum[2m]) / rate(tickdex_publish_latency_seconds_count[2m]) > 5
          )
          unless on (instance) instance:tickdex_off_hours:seconds
        for: 3m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is not keeping up with the journal"
          runbook_url: docs/runbook.md#tickdexlag

      - alert: TickdexNotReady
        expr: tickdex_ready == 0 unless on (instance) instance:tickdex_off_hours:seconds
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is running, but not ready"
          runbook_url: docs/runbook.md#tickdexnotready

      # What was lost while a worker was down is counted before its first scrape, and so is no increase.
      - alert: TickdexMqttLoss
        expr: |
          increase(tickdex_messages_disregarded_total{reason=~"mqtt_.+"}[15m]) > 0
          or (
            tickdex_messages_disregarded_total{reason=~"mqtt_.+"} > 0
            and on (instance) time() - process_start_time_seconds < 900
          )
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} reports lost MQTT messages: {{ $labels.reason }}"
          runbook_url: docs/runbook.md#tickdexmqttloss

      # At any hour, as the MQTT broker's queue fills at night too. Only a worker with MQTT has that counter.
      - alert: TickdexMqttStalled
        expr: |
          tickdex_ready == 0 and on (instance) tickdex_messages_disregarded_total{reason="mqtt_session_lost"}
        for: 3m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is not ready, so its MQTT link may be down"
          runbook_url: docs/runbook.md#tickdexmqttstalled

      - alert: TickdexDown
        expr: |
          (up{job="tickdex"} == 0 unless on (instance) instance:tickdex_off_hours:seconds)
          or absent(up{job="tickdex"})
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Prometheus cannot reach {{ or $labels.instance \"any worker\" }}"
          runbook_url: docs/runbook.md#tickdexdown
