# promtool test rules deploy/prometheus/alerts.test.yml
# Each check lists every alert that is firing, so it also shows that the others are quiet.
rule_files: [alerts.yml]
evaluation_interval: 30s

tests:
  - name: ticks stop on both workers, and one alert fires
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_index_tick_overdue_seconds{instance="a", index="X"}', values: 10x4 70+60x9 }
      - { series: 'tickdex_troubled_indices{instance="a", group="g", trouble="tick_overdue"}', values: 0x4 1x9 }
      - { series: 'tickdex_index_tick_overdue_seconds{instance="b", index="X"}', values: 10x4 70+60x9 }
      - { series: 'tickdex_troubled_indices{instance="b", group="g", trouble="tick_overdue"}', values: 0x4 1x9 }
    promql_expr_test:
      - expr: &firing count by (alertname, index, instance) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - { labels: '{alertname="TickdexMissedTick", index="X"}', value: 1 }

  - name: a stuck standby is no missed tick, even if the sound worker does not name the index
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_troubled_indices{instance="a", group="g", trouble="tick_overdue"}', values: 0x9 }
      - { series: 'tickdex_index_tick_overdue_seconds{instance="b", index="X"}', values: 70+60x9 }
      - { series: 'tickdex_troubled_indices{instance="b", group="g", trouble="tick_overdue"}', values: 1x9 }
      - { series: 'tickdex_clock_lag_seconds{instance="b"}', values: 70+60x9 }
    promql_expr_test:
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - { labels: '{alertname="TickdexLag", instance="b"}', value: 1 }

  - name: a missing close rings for two hours, and not through the night
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x130 }
      - { series: 'tickdex_index_close_overdue_seconds{instance="a", index="X"}', values: 0+60x130 }
      - { series: 'tickdex_troubled_indices{instance="a", group="g", trouble="close_overdue"}', values: 0 1x130 }
    promql_expr_test:
      - expr: *firing
        eval_time: 0m
        exp_samples: []
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - { labels: '{alertname="TickdexMissingClose", index="X"}', value: 1 }
      - expr: *firing
        eval_time: 119m
        exp_samples:
          - { labels: '{alertname="TickdexMissingClose", index="X"}', value: 1 }
      - expr: *firing
        eval_time: 121m
        exp_samples: []

  - name: a silent feed matters only once a market has opened
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_ready{instance="a"}', values: 1x30 }
      - { series: 'tickdex_feed_age_seconds{instance="a"}', values: 40000+60x30 }
      - { series: 'tickdex_feed_expected{instance="a"}', values: 0x14 1x15 }
      - { series: 'tickdex_index_feed_expected{instance="a", index="X"}', values: 0x14 1x15 }
      - { series: 'tickdex_index_stale_weight_ratio{instance="a", index="X"}', values: 1x30 }
    promql_expr_test:
      - expr: *firing
        eval_time: 14m
        exp_samples: []
      - expr: *firing
        eval_time: 17m
        exp_samples: []
      - expr: *firing
        eval_time: 25m
        exp_samples:
          - { labels: '{alertname="TickdexStaleFeed"}', value: 1 }

  - name: a first trade two minutes after the open is in time
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_feed_age_seconds{instance="a"}', values: 40000+60x16 1x13 }
      - { series: 'tickdex_feed_expected{instance="a"}', values: 0x14 1x15 }
    promql_expr_test:
      - expr: *firing
        eval_time: 16m
        exp_samples: []
      - expr: *firing
        eval_time: 19m
        exp_samples: []

  - name: one index loses its prices while the feed goes on
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_ready{instance="a"}', values: 1x30 }
      - { series: 'tickdex_feed_age_seconds{instance="a"}', values: 1x30 }
      - { series: 'tickdex_feed_expected{instance="a"}', values: 1x30 }
      - { series: 'tickdex_index_feed_expected{instance="a", index="X"}', values: 0x14 1x15 }
      - { series: 'tickdex_index_stale_weight_ratio{instance="a", index="X"}', values: 1x30 }
    promql_expr_test:
      - expr: *firing
        eval_time: 14m
        exp_samples: []
      - expr: *firing
        eval_time: 21m
        exp_samples:
          - { labels: '{alertname="TickdexStalePrices", index="X"}', value: 1 }

  - name: a declared disruption rings at once
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_ready{instance="a"}', values: 1x30 }
      - { series: 'tickdex_index_should_calculate{instance="a", index="X"}', values: 1x9 }
      - { series: 'tickdex_index_halted{instance="a", index="X"}', values: 0x4 1x4 }
      - { series: 'tickdex_index_missed_closes{instance="a", index="X"}', values: 0x9 }
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - { labels: '{alertname="TickdexDisruption", index="X"}', value: 1 }

  - name: a disrupted day and a call for the committee wait for the open
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_ready{instance="a"}', values: 1x30 }
      - { series: 'tickdex_index_should_calculate{instance="a", index="X"}', values: 0x14 1x15 }
      - { series: 'tickdex_index_halted{instance="a", index="X"}', values: 0x30 }
      - { series: 'tickdex_index_missed_closes{instance="a", index="X"}', values: 8x30 }
      - { series: 'tickdex_index_needs_committee{instance="a", index="X"}', values: 1x30 }
    promql_expr_test:
      - expr: *firing
        eval_time: 14m
        exp_samples: []
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - { labels: '{alertname="TickdexDisruption", index="X"}', value: 1 }
          - { labels: '{alertname="TickdexCommitteeNeeded", index="X"}', value: 1 }

  - name: the past that a worker is catching up on raises nothing
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_ready{instance="a"}', values: 0x1 1x9 }
      - { series: 'tickdex_index_should_calculate{instance="a", index="X"}', values: 1x9 }
      - { series: 'tickdex_index_halted{instance="a", index="X"}', values: 0x9 }
      - { series: 'tickdex_index_missed_closes{instance="a", index="X"}', values: 8x1 0x9 }
      - { series: 'tickdex_index_needs_committee{instance="a", index="X"}', values: 1x1 0x9 }
    promql_expr_test:
      - expr: *firing
        eval_time: 1m
        exp_samples: []

  - name: a price stays held back, in hours
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_ready{instance="a"}', values: 1x30 }
      - { series: 'tickdex_index_should_calculate{instance="a", index="X"}', values: 0x14 1x15 }
      - { series: 'tickdex_index_held_back_prices{instance="a", index="X"}', values: 2x30 }
    promql_expr_test:
      - expr: *firing
        eval_time: 14m
        exp_samples: []
      - expr: *firing
        eval_time: 21m
        exp_samples:
          - { labels: '{alertname="TickdexHeldBack", index="X"}', value: 1 }

  - name: an index has not started, in hours
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_ready{instance="a"}', values: 1x30 }
      - { series: 'tickdex_index_should_calculate{instance="a", index="X"}', values: 0x14 1x15 }
      - { series: 'tickdex_index_waiting{instance="a", index="X"}', values: 1x30 }
    promql_expr_test:
      - expr: *firing
        eval_time: 14m
        exp_samples: []
      - expr: *firing
        eval_time: 26m
        exp_samples:
          - { labels: '{alertname="TickdexWaiting", index="X"}', value: 1 }

  - name: a backlog and unreadiness are quiet until an hour before an open at 75m
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_session_open_timestamp_seconds{instance="a"}', values: 4500x30 }
      - { series: 'tickdex_ready{instance="a"}', values: 0x30 }
      - { series: 'tickdex_journal_lag_entries{instance="a"}', values: 60000x30 }
    promql_expr_test:
      - expr: *firing
        eval_time: 14m
        exp_samples: []
      - expr: *firing
        eval_time: 19m
        exp_samples:
          - { labels: '{alertname="TickdexLag", instance="a"}', value: 1 }
          - { labels: '{alertname="TickdexNotReady", instance="a"}', value: 1 }

  - name: results take 6 s where they took 1 s
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_publish_latency_seconds_count{instance="a"}', values: 0+4x20 }
      - { series: 'tickdex_publish_latency_seconds_sum{instance="a"}', values: 0+4x9 60+24x10 }
    promql_expr_test:
      - expr: *firing
        eval_time: 9m
        exp_samples: []
      - expr: *firing
        eval_time: 16m
        exp_samples:
          - { labels: '{alertname="TickdexLag", instance="a"}', value: 1 }

  - name: an MQTT loss rings for 15 minutes, and bad input does not
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x40 }
      - { series: 'process_start_time_seconds{instance="a"}', values: 0x40 }
      - { series: 'tickdex_messages_disregarded_total{instance="a", reason="malformed"}', values: 0+5x40 }
      - { series: 'tickdex_messages_disregarded_total{instance="a", reason="mqtt_overflow"}', values: 0x19 1x20 }
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="TickdexMqttLoss", instance="a"}', value: 1 }
      - expr: *firing
        eval_time: 35m
        exp_samples: []

  - name: an MQTT loss is counted before the first scrape of a worker that starts at 20m
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 0x19 1x20 }
      - { series: 'process_start_time_seconds{instance="a"}', values: _x20 1200x20 }
      - { series: 'tickdex_messages_disregarded_total{instance="a", reason="mqtt_session_lost"}', values: _x20 1x20 }
    promql_expr_test:
      - expr: *firing
        eval_time: 21m
        exp_samples:
          - { labels: '{alertname="TickdexMqttLoss", instance="a"}', value: 1 }
      - expr: *firing
        eval_time: 35m
        exp_samples: []

  - name: two workers turn unready at night, and the one with MQTT rings
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_session_open_timestamp_seconds{instance="a"}', values: 200000x30 }
      - { series: 'tickdex_ready{instance="a"}', values: 1x4 0x9 }
      - { series: 'tickdex_messages_disregarded_total{instance="a", reason="mqtt_session_lost"}', values: 0x30 }
      - { series: 'tickdex_session_open_timestamp_seconds{instance="b"}', values: 200000x30 }
      - { series: 'tickdex_ready{instance="b"}', values: 1x4 0x9 }
    promql_expr_test:
      - expr: *firing
        eval_time: 7m
        exp_samples: []
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - { labels: '{alertname="TickdexMqttStalled", instance="a"}', value: 1 }

  - name: a worker that dies at night rings an hour before an open at 75m
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1 0x30 }
      - { series: 'tickdex_session_open_timestamp_seconds{instance="a"}', values: 4500 stale }
    promql_expr_test:
      - expr: *firing
        eval_time: 14m
        exp_samples: []
      - expr: *firing
        eval_time: 17m
        exp_samples:
          - { labels: '{alertname="TickdexDown", instance="a"}', value: 1 }

  - name: a worker dies in hours
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x4 0x9 }
      - { series: 'tickdex_session_open_timestamp_seconds{instance="a"}', values: 0x4 stale }
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 7m
        exp_samples:
          - { labels: '{alertname="TickdexDown", instance="a"}', value: 1 }

  - name: no worker is scraped at all
    interval: 1m
    input_series:
      - { series: 'up{job="other"}', values: 1x9 }
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - { labels: '{alertname="TickdexDown"}', value: 1 }

  - name: a night, weekend or holiday on which nothing is calculated
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_ready{instance="a"}', values: 1x30 }
      - { series: 'tickdex_session_open_timestamp_seconds{instance="a"}', values: 200000x30 }
      - { series: 'tickdex_feed_age_seconds{instance="a"}', values: 90000+60x30 }
      - { series: 'tickdex_feed_expected{instance="a"}', values: 0x30 }
      - { series: 'tickdex_index_should_calculate{instance="a", index="X"}', values: 0x30 }
      - { series: 'tickdex_index_feed_expected{instance="a", index="X"}', values: 0x30 }
      - { series: 'tickdex_index_stale_weight_ratio{instance="a", index="X"}', values: 1x30 }
      - { series: 'tickdex_index_tick_overdue_seconds{instance="a", index="X"}', values: 0x30 }
      - { series: 'tickdex_index_close_overdue_seconds{instance="a", index="X"}', values: 0x30 }
    promql_expr_test:
      - expr: *firing
        eval_time: 30m
        exp_samples: []

  - name: a holiday on which an equity index ticks on old prices
    interval: 1m
    input_series:
      - { series: 'up{job="tickdex", instance="a"}', values: 1x30 }
      - { series: 'tickdex_ready{instance="a"}', values: 1x30 }
      - { series: 'tickdex_session_open_timestamp_seconds{instance="a"}', values: 0x30 }
      - { series: 'tickdex_feed_age_seconds{instance="a"}', values: 90000+60x30 }
      - { series: 'tickdex_feed_expected{instance="a"}', values: 0x30 }
      - { series: 'tickdex_index_should_calculate{instance="a", index="X"}', values: 1x30 }
      - { series: 'tickdex_index_feed_expected{instance="a", index="X"}', values: 0x30 }
      - { series: 'tickdex_index_stale_weight_ratio{instance="a", index="X"}', values: 1x30 }
      - { series: 'tickdex_index_tick_overdue_seconds{instance="a", index="X"}', values: 10x30 }
    promql_expr_test:
      - expr: *firing
        eval_time: 30m
        exp_samples: []
