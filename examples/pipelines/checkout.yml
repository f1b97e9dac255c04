schema: v2
application: checkout
name: Roll out checkout
template:
  type: front50/pipelineTemplate
  artifactAccount: front50ArtifactCredentials
  reference: spinnaker://rollout
variables:
  image: registry.example.com/checkout
  soakSeconds: 1800
exclude: [notifications]
stages:
  - refId: approve
    type: manualJudgment
    name: Approve
    inject: { before: [production] }
