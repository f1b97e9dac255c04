scenarios:
  - name: promotes
    judgments:
      Decide: { input: promote, after: 10m, user: oncall@example.com }
    expect:
      duration: 40m
      stages: { Promote: SUCCEEDED, If rolled back: STOPPED, Roll back: NOT_STARTED }

  - name: rolls back
    judgments: { Decide: roll back }
    expect:
      stages: { If promoted: STOPPED, Promote: NOT_STARTED, Roll back: SUCCEEDED }

  - name: leaves the canary, and still succeeds
    judgments: { Decide: leave it }
    expect:
      stages: { Promote: NOT_STARTED, Roll back: NOT_STARTED }

  - name: fails when the judge stops it
    judgments:
      Decide: { decision: stop }
    expect:
      status: TERMINAL
      stages: { Decide: TERMINAL, If promoted: NOT_STARTED }

  - name: gives up after four hours with no answer
    judgments:
      Decide: { decision: none }
    expect:
      status: TERMINAL
      stages:
        Decide: { duration: 4h, error: timed out }
