package token

import (
	"slices"
	"strings"
)

// A Shape says how much a value looks like a real token. It never keeps a value from being sent to a provider.
// It decides only what it means when the provider does not know the value.
type Shape string

// The shapes. They are stored in queue messages.
const (
	Usual       Shape = "usual"       // it has its kind's usual shape
	Placeholder Shape = "placeholder" // an example, such as xoxb-your-token
	Piece       Shape = "piece"       // the beginning of another token in the same input
	Overlong    Shape = "overlong"    // a token that the provider knows, with other text after it
	Unusual     Shape = "unusual"     // perhaps cut off, or pasted with other text
)

// ShapeOf returns the shape of a value that stands alone. A Match knows more, since it has the text around it.
func ShapeOf(t Token) Shape {
	format := t.Format()
	body := strings.TrimPrefix(t.Reveal(), format.Prefix)
	if !isOneLetter(body) && format.isUsual(body) {
		return Usual
	}
	if format.beginsWithExample(body) {
		return Placeholder
	}
	if strings.ContainsAny(body, "0123456789") {
		return Unusual
	}
	// Where a body must look random to be a token at all, one that is cut off may well have no digit.
	if format.Least == "" || isOneCase(body) {
		return Placeholder
	}
	return Unusual
}

func isOneLetter(body string) bool { return body != "" && strings.Trim(body, body[:1]) == "" }

func isOneCase(body string) bool {
	return body == strings.ToLower(body) || body == strings.ToUpper(body)
}

// Shapes has the shape of each token in one input.
type Shapes map[Token]Shape

// Add notes a place where t was found. If the places differ, the one that leaves doubt counts.
func (s Shapes) Add(t Token, shape Shape) {
	if s[t] != Unusual {
		s[t] = shape
	}
}

// FindPieces gives the shape Piece to each token that a longer one of the usual shape begins with.
// Call it once the whole input has been added.
func (s Shapes) FindPieces() {
	var whole []string
	for t, shape := range s {
		if shape == Usual {
			whole = append(whole, t.Reveal())
		}
	}
	slices.Sort(whole)
	for t, shape := range s {
		i, _ := slices.BinarySearch(whole, t.Reveal()+"\x00")
		if shape != Usual && i < len(whole) && strings.HasPrefix(whole[i], t.Reveal()) {
			s[t] = Piece
		}
	}
}
