package main

import (
	"fmt"
	"strings"

	"revoker/internal/trial"
)

func (b *bench) oversized() {
	n := b.network(0)
	defer n.close()
	nested := func(depth int, inner string) string {
		return strings.Repeat(`{"a":`, depth) + inner + strings.Repeat("}", depth)
	}
	signed := func(body string) []byte { return trial.Signed("webhook", "id", body) }
	forged := func(body string) []byte { return []byte(strings.Replace(string(signed(body)), "v1,", "v1,A", 1)) }
	var full strings.Builder
	for full.Len() < 64<<10-64 {
		full.WriteString(n.Token("xoxb-") + "\n")
	}
	large := `{"secret_id":"slack/none"}` + strings.Repeat(" ", 1<<20-26)

	heading("input", "answer", "ms each", "peak MiB")
	for _, input := range []struct {
		name          string
		event         []byte
		status, times int
	}{
		{"a body of 1 MiB", signed(large), 404, 1},
		{"a body of 5 MiB", signed(strings.Repeat(large, 5)), 413, 1},
		{"a body nested 170,000 deep", signed(nested(170_000, "1")), 400, 1},
		{"a secret nested 9,000 deep", n.request(nested(9000, trial.JSON(n.Token("xoxb-")))), 200, 1},
		{fmt.Sprint("64 KiB of tokens (", strings.Count(full.String(), "\n"), ")"), n.request(full.String()), 200, 1},
		{"10,000 bad signatures", forged("{}"), 401, 10_000},
		{"200 bad signatures on 1 MiB", forged(large), 401, 200},
	} {
		took, _, _, peak := b.measure(n, func(p *process) {
			for range input.times {
				p.expect(input.event, fmt.Sprint(`"statusCode":`, input.status))
			}
		})
		row(input.name, input.status, fmt.Sprintf("%.1f", took.Seconds()*1000/float64(input.times)), fmt.Sprintf("%.0f", peak))
	}
}
