# The routes have no authentication and show book values, so only Prometheus's namespace may reach them.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tickcurve
  labels: {app.kubernetes.io/name: tickcurve}
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: tickcurve}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - {port: http}
