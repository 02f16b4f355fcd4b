package slice

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestEachFunctionKeepsTheOrderAndLeavesItsArgumentAlone(t *testing.T) {
	const text = "pear fig plum fig lime"
	words := strings.Fields(text)
	initial := func(word string) byte { return word[0] }
	isShort := func(word string) bool { return len(word) < 4 }
	for name, c := range map[string]struct{ got, want any }{
		"Map":       {Map(words, initial), []byte("pfpfl")},
		"Without":   {Without(words, isShort), []string{"pear", "plum", "lime"}},
		"Where":     {Where(words, isShort), []string{"fig", "fig"}},
		"Count":     {Count(words, isShort), 2},
		"First":     {First(words, 2), []string{"pear", "fig"}},
		"First, 9":  {First(words, 9), strings.Fields(text)},
		"SortedSet": {SortedSet(words), []string{"fig", "lime", "pear", "plum"}},
		"GroupBy":   {GroupBy(words, initial), [][]string{{"pear", "plum"}, {"fig", "fig"}, {"lime"}}},
		"UniqueBy":  {UniqueBy(words, initial), []string{"pear", "fig", "lime"}},
		"argument":  {words, strings.Fields(text)},
	} {
		if diff := cmp.Diff(c.want, c.got); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}
