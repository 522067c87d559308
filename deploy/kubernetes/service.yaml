# Headless: each instance has its own books and metrics, so each is asked by name.
apiVersion: v1
kind: Service
metadata:
  name: tickcurve
  labels: {app.kubernetes.io/name: tickcurve}
spec:
  clusterIP: None
  publishNotReadyAddresses: true  # Prometheus must see an instance that is not ready
  selector: {app.kubernetes.io/name: tickcurve}
  ports:
    - {name: http, port: 9464, targetPort: http}
