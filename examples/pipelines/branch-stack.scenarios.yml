scenarios:
  - name: names the stack after the branch, without the dashes that would split a cluster's name
    trigger: { type: git, source: github, project: example, slug: shop, branch: feature/New-Cart, hash: 4f2a9c1 }
    expect:
      stages:
        Deploy in eu-west-1:
          context:
            deploy.server.groups: { eu-west-1: [shop-featurenewcart-v000] }
      warnings: []

  - name: falls back to main when started by hand
    expect:
      outputs: { stackName: main }
      warnings: []
