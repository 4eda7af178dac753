# Sentinel without Helm; see docs/kubernetes.md. Edit this file, and leave base/ to
# scripts/render-k8s, which renders it from the chart.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sentinel
resources:
  - base

images:
  - name: key-ip-sentinel
    # No image is published. Put the name here under which you pushed yours.
    newName: key-ip-sentinel

# Any setting can be added. GATEWAY and PUBLIC_URL must be the same for both planes.
configMapGenerator:
  - name: sentinel-dataplane
    behavior: merge
    literals:
      - DOWNSTREAM_URL=http://new-api.gateway.svc:3000
      - GATEWAY=new-api
      # Sentinel's address as key holders know it, for the links of self-service.
      #- PUBLIC_URL=https://api.example.com
  - name: sentinel-controlplane
    behavior: merge
    literals:
      - GATEWAY=new-api
      #- PUBLIC_URL=https://api.example.com
      # For the links in alerts.
      #- CONSOLE_URL=https://sentinel.internal.example.com
      # With GATEWAY_ADMIN_KEY in .env: where LiteLLM is.
      #- DOWNSTREAM_URL=http://new-api.gateway.svc:3000

# For providers and countries. Name your volume and its files in geoip.yaml.
#patches: [{path: geoip.yaml}]

secretGenerator:
  - name: sentinel
    envs: [.env]
