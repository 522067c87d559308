# Both are read at the start. After a change: kubectl rollout restart statefulset/tickcurve
apiVersion: v1
kind: ConfigMap
metadata:
  name: tickcurve-environment
  labels: {app.kubernetes.io/name: tickcurve}
data:
  TICKCURVE_BOOTSTRAP: kafka:9093
  TICKCURVE_CONFIG: /etc/tickcurve/config/config.toml
  TICKCURVE_SECURITY_PROTOCOL: SASL_SSL
  TICKCURVE_SASL_MECHANISM: SCRAM-SHA-512
  TICKCURVE_SASL_USERNAME: tickcurve
  # The files are the keys of the Secret tickcurve-kafka.
  TICKCURVE_SASL_PASSWORD_FILE: /etc/tickcurve/kafka/password
  TICKCURVE_TLS_CA: /etc/tickcurve/kafka/ca.crt
  # For mutual TLS, set the protocol to SSL, and put these in the place of the three SASL lines.
  # TICKCURVE_TLS_CERT: /etc/tickcurve/kafka/tls.crt
  # TICKCURVE_TLS_KEY: /etc/tickcurve/kafka/tls.key
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: tickcurve-config
  labels: {app.kubernetes.io/name: tickcurve}
data:
  config.toml: |
    version = 1

    [kafka]
    prefix = "tickcurve."
