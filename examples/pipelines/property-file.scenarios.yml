scenarios:
  - name: bakes the version that was built, and tests the server group that runs it
    stubs:
      Build: { duration: 6m, propertyFile: build.properties }
      Bake: { duration: 9m }
    expect:
      duration: 15m
      stages:
        Bake: { context: { amiName: shop-2.7.1 } }
        Smoke test:
          context:
            parameters: { serverGroup: shop-qa-v000, region: eu-west-1, amiName: shop-2.7.1 }
      warnings: []

  - name: deploys nothing when the build leaves no version
    stubs:
      Build: { properties: { commit: 4f2a9c1 } }
    expect:
      status: TERMINAL
      stages: { Bake: TERMINAL, Deploy: NOT_STARTED }
      warnings: [unresolved-expression]
