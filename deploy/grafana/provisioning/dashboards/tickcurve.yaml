apiVersion: 1
providers:
  - name: tickcurve
    folder: Tickcurve
    type: file
    options:
      path: /etc/grafana/dashboards
