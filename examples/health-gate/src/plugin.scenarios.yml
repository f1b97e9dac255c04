scenarios:
  - name: passes after three good replies in a row
    context: { url: https://shop.example.com/health }
    http:
      GET https://shop.example.com/health: { body: { status: UP } }
    expect:
      duration: 20s
      outputs: { healthyAfterMs: 20000 }

  - name: counts again after a bad reply
    context: { url: https://shop.example.com/health }
    http:
      GET https://shop.example.com/health:
        - error: refused
        - { status: 200, times: 2 }
        - status: 500
        - status: 200
    expect:
      requests: { GET https://shop.example.com/health: 7 }

  - name: counts a slow reply as a bad one
    context: { url: https://shop.example.com/health, successes: 1 }
    http:
      GET https://shop.example.com/health: [{ delay: 6s }, { delay: 4s }]
    expect:
      duration: 19s

  - name: gives up, and names the last problem
    context: { url: https://shop.example.com/health, bodyContains: UP, giveUpAfter: 2m }
    http:
      GET https://shop.example.com/health: { body: { status: DOWN } }
    expect:
      status: TERMINAL
      duration: 2m
      error: its body lacks "UP"

  - name: counts from nothing after a restart
    context: { url: https://shop.example.com/health }
    http:
      GET https://shop.example.com/health: { status: 200 }
    events: [{ at: 1m, action: restart }]
    expect:
      requests: { GET https://shop.example.com/health: 6 }
