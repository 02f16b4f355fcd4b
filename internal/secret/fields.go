package secret

import (
	"encoding/base64"
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"revoker/internal/token"
	"revoker/internal/token/charset"
	"revoker/internal/token/redact"
)

// A field is one plain value in a secret: a JSON scalar, or a line.
type field struct {
	path    string // dotted; empty for a bare value
	name    string // the last key in the path, which the items of an array share
	parent  string // the key before that
	group   int    // the same for all fields of one object
	text    string
	quoted  bool // a JSON string, so a new text needs escaping
	isKey   bool // text is an object's key, which can be a token too
	encoded bool // it is inside base64, so it cannot be changed
}

func (f field) isEmpty() bool { return f.text == "" || !f.quoted && f.text == "null" }

// A walker visits the fields of a text in order. The visitor returns each field's text, changed
// or not, and the walker splices the changes in, so every other byte comes through as it was.
type walker struct {
	finder *token.Finder
	visit  func(field) string
	groups int

	changed string // the whole text, with the changes
	byLine  bool   // the text is not JSON
}

// maxPath keeps deep nesting and long keys from multiplying the memory that a value takes.
const maxPath = 256

func walk(text string, finder *token.Finder, visit func(field) string) *walker {
	w := &walker{finder: finder, visit: visit}
	w.changed = w.whole(text, field{})
	return w
}

// whole walks a text that is a file of its own.
func (w *walker) whole(text string, at field) string {
	if json.Valid([]byte(text)) {
		return w.json(text, at)
	}
	if w.decoded(text, at) {
		return text
	}
	w.byLine = true
	return w.lines(text, at)
}

// decoded walks what text holds, and reports true, if it is base64 with tokens inside.
func (w *walker) decoded(text string, at field) bool {
	inner, ok := document(text, w.finder)
	if ok {
		at.encoded = true
		at.quoted = false
		w.whole(inner, at)
	}
	return ok
}

func (f field) child(key string, group int) field {
	path := f.path
	if len(path) < maxPath {
		path = strings.TrimPrefix(path+"."+redact.Text(key), ".")
	}
	path = strings.Clone(path[:min(len(path), maxPath)])
	return field{path: path, name: key, parent: f.name, group: group, encoded: f.encoded}
}

func (w *walker) newGroup() int {
	w.groups++
	return w.groups
}

// lines walks KEY=value and "key: value" lines. Any other line is a field with the name of its surroundings.
func (w *walker) lines(text string, at field) string {
	var out strings.Builder
	group := w.newGroup()
	for text != "" {
		line := text
		if end := strings.IndexAny(text, "\r\n"); end >= 0 {
			line = text[:end+1]
		}
		text = text[len(line):]
		f := at
		if !at.encoded || at.name == "" { // a bare token in base64 stays beside the other fields of its object
			f.group = group
		}
		key, start := lineKey(line)
		if key != "" {
			f = at.child(key, group)
		}
		value := line[start:]
		f.text = strings.Trim(value, padding)
		if f.text == "" {
			out.WriteString(line)
			continue
		}
		start += strings.Index(value, f.text)
		out.WriteString(line[:start] + w.text(f) + line[start+len(f.text):])
	}
	return out.String()
}

// lineKey returns the key that a line begins with, if it has one, and where its value starts.
func lineKey(line string) (string, int) {
	end := strings.IndexAny(line, "=:")
	if end < 0 {
		return "", 0
	}
	key := strings.Trim(strings.TrimPrefix(strings.TrimSpace(line[:end]), "export "), padding)
	value := strings.Trim(line[end+1:], padding)
	notInKey := func(r rune) bool { return !strings.ContainsRune("_.-", r) && !isAlnum(r) }
	isURL := strings.HasPrefix(value, "//")
	if key == "" || isURL || strings.ContainsFunc(key, notInKey) || redact.Text(key) != key {
		return "", 0
	}
	// Base32 and base64 end in "=". To take such a line for a key with no value would let its secret be deleted.
	mayBePadded := strings.Trim(value, "=") == ""
	isEmptyVariable := value == "" && isVariableName(key)
	if mayBePadded && !isEmptyVariable {
		return "", 0
	}
	return key, end + 1
}

// isVariableName reports whether a text before a lone "=" is plainly a name, such as S3_BUCKET, and not encoded data.
func isVariableName(text string) bool {
	const longestWord, mostDigits = 14, 2
	words := strings.Split(text, "_")
	fillsLastBlock := (len(text)+1)%4 == 0 // as the padding of base32 and base64 does
	if len(words) == 1 && fillsLastBlock {
		return false
	}
	for _, word := range words {
		digits := strings.TrimLeft(word, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
		if len(word) > longestWord || len(digits) > mostDigits || strings.Trim(digits, "0123456789") != "" {
			return false
		}
	}
	return true
}

func isAlnum(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
}

// text visits a field, or the fields of the JSON or base64 that it holds.
func (w *walker) text(f field) string {
	if isNestedJSON(f.text) {
		return w.json(f.text, f)
	}
	if w.decoded(f.text, f) {
		return f.text
	}
	return w.visit(f)
}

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
		changed = quoteLike(raw, changed)
	}
	j.out.WriteString(j.source[j.copied:end-len(raw)] + changed)
	j.copied = end
}

var jsonCharacter = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`\\u[dD][89abAB]..\\u[dD][c-fC-F]..|\\u....|\\.|[^"]`) // the first is a surrogate pair
})

// quoteLike returns text as a JSON string. JSON can spell a character in several ways, so each takes its spelling from the old string.
func quoteLike(old, text string) string {
	spellings := map[string][]string{} // of each character, in order
	for _, spelling := range jsonCharacter().FindAllString(old, -1) {
		var char string
		_ = json.Unmarshal([]byte(`"`+spelling+`"`), &char) // it is a part of valid JSON
		spellings[char] = append(spellings[char], spelling)
	}
	var out strings.Builder
	for char := range strings.SplitSeq(text, "") {
		if len(spellings[char]) == 0 {
			quoted, _ := json.Marshal(char)
			spellings[char] = []string{string(quoted[1 : len(quoted)-1])}
		}
		out.WriteString(spellings[char][0])
		spellings[char] = spellings[char][1:]
	}
	return `"` + out.String() + `"`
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

var toStandardBase64 = strings.NewReplacer("-", "+", "_", "/", "=", "", " ", "", "\t", "", "\r", "", "\n", "")

// document returns what text holds if all of it is base64 with tokens inside, as Kubernetes and Terraform keep whole files.
// Which tokens there are is the finder's business. This only recovers their keys, and what else is stored with them.
func document(text string, finder *token.Finder) (string, bool) {
	data, err := base64.RawStdEncoding.DecodeString(toStandardBase64.Replace(strings.Trim(text, padding)))
	if err != nil {
		return "", false
	}
	inner, _ := charset.Decode(data)
	tokens := finder.Tokens(inner)
	return inner, len(tokens) > 0 && slices.Equal(tokens, finder.Tokens(text))
}
