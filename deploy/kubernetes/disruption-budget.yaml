apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tickcurve
  labels: {app.kubernetes.io/name: tickcurve}
spec:
  maxUnavailable: 1
  # With the broker away no pod is ready, and that must not block the draining of a node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: tickcurve}
