# For the Kubernetes manifests, applied in the namespace tickcurve.
global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [rules/*.yml]

scrape_configs:
  - job_name: tickcurve
    # The headless Service's records name each pod, so a new pod continues the series of the one before.
    dns_sd_configs:
      - names: [_http._tcp.tickcurve.tickcurve.svc.cluster.local]
    relabel_configs:
      - {source_labels: [__address__], regex: '([^.]+)\..*', target_label: instance}
