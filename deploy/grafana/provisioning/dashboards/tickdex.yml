apiVersion: 1

providers:
  - name: tickdex
    folder: tickdex
    type: file
    options:
      path: /var/lib/grafana/dashboards
