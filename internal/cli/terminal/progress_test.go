package terminal

import (
	"bytes"
	"testing"
	"time"
)

func TestWithNoTerminalProgressIsPrintedOnlyAfterAPause(t *testing.T) {
	var printed bytes.Buffer
	bar := NewScreen(nil, &printed, &printed, func(string) string { return "" }).Progress("Revoking", 20)
	bar.Show(10, 20)
	bar.quietSince = time.Now().Add(-linePause)
	bar.Step()
	bar.Show(20, 20)
	if printed.String() != "Revoking: 11 of 20\n" {
		t.Errorf("printed %q", &printed)
	}
}
