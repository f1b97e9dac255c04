http:
  POST https://chat.example.com/messages: { status: 201 }
stubs:
  Migrate: { duration: 4m }

scenarios:
  - name: migrates by default
    expect:
      duration: 4m
      stages: { Migrate: SUCCEEDED }
      requests:
        POST /messages: { body: { text: Migration succeeded } }
      warnings: []

  - name: skips the migration on a dry run, and goes on
    parameters: { dryRun: 'true' }
    expect:
      stages: { Plan: SUCCEEDED, Migrate: SKIPPED, Announce: SUCCEEDED }
      requests:
        POST /messages: { body: { text: Migration skipped } }
      warnings: []

  - name: announces nothing after a failed migration
    stubs:
      Migrate: { error: The table orders is locked }
    expect:
      status: TERMINAL
      error: orders is locked
      requests: { POST /messages: 0 }
