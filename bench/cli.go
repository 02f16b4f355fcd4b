package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// cli runs the command line on an account with no index, where a tenth of the secrets hold a token that has leaked.
func (b *bench) cli() {
	revoker, path := b.build("./cmd/revoker")[0], filepath.Join(b.dir, "leaked.txt")
	heading("command", "secrets", "leaked tokens", "time, s", "reads of a value", "peak MiB")
	for _, size := range []int{*count / 10, *count} {
		n := b.network(0)
		var leaked []string
		for i := range size {
			token := n.Token("xoxb-")
			n.Store(fmt.Sprint("slack/", i), token)
			if i%10 == 0 {
				leaked = append(leaked, token)
			}
		}
		must(0, os.WriteFile(path, []byte(strings.Join(leaked, "\n")), 0o600))
		n.commandRow(size, "", revoker, "discover")
		n.commandRow(size, len(leaked), revoker, "leak", "--yes", path)
		if slices.ContainsFunc(leaked, n.Live) || len(n.Calls("DeleteSecret")) != len(leaked) {
			panic("the work was not finished")
		}
		n.close()
	}
}

// commandRow runs one command of revoker, and prints its row.
func (n *network) commandRow(secrets int, tokens any, command ...string) {
	before := len(n.Calls())
	took := timeCommand(n.env, 0, command...)
	reads := valuesRead(n.Calls()[before:])
	row("`revoker "+command[1]+"`", secrets, tokens, fmt.Sprintf("%.1f", took.wall.Seconds()), reads, fmt.Sprintf("%.0f", took.peak))
}
