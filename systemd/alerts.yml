# Example rules for Prometheus. They expect a scrape job called shoudang; see docs/monitoring.md.
groups:
  - name: shoudang
    rules:
      - alert: ShoudangDown
        expr: up{job="shoudang"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "shoudang on {{ $labels.instance }} does not answer"

      - alert: ShoudangLedgerUnavailable
        expr: shoudang_ledger_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The ledger cannot be written, so every drop is held"

      - alert: ShoudangInboxNotScanned
        expr: shoudang_inbox_up == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The inbox {{ $labels.inbox }} cannot be read, or its scan has stalled"

      - alert: ShoudangDropsHeld
        expr: shoudang_held_drops > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} drops of {{ $labels.inbox }} are held; `shoudang status` says why"

      - alert: ShoudangDropWaitingLong
        expr: shoudang_oldest_waiting_seconds > 2 * 3600
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A drop has been in {{ $labels.inbox }} for {{ $value | humanizeDuration }}"

      - alert: ShoudangFallingBehind
        expr: shoudang_queue_length > 100 and deriv(shoudang_queue_length[30m]) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "Drops reach {{ $labels.inbox }} faster than the workers handle them"

      - alert: ShoudangManyRejections
        expr: >
          sum without (verdict) (increase(shoudang_drops_total{verdict!="accepted"}[1h]))
            / sum without (verdict) (increase(shoudang_drops_total[1h])) > 0.5
          and sum without (verdict) (increase(shoudang_drops_total[1h])) >= 10
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the last hour's drops in {{ $labels.inbox }} had rejections"

      - alert: ShoudangWebhookUnanswered
        expr: shoudang_undelivered_webhooks > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} calls to the webhook of {{ $labels.inbox }} are still being tried"

      - alert: ShoudangDiskLow
        expr: shoudang_free_bytes < 20 * 1024 ^ 3
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The folder {{ $labels.folder }} has {{ $value | humanize1024 }}B free"

      - alert: ShoudangIndexStuck
        expr: shoudang_ledger_up == 1 unless on (instance) shoudang_index_behind < 1000
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "The console's searches and the counters are out of date; see index.unavailable in the log"
