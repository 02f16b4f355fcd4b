package secret

import (
	"encoding/json"
	"strconv"
	"strings"
)

// isNestedJSON reports whether text is a JSON object, array or string.
func isNestedJSON(text string) bool {
	trimmed := strings.TrimSpace(text)
	return trimmed != "" && strings.ContainsRune(`{["`, rune(trimmed[0])) && json.Valid([]byte(text))
}

// json walks a valid JSON text.
func (w *walker) json(text string, at field) string {
	j := &jsonWalker{walker: w, source: text, decoder: json.NewDecoder(strings.NewReader(text))}
	j.decoder.UseNumber()
	j.value(at)
	return j.out.String() + text[j.copied:]
}

type jsonWalker struct {
	*walker
	decoder *json.Decoder
	source  string
	out     strings.Builder
	copied  int
}

func (j *jsonWalker) value(f field) {
	before := int(j.decoder.InputOffset())
	next, _ := j.decoder.Token() // the text is valid
	if delimiter, ok := next.(json.Delim); ok {
		j.members(f, delimiter)
		return
	}
	end := int(j.decoder.InputOffset())
	raw := strings.TrimLeft(j.source[before:end], ",: \t\r\n")
	f.text, f.quoted = next.(string)
	if !f.quoted {
		f.text = raw
	}
	changed := j.text(f)
	if changed == f.text {
		return
	}
	if f.quoted || !json.Valid([]byte(changed)) {
		quoted, _ := json.Marshal(changed)
		changed = string(quoted)
	}
	j.out.WriteString(j.source[j.copied:end-len(raw)] + changed)
	j.copied = end
}

func (j *jsonWalker) members(at field, opening json.Delim) {
	group := j.newGroup()
	for i := 0; j.decoder.More(); i++ {
		if opening == '[' {
			item := at.child(strconv.Itoa(i), group)
			item.name, item.parent = at.name, at.parent
			j.value(item)
			continue
		}
		next, _ := j.decoder.Token()
		key, _ := next.(string)
		j.visit(field{path: at.path, group: group, text: key, isKey: true, encoded: at.encoded})
		j.value(at.child(key, group))
	}
	_, _ = j.decoder.Token() // the closing bracket
}
