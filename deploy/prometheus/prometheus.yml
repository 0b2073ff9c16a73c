global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

# To be told of alerts, and not only see them, name your Alertmanager:
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: tickdex  # the rules and dashboards select this name
    static_configs:
      - targets: ["engine:8600"]  # list every worker, standbys too
