run: ../../packages/chap-plugin/src/plugin.ts
config: { chap: { baseUrl: https://chap.example.com } }
context: { testCaseId: checkout-latency }
http:
  POST /v1/runs: { body: { id: run-1, state: RUNNING } }
  GET /v1/runs/run-1:
    - { body: { id: run-1, state: RUNNING }, times: 1439 }
    - { body: { id: run-1, state: COMPLETED, outcome: PASSED } }
  POST /v1/runs/run-1/stop: { body: { id: run-1, state: CANCELLED } }
expect:
  requests: { POST /v1/runs/run-1/stop: 0 }
  duration: 23h59m
