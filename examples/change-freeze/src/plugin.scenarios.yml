config:
  freeze:
    windows:
      - { name: Black Friday, from: '2026-11-26T00:00:00-08:00', until: '2026-12-01T00:00:00-08:00' }
      - { name: Year end, from: '2026-12-21T00:00:00Z', until: '2027-01-04T00:00:00Z', overridable: true }
      - { name: Audit, from: '2026-06-01T00:00:00Z', until: '2026-06-08T00:00:00Z', applications: [ledger] }

scenarios:
  - name: passes the moment that a freeze ends
    startTime: '2026-12-01T08:00:00Z'
    expect:
      outputs: { overriddenFreezes: [] }

  - name: fails from the moment that a freeze begins, whatever the reason
    startTime: '2026-11-26T08:00:00Z'
    context: { overrideReason: The CEO asked }
    expect:
      status: TERMINAL
      error: '"Black Friday" lasts until 2026-12-01T00:00:00-08:00.'

  - name: asks for a reason in an overridable freeze
    startTime: '2026-12-24T12:00:00Z'
    context: { overrideReason: ' ' }
    expect:
      status: TERMINAL
      error: give an overrideReason

  - name: goes on with a reason, and records the override
    startTime: '2026-12-24T12:00:00Z'
    context: { overrideReason: Checkout is down }
    expect:
      outputs: { overriddenFreezes: [Year end] }

  - name: ignores the freeze of another application
    startTime: '2026-06-02T12:00:00Z'
