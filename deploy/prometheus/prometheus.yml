# For the Compose file.
global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [rules/*.yml]

scrape_configs:
  - job_name: tickcurve
    static_configs:
      - targets: ["tickcurve:9464"]
