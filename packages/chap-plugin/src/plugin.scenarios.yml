config:
  chap: { baseUrl: https://chap.example.com }
context:
  testCaseId: checkout-latency

scenarios:
  - name: the experiment passes
    http:
      POST /v1/runs: &running { body: { id: run-1, state: RUNNING } }
      GET /v1/runs/run-1: [*running, *running, &passed { body: { id: run-1, state: COMPLETED, outcome: PASSED } }]
      POST /v1/runs/run-1/stop: &cancelled { body: { id: run-1, state: CANCELLED } }
    expect:
      duration: 2m
      outputs: { chapRunId: run-1, chapOutcome: PASSED }
      requests:
        POST /v1/runs: { times: 1, body: { testCaseId: checkout-latency } }
        POST /v1/runs/run-1/stop: 0

  - name: the experiment fails
    http:
      POST /v1/runs: *running
      GET /v1/runs/run-1: [*running, { body: { id: run-1, state: FAILED } }]
      POST /v1/runs/run-1/stop: *cancelled
    expect:
      status: TERMINAL
      error: The ChAP experiment failed.
      requests: { POST /v1/runs/run-1/stop: 0 }

  - name: ChAP is unavailable at first
    http:
      POST /v1/runs: [{ status: 503 }, *running]
      GET /v1/runs/run-1: *passed
      POST /v1/runs/run-1/stop: *cancelled
    expect:
      duration: 5s
      requests: { POST /v1/runs/run-1/stop: 0 }

  - name: cancelling the pipeline stops the run
    http: &endless
      POST /v1/runs: *running
      GET /v1/runs/run-1: *running
      POST /v1/runs/run-1/stop: *cancelled
    events: [{ at: 10m, action: cancel }]
    expect:
      status: CANCELED
      requests: { POST /v1/runs/run-1/stop: 1 }

  - name: a run that never ends is stopped after a day
    http: *endless
    expect:
      status: TERMINAL
      duration: 1d
      error: timed out
      requests: { GET /v1/runs/run-1: 1440, POST /v1/runs/run-1/stop: 1 }
