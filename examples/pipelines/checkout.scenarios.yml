template: rollout.template.yml
parameters: { tag: v41 }

scenarios:
  - name: asks after the soak, then deploys the tag with the default replicas
    judgments:
      Approve: { after: 5m }
    expect:
      stages:
        Approve: { startsAt: 30m }
        Deploy to production:
          startsAt: 35m
          outputs:
            outputs.manifests:
              - metadata: { name: checkout }
                spec:
                  replicas: 3
                  template: { spec: { containers: [{ image: 'registry.example.com/checkout:v41' }] } }
      warnings: []

  - name: keeps a refused release out of production
    judgments: { Approve: stop }
    expect:
      status: TERMINAL
      stages: { Deploy to staging: SUCCEEDED, Deploy to production: NOT_STARTED }
