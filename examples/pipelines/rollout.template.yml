schema: v2
id: rollout
metadata:
  name: Rollout
  description: Deploys a service to staging and, after a pause, to production.
  scopes: [global]
variables:
  - { name: image, type: string, description: The image without its tag }
  - { name: replicas, type: int, defaultValue: 3 }
  - { name: soakSeconds, type: int, defaultValue: 600 }
pipeline:
  spelEvaluator: v4
  parameterConfig:
    - { name: tag, default: latest }
  notifications:
    - { type: slack, address: releases, when: [pipeline.failed] }
  stages:
    - refId: staging
      type: deployManifest
      name: Deploy to staging
      cloudProvider: kubernetes
      account: staging
      moniker: { app: '${execution.application}' }
      source: text
      manifests: &manifests
        - apiVersion: apps/v1
          kind: Deployment
          metadata: { name: '${execution.application}' }
          spec:
            replicas: ${templateVariables.replicas}
            template:
              spec:
                containers:
                  - { name: main, image: '${templateVariables.image}:${parameters.tag}' }
    - refId: soak
      requisiteStageRefIds: [staging]
      type: wait
      name: Soak
      waitTime: ${templateVariables.soakSeconds}
    - refId: production
      requisiteStageRefIds: [soak]
      type: deployManifest
      name: Deploy to production
      cloudProvider: kubernetes
      account: production
      moniker: { app: '${execution.application}' }
      source: text
      manifests: *manifests
