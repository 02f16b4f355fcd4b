package simulation

import (
	"bytes"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"time"
)

// This file keeps Go's scheduler out of a run. Every call takes a random time, so two seldom end at the same instant.
// But two jobs of a batch can begin the same call at the same instant, and which comes first must not decide their dice.

// A tie is the goroutines of one process that make the same call at the same instant.
type tie struct {
	at         time.Time
	before     int // how often the process had made the call until then
	goroutines []int
	isSorted   bool
}

// count returns how often the process has made this call, with this time.
func (w *world) count(p *process, what string) int {
	self := ownGoroutine()
	unlock := w.lock()
	t := p.calls[what]
	if t == nil {
		t = &tie{at: time.Now()}
	} else if !t.at.Equal(time.Now()) {
		t = &tie{at: time.Now(), before: t.before + len(t.goroutines)}
	}
	p.calls[what] = t
	t.goroutines = append(t.goroutines, self)
	unlock()

	time.Sleep(time.Nanosecond) // ends when every other goroutine has done all that it can at this instant

	defer w.lock()()
	if len(t.goroutines) > 1 && !t.isSorted {
		sortByDescent(t.goroutines)
		t.isSorted = true
	}
	return t.before + slices.Index(t.goroutines, self) + 1
}

var (
	goroutineLine = regexp.MustCompile(`^goroutine (\d+) `)
	creatorLine   = regexp.MustCompile(`^created by .* in goroutine (\d+)$`)
)

func ownGoroutine() int {
	stack := make([]byte, 32)
	runtime.Stack(stack, false)
	return numberIn(goroutineLine, stack)
}

// numberIn returns zero if the line does not match.
func numberIn(pattern *regexp.Regexp, line []byte) int {
	match := pattern.FindSubmatch(line)
	if match == nil {
		return 0
	}
	number, _ := strconv.Atoi(string(match[1]))
	return number
}

// sortByDescent sorts goroutines as a family tree lists them. One goroutine starts its children in the order of the program.
func sortByDescent(goroutines []int) {
	parents := parentsOfGoroutines()
	descent := func(goroutine int) (line []int) {
		for ; goroutine != 0; goroutine = parents[goroutine] {
			line = append(line, goroutine)
		}
		slices.Reverse(line)
		return line
	}
	slices.SortFunc(goroutines, func(a, b int) int { return slices.Compare(descent(a), descent(b)) })
}

var stacks = make([]byte, 8<<20)

func parentsOfGoroutines() map[int]int {
	parents := map[int]int{}
	goroutine := 0
	for line := range bytes.SplitSeq(stacks[:runtime.Stack(stacks, true)], []byte("\n")) {
		switch {
		case bytes.HasPrefix(line, []byte("goroutine ")):
			goroutine = numberIn(goroutineLine, line)
		case bytes.HasPrefix(line, []byte("created by ")):
			parents[goroutine] = numberIn(creatorLine, line)
		}
	}
	return parents
}
