# Rendered from helm/sentinel by scripts/render-k8s. Do not edit.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: sentinel-controlplane
  labels:
    app.kubernetes.io/name: sentinel
    app.kubernetes.io/instance: sentinel
    app.kubernetes.io/component: controlplane
    app.kubernetes.io/version: 0.2.0
spec:
  replicas: 1
  progressDeadlineSeconds: 1800
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxUnavailable: 1
      maxSurge: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: sentinel
      app.kubernetes.io/instance: sentinel
      app.kubernetes.io/component: controlplane
  template:
    metadata:
      labels:
        app.kubernetes.io/name: sentinel
        app.kubernetes.io/instance: sentinel
        app.kubernetes.io/component: controlplane
        app.kubernetes.io/version: 0.2.0
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsGroup: 65532
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
      - name: controlplane
        ports:
        - name: admin
          containerPort: 7001
        - name: grpc
          containerPort: 7002
        - name: ops
          containerPort: 7091
        image: key-ip-sentinel:0.2.0
        imagePullPolicy: IfNotPresent
        command:
        - sentinel-controlplane
        envFrom:
        - configMapRef:
            name: sentinel-controlplane
        env:
        - name: ADMIN_JWT_SECRET
          valueFrom:
            secretKeyRef:
              name: sentinel
              key: ADMIN_JWT_SECRET
        - name: ADMIN_PASSWORD
          valueFrom:
            secretKeyRef:
              name: sentinel
              key: ADMIN_PASSWORD
        - name: FLEET_TOKENS
          valueFrom:
            secretKeyRef:
              name: sentinel
              key: FLEET_TOKENS
              optional: true
        - name: GATEWAY_ADMIN_KEY
          valueFrom:
            secretKeyRef:
              name: sentinel
              key: GATEWAY_ADMIN_KEY
              optional: true
        - name: GATEWAY_DB_URL
          valueFrom:
            secretKeyRef:
              name: sentinel
              key: GATEWAY_DB_URL
              optional: true
        - name: NATS_TOKEN
          valueFrom:
            secretKeyRef:
              name: sentinel
              key: NATS_TOKEN
        - name: POSTGRES_PASSWORD
          valueFrom:
            secretKeyRef:
              name: sentinel
              key: POSTGRES_PASSWORD
        - name: REDIS_PASSWORD
          valueFrom:
            secretKeyRef:
              name: sentinel
              key: REDIS_PASSWORD
        - name: SENTINEL_HMAC_SECRET
          valueFrom:
            secretKeyRef:
              name: sentinel
              key: SENTINEL_HMAC_SECRET
        - name: NATS_URL
          value: nats://$(NATS_TOKEN)@sentinel-nats:4222
        - name: PG_DSN
          value: postgres://sentinel:$(POSTGRES_PASSWORD)@sentinel-postgresql:5432/sentinel
        startupProbe:
          httpGet:
            path: /livez
            port: ops
          periodSeconds: 2
          failureThreshold: 150
        livenessProbe:
          httpGet:
            path: /livez
            port: ops
          periodSeconds: 10
          timeoutSeconds: 5
          failureThreshold: 6
        readinessProbe:
          httpGet:
            path: /readyz
            port: ops
          periodSeconds: 2
          timeoutSeconds: 2
        resources:
          limits:
            memory: 2Gi
          requests:
            cpu: 100m
            memory: 128Mi
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities:
            drop:
            - ALL
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sentinel-controlplane
  labels:
    app.kubernetes.io/name: sentinel
    app.kubernetes.io/instance: sentinel
    app.kubernetes.io/component: controlplane
    app.kubernetes.io/version: 0.2.0
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: sentinel
      app.kubernetes.io/instance: sentinel
      app.kubernetes.io/component: controlplane
  policyTypes:
  - Ingress
  ingress:
  - ports:
    - port: 7002
    from:
    - podSelector:
        matchLabels:
          app.kubernetes.io/name: sentinel
          app.kubernetes.io/instance: sentinel
          app.kubernetes.io/component: dataplane
  - ports:
    - port: 7091
    from:
    - namespaceSelector: {}
---
apiVersion: v1
kind: Service
metadata:
  name: sentinel-controlplane
  labels:
    app.kubernetes.io/name: sentinel
    app.kubernetes.io/instance: sentinel
    app.kubernetes.io/component: controlplane
    app.kubernetes.io/version: 0.2.0
spec:
  selector:
    app.kubernetes.io/name: sentinel
    app.kubernetes.io/instance: sentinel
    app.kubernetes.io/component: controlplane
  ports:
  - name: grpc
    port: 7002
    targetPort: grpc
