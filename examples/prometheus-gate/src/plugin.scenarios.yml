config:
  prometheus: { baseUrl: https://prometheus.example.com }

scenarios:
  - name: passes when the error ratio stays low for five minutes
    context: &gate { query: 'shop:error_ratio', max: 0.01 }
    http:
      GET /api/v1/query: &low
        body: { status: success, data: { resultType: vector, result: [{ metric: {}, value: [0, '0.002'] }] } }
    expect:
      duration: 5m
      outputs: { prometheusValues: { value: 0.002 } }

  - name: fails at the first value outside the bounds
    context: *gate
    http:
      GET /api/v1/query:
        - { <<: *low, times: 4 }
        - body: { status: success, data: { resultType: vector, result: [{ metric: {}, value: [0, '0.3'] }] } }
    expect:
      status: TERMINAL
      duration: 2m
      error: The query is 0.3, above the maximum of 0.01.

  - name: begins the period only once there is data, if told to wait
    context: { <<: *gate, onNoData: wait }
    http:
      GET /api/v1/query:
        - { body: { status: success, data: { resultType: vector, result: [] } }, times: 4 }
        - *low
    expect:
      duration: 7m

  - name: does not take an outage of Prometheus for good news
    context: *gate
    http:
      GET /api/v1/query: [*low, { status: 503, times: 11 }, *low]
    expect:
      duration: 10m

  - name: watches the whole period again after a restart
    context: *gate
    http:
      GET /api/v1/query: *low
    events: [{ at: 6m, action: restart }]
    expect:
      requests: { GET /api/v1/query: 22 }

  - name: does not count partial data, but ignores a hint about the query
    context: *gate
    http:
      GET /api/v1/query:
        - body: { status: success, warnings: [a store is down], data: &fine { resultType: scalar, result: [0, '0'] } }
          times: 4
        - body: { status: success, warnings: ['PromQL info: metric might not be a counter'], data: *fine }
    expect:
      duration: 7m
