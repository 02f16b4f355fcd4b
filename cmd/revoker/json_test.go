package main

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"

	"revoker/internal/slice"
)

// hasResult is the scripts' command `result [-count=N] CONDITION...`, which looks for a line of JSON that meets every condition.
// A condition is PATH=TEXT or PATH~PATTERN. A path has dots, and leads into every item of a list.
func hasResult(ts *testscript.TestScript, conditions []string) bool {
	count, isCounted := strings.CutPrefix(conditions[0], "-count=")
	if isCounted {
		conditions = conditions[1:]
	}
	matching := 0
	for line := range strings.Lines(ts.ReadFile("stdout")) {
		var result any
		ts.Check(json.Unmarshal([]byte(line), &result))
		if slice.Count(conditions, func(condition string) bool { return meets(result, condition) }) == len(conditions) {
			matching++
		}
	}
	if isCounted {
		return fmt.Sprint(matching) == count
	}
	return matching > 0
}

func meets(result any, condition string) bool {
	at := strings.IndexAny(condition, "=~")
	pattern := condition[at+1:]
	if condition[at] == '=' {
		pattern = "^" + regexp.QuoteMeta(pattern) + "$"
	}
	return slices.ContainsFunc(valuesAt(result, strings.Split(condition[:at], ".")), regexp.MustCompile(pattern).MatchString)
}

// valuesAt gives a field that is left out as the empty text.
func valuesAt(value any, path []string) []string {
	switch value := value.(type) {
	case nil:
		return []string{""}
	case []any:
		return slices.Concat(slice.Map(value, func(item any) []string { return valuesAt(item, path) })...)
	case map[string]any:
		return valuesAt(value[path[0]], path[1:])
	}
	return []string{fmt.Sprint(value)}
}
