package token

import (
	"regexp"
	"strings"
	"sync"
	"time"
	"unique"
)

// A Kind says what a token is for, as far as its prefix tells.
type Kind string

// The kinds of token. They are published, as a token's "kind".
const (
	Bot          Kind = "bot"
	User         Kind = "user"
	App          Kind = "app"
	Workflow     Kind = "workflow"
	Refresh      Kind = "refresh"
	Legacy       Kind = "legacy"
	Session      Kind = "session"
	Webhook      Kind = "webhook"
	Personal     Kind = "personal"
	OAuth        Kind = "oauth"
	Installation Kind = "installation"
	Organization Kind = "organization"
	JWT          Kind = "jwt"
	Deploy       Kind = "deploy"
	Runner       Kind = "runner"
	Registration Kind = "registration"
	Trigger      Kind = "trigger"
	ClientSecret Kind = "client_secret"
	Job          Kind = "job"
	Mail         Kind = "mail"
	Agent        Kind = "agent"
	SCIM         Kind = "scim"
	Feed         Kind = "feed"
	FeatureFlags Kind = "feature_flags"
	Export       Kind = "export"
	Workspace    Kind = "workspace"
	Storage      Kind = "storage"
)

// A Format describes the tokens that have one prefix. Use it through a pointer.
type Format struct {
	Provider string
	Prefix   string
	// Spellings are other ways in which programs write the prefix.
	Spellings []string
	Kind      Kind
	// Chars are the characters that may follow the prefix, beside letters and digits.
	Chars string
	// Usual is a regular expression for all that usually follows the prefix. Empty means that no shape is known.
	Usual string
	// Least is for a prefix that ordinary identifiers have too: a regular expression for all that follows it in a token.
	Least string
	// Shortest is, for such a prefix, how many characters follow it at least.
	Shortest int
	// Whole is a regular expression for a shape that marks its own end, so that ".json" or "-old" after it is other text.
	Whole string
	// Twin is another kind with the same prefix. A token is of that kind if it begins with the twin's usual shape.
	Twin *Format

	Rotating         bool
	Lifetime         time.Duration // of a rotating access token
	NoRevoke, NoTest bool
	// Advice says why the provider cannot revoke or test such a token, and what to do. It is whole sentences.
	Advice string

	compile      sync.Once
	usual, least *regexp.Regexp
	// These match the start of a text.
	startsUsual, startsWhole *regexp.Regexp
}

var noFormat = &Format{NoRevoke: true, NoTest: true}

// token takes a value that begins with the prefix.
func (f *Format) token(value string) Token {
	if f.Twin != nil && f.Twin.usualStart([]byte(value[len(f.Prefix):])) != nil {
		return f.Twin.token(value)
	}
	return Token{unique.Make(value), f}
}

// isUsual reports whether body, which is what follows the prefix, has the usual shape.
func (f *Format) isUsual(body string) bool {
	f.compile.Do(f.compilePatterns)
	return f.usual != nil && f.usual.MatchString(body)
}

// isToken reports whether body makes the prefix a token, and not an ordinary identifier.
func (f *Format) isToken(body []byte) bool {
	f.compile.Do(f.compilePatterns)
	return len(body) >= max(1, f.Shortest) && (f.least == nil || f.least.Match(body))
}

// usualStart returns the start of body that has the usual shape, or nil.
func (f *Format) usualStart(body []byte) []byte {
	f.compile.Do(f.compilePatterns)
	if f.startsUsual == nil {
		return nil
	}
	return f.startsUsual.Find(body)
}

// withoutSuffix returns body up to where its own structure says that it ends, if punctuation follows there.
func (f *Format) withoutSuffix(body []byte) []byte {
	f.compile.Do(f.compilePatterns)
	if f.startsWhole == nil {
		return body
	}
	found := f.startsWhole.Find(body)
	if found == nil {
		return body
	}
	return found[:len(found)-1]
}

// compilePatterns runs on first use, to keep it out of the function's start-up.
func (f *Format) compilePatterns() {
	usual := f.Usual
	if f.Twin != nil { // the finder must see where a token ends before its kind is known
		usual += "|" + f.Twin.Usual
	}
	if usual != "" {
		f.usual = regexp.MustCompile("^(?:" + usual + ")$")
		f.startsUsual = regexp.MustCompile("^(?:" + usual + ")")
	}
	if f.Whole != "" {
		f.startsWhole = regexp.MustCompile("^(?:" + f.Whole + ")[-_.]")
	}
	if f.Least != "" {
		f.least = regexp.MustCompile("^(?:" + f.Least + ")$")
	}
}

// longestFixed is more than follows the prefix in any token of a fixed length.
const longestFixed = 512

// Beginning returns the token that t may be if other text has run into its end: its longest beginning of the usual shape.
// It is zero if t has that shape itself, if the shape does not tell where a token ends, or if no call revokes such a token.
func (t Token) Beginning() Token {
	format := t.Format()
	body := strings.TrimPrefix(t.Reveal(), format.Prefix)
	if !t.Revocable() || format.isUsual(body) || format.usualStart([]byte(body)) == nil {
		return Token{}
	}
	for end := min(len(body)-1, longestFixed); end > 0; end-- {
		start := body[:end]
		if !format.isUsual(start) {
			continue
		}
		mayGoOn := format.isUsual(start + "0")
		isWords := ShapeOf(t) == Placeholder && isOneCase(start)
		if mayGoOn || isWords || isOneLetter(start) {
			return Token{}
		}
		return format.token(format.Prefix + start)
	}
	return Token{}
}

// BeginningOf returns the beginning that is sent along with a value of this shape, and the beginning's own shape.
// That is never Usual, since it is only a guess that the token ends there. The token is zero if there is none to send.
func BeginningOf(t Token, shape Shape) (Token, Shape) {
	switch shape {
	case Unusual, Placeholder:
		return t.Beginning(), shape
	default: // it is whole, or another token in the input explains it
		return Token{}, ""
	}
}

// Begins reports whether t is the beginning of a longer value.
func (t Token) Begins(longer Token) bool {
	return t != longer && !t.IsZero() && strings.HasPrefix(longer.Reveal(), t.Reveal())
}

// beginsWithExample reports whether X's fill a whole token of the usual shape, whatever has run into its end.
// Fewer of them may be a mask that shows a real token's last characters.
func (f *Format) beginsWithExample(body string) bool {
	blank := body[:len(body)-len(strings.TrimLeft(body, "xX-_"))]
	zeros := strings.ReplaceAll(strings.ToUpper(blank), "X", "0")
	for end := min(len(zeros), longestFixed); end > 0; end-- {
		if f.isUsual(zeros[:end]) {
			return true
		}
	}
	return false
}
