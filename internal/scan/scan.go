// Package scan finds the tokens in scanners' reports, logs, archives and directories, in bounded memory.
// It also finds those that a text names but does not give whole, and says what it could not read,
// so that neither passes for a clean run.
package scan

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"revoker/internal/provider"
	"revoker/internal/token"
	"revoker/internal/token/sieve"
)

// maxListed bounds the lists of what is unusable and unreadable. The counts go on.
const maxListed = 100

// The limits on the different tokens of one run.
const (
	MaxTokens     = 100_000
	MaxTokenBytes = 32 << 20 // of all of them together
)

var errTooMany = errors.New("it holds too many tokens for one run")

// A Position is a line of an input. A file in an archive is named as "logs.tar!app/out.log".
// The name is redacted, and has no control characters.
type Position struct {
	File string
	Line int
}

func (p Position) String() string { return fmt.Sprint(p.File, ":", p.Line) }

// A Leak is a token, and where it was first seen.
type Leak struct {
	Token    token.Token
	Position Position
	Shape    token.Shape // over all that has been read so far
}

// An Unusable is a place where a token is masked or cut off, or where a scanner names one and withholds its value.
type Unusable struct {
	Position
	Provider string // empty if a scanner says only that it found something
	Scanner  string // empty if it is not known
	Advice   string // how to get the value, in whole sentences
}

// An Unreadable is a file that could not be read, or not to its end.
type Unreadable struct {
	File    string
	Reason  string // as in "FILE cannot be read: REASON."
	Missing bool   // there is no such file
}

// Seen is what was seen of a provider that is off.
type Seen struct {
	Provider string
	Count    int // each whole token once, and each place where one is masked or withheld
	First    Position
}

// Results is what one or more inputs hold.
type Results struct {
	// Providers must be set before the first input.
	Providers provider.Set
	// Exclude names the files and directories to leave out, in archives too.
	Exclude Globs
	// Progress, if it is set, is told how many of the files of one call are read. It gets one call at a time.
	Progress func(done, total int)

	Leaks []Leak // each token once
	// Unusable and Unreadable have the first hundred. UnusableCount and UnreadableCount count them all.
	Unusable                       []Unusable
	Unreadable                     []Unreadable
	UnusableCount, UnreadableCount int
	// Off has the providers that are off and were seen. That is neither a leak nor a failure.
	Off []Seen
	// OffLeaks has the whole ones among those, each once, within the limits for Leaks.
	OffLeaks []Leak
	// Files and Bytes count what was searched, after unpacking. An archive counts as the files in it.
	Files int
	Bytes int64
	// Excluded counts what Exclude left out, a directory as one. ExcludedPaths has those that were given to ScanPath.
	Excluded      int
	ExcludedPaths []string
	// SkippedLinks counts the links that lead out of their directory, or nowhere.
	SkippedLinks int
	// TooMany is the position of the token that passed MaxTokens or MaxTokenBytes, or nil. Nothing after it is recorded.
	TooMany *Position

	shapes              token.Shapes
	offTokens           map[token.Token]bool
	lastUnusable        map[string]Position // for each provider
	failure             error               // the first of this call
	leakBytes, offBytes int                 // the lengths of the tokens that are kept
	ruleSieve           *sieve.Sieve
}

// Scan adds what the input holds. It reads all that it can, and adds the rest to Unreadable.
// The error only repeats the first thing that it could not read.
func (f *Results) Scan(name string, in io.Reader) error {
	f.begin()
	f.readAll([]source{{name: name, stream: in}})
	return f.end()
}

// ScanPath is Scan for files, and for directories with all that is under them.
func (f *Results) ScanPath(paths ...string) error {
	f.begin()
	l := sources{exclude: f.Exclude}
	for _, path := range paths {
		l.add(path)
	}
	f.Excluded += l.excluded
	f.ExcludedPaths = append(f.ExcludedPaths, l.excludedPaths...)
	f.SkippedLinks += l.skippedLinks
	f.readAll(l.sources)
	return f.end()
}

func (f *Results) begin() {
	f.failure = nil
	if f.shapes == nil {
		f.shapes, f.offTokens, f.lastUnusable = token.Shapes{}, map[token.Token]bool{}, map[string]Position{}
		f.ruleSieve = newRuleSieve(f.Providers)
	}
}

func (f *Results) end() error {
	shapes := maps.Clone(f.shapes) // a later input may cast doubt on the whole token of a piece
	shapes.FindPieces()
	for i, leak := range f.Leaks {
		f.Leaks[i].Shape = shapes[leak.Token]
	}
	return f.failure
}

func (f *Results) isOn(provider string) bool {
	return provider == "" || f.Providers.IsOn(provider)
}

func (l Leak) addTo(f *Results) {
	if !f.isOn(l.Token.Provider()) {
		f.addOff(l)
		return
	}
	if _, seen := f.shapes[l.Token]; !seen {
		f.leakBytes += len(l.Token.Reveal())
		if len(f.Leaks) == MaxTokens || f.leakBytes > MaxTokenBytes {
			f.TooMany = new(l.Position)
			f.failure = cmp.Or(f.failure, errTooMany)
			return
		}
		f.Leaks = append(f.Leaks, l)
	}
	f.shapes.Add(l.Token, l.Shape)
}

// addOff counts a token of a provider that is off. Past the limits it remembers no more of them, so those may count twice.
func (f *Results) addOff(l Leak) {
	if l.Shape == token.Placeholder || f.offTokens[l.Token] {
		return
	}
	if len(f.offTokens) < MaxTokens && f.offBytes < MaxTokenBytes {
		f.offTokens[l.Token] = true
		f.OffLeaks = append(f.OffLeaks, l)
		f.offBytes += len(l.Token.Reveal())
	}
	f.seenOff(l.Token.Provider(), l.Position)
}

func (u Unusable) addTo(f *Results) {
	if f.lastUnusable[u.Provider] == u.Position {
		return
	}
	f.lastUnusable[u.Provider] = u.Position
	if !f.isOn(u.Provider) {
		f.seenOff(u.Provider, u.Position)
		return
	}
	f.UnusableCount++
	if len(f.Unusable) < maxListed {
		f.Unusable = append(f.Unusable, u)
	}
}

func (f *Results) seenOff(provider string, at Position) {
	i := slices.IndexFunc(f.Off, func(s Seen) bool { return s.Provider == provider })
	if i < 0 {
		f.Off = append(f.Off, Seen{Provider: provider, Count: 1, First: at})
		return
	}
	f.Off[i].Count++
}

func (u Unreadable) addTo(f *Results) {
	if f.failure == nil {
		f.failure = errors.New(u.Reason)
	}
	isRepeat := len(f.Unreadable) > 0 && f.Unreadable[len(f.Unreadable)-1] == u
	if isRepeat {
		return
	}
	f.UnreadableCount++
	if len(f.Unreadable) < maxListed {
		f.Unreadable = append(f.Unreadable, u)
	}
}
