# An instance's name in its consumer group is its host name. A StatefulSet keeps that name, so a pod that is
# restarted takes its shards back at once. It needs no disk: Kafka holds all state.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tickcurve
  labels: {app.kubernetes.io/name: tickcurve}
spec:
  serviceName: tickcurve
  replicas: 3
  podManagementPolicy: Parallel  # one pod that is not ready must not keep the others from starting
  minReadySeconds: 15  # the shards settle before an update stops the next pod
  selector:
    matchLabels: {app.kubernetes.io/name: tickcurve}
  template:
    metadata:
      labels: {app.kubernetes.io/name: tickcurve}
    spec:
      automountServiceAccountToken: false
      # A Service called tickcurve-something would set TICKCURVE_* variables, which the command reads.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15  # the service stops within 10
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001  # lets it read the Secret
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: tickcurve}
      containers:
        - name: tickcurve
          image: tickcurve:0.1.0
          args: [serve]
          envFrom:
            - configMapRef: {name: tickcurve-environment}
          ports:
            - {name: http, containerPort: 9464}
          # Only readiness asks /readyz: a restart cures neither an absent broker nor a long catch-up.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 2
          # The routes share the event loop with pricing, so only a minute's silence counts as a hang.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          # One core prices, and the lead's worker fits models on another. A CPU limit would stall cycles.
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/tickcurve/config, readOnly: true}
            - {name: kafka, mountPath: /etc/tickcurve/kafka, readOnly: true}
            - {name: tmp, mountPath: /tmp}  # for the service's lock file
      volumes:
        - name: config
          configMap: {name: tickcurve-config}
        - name: kafka
          secret: {secretName: tickcurve-kafka, defaultMode: 288}  # 0440 in octal
        - name: tmp
          emptyDir: {sizeLimit: 64Mi}
