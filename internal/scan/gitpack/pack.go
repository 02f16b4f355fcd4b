// Package gitpack reads every object in a pack of Git, with no index and no repository, within limits on work and memory.
// The format is in Git's manual, as gitformat-pack.
package gitpack

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
)

const (
	// entrySize is about what is remembered of each object. It bounds their number.
	entrySize = 128
	// entryCost is spent for each object, so that a great many empty ones are a bomb too.
	entryCost = 1 << 10

	readTheLog = "; read the history with git log --all -p | revoker leak"
)

var (
	errDamaged = errors.New("it is a pack of Git objects that is cut off or damaged; try git fsck, or clone again")
	errThin    = errors.New("it is a thin pack, with changes to Git objects that are not in it; " +
		"fetch it into a repository that has them, and read that")
)

// An Object is a commit, a tree, a file's content or a tag.
type Object struct {
	ID      string    // as git show takes it
	Path    string    // one that it has in some commit; empty if the pack does not say
	Content io.Reader // good until the next object
}

// Limits bound what reading one pack may take.
type Limits struct {
	// Memory is for the objects that are held at once to apply deltas. As much again may go to the list of objects.
	Memory int64
	// Spend is told how much is unpacked. Its error ends that step.
	Spend func(unpacked int64) error
	// LeavesOut may be nil. It is asked only about a file that has one path in all trees, since another might be wanted.
	LeavesOut func(path string) bool
}

// Is reports whether a file with that beginning is a pack.
func Is(head []byte) bool { return bytes.HasPrefix(head, []byte("PACK\x00\x00\x00")) }

type pack struct {
	Limits
	file  io.ReaderAt
	size  int64
	visit func(Object)
	// onTree is what this pass does with a tree.
	onTree func(id, []byte)

	format   format
	entries  []entry
	byOffset map[int][]int // the deltas of each entry
	byID     map[id][]int  // the deltas that name their base
	paths    paths
	held     int64

	source   *source
	inflater io.ReadCloser
	buffer   []byte
}

// Read calls visit for each object that it can get at. With no error, those were all.
func Read(file io.ReaderAt, size int64, limits Limits, visit func(Object)) error {
	p := &pack{
		Limits: limits, file: file, size: size,
		byOffset: map[int][]int{}, byID: map[id][]int{},
		source: &source{buffered: bufio.NewReader(nil)}, buffer: make([]byte, 32<<10),
	}
	var sumErr error
	p.format, sumErr = formatOf(file, size)
	listErr := p.list()
	p.paths = newPaths(len(p.entries), p.format.size)
	// Files come last, since the trees have their names.
	pathErr := p.findPaths()
	p.visit, p.onTree = visit, p.paths.add
	if p.LeavesOut != nil {
		p.onTree = p.paths.compare
	}
	otherErr := p.readAll(commit, tree, tag)
	fileErr := p.readAll(blob)
	if err := cmp.Or(listErr, sumErr, pathErr, otherErr, fileErr); err != nil {
		return err
	}
	if len(p.byID) > 0 {
		return errThin
	}
	return nil
}

// findPaths reads the trees once more, beforehand, if it matters which files have several paths.
func (p *pack) findPaths() error {
	if p.LeavesOut == nil {
		return nil
	}
	byOffset, byID := maps.Clone(p.byOffset), maps.Clone(p.byID)
	p.visit, p.onTree = func(Object) {}, p.paths.add
	err := p.readAll(tree)
	p.byOffset, p.byID = byOffset, byID
	return err
}

// readAll reads the objects of some kinds. It goes on after an error, and returns the first.
func (p *pack) readAll(kinds ...kind) error {
	var first error
	for i, e := range p.entries {
		if slices.Contains(kinds, e.kind) {
			first = cmp.Or(first, p.readFamily(i))
		}
	}
	return first
}

// A base is an object that is in memory until its last delta has been applied.
type base struct {
	content []byte
	deltas  []int
}

// readFamily reads an object that is stored whole, and all that deltas make of it.
func (p *pack) readFamily(root int) error {
	e := p.entries[root]
	deltas := p.takeDeltas(root, e.id)
	needsMemory := len(deltas) > 0 || e.kind == tree
	if !needsMemory {
		return p.stream(e)
	}
	p.held = 0
	content, err := p.load(e)
	if err != nil {
		return cmp.Or(p.stream(e), err)
	}
	p.report(e.kind, e.id, content)
	return p.readDeltas(e.kind, base{content, deltas})
}

// readDeltas goes on after an error, and returns the first. It keeps a stack of its own, since a chain may have any length.
func (p *pack) readDeltas(k kind, root base) error {
	var first error
	for stack := p.push(nil, root); len(stack) > 0; {
		top := &stack[len(stack)-1]
		next := top.deltas[0]
		top.deltas = top.deltas[1:]
		content, err := p.apply(top.content, p.entries[next])
		if len(top.deltas) == 0 {
			p.held -= int64(len(top.content))
			stack = slices.Delete(stack, len(stack)-1, len(stack))
		}
		if err != nil {
			first = cmp.Or(first, err)
			continue
		}
		sum := p.format.begin(k, int64(len(content)))
		sum.Write(content)
		name := idOf(sum)
		p.report(k, name, content)
		stack = p.push(stack, base{content, p.takeDeltas(next, name)})
	}
	return first
}

func (p *pack) push(stack []base, b base) []base {
	if len(b.deltas) == 0 {
		return stack
	}
	p.held += int64(len(b.content))
	return append(stack, b)
}

// takeDeltas returns the deltas of an object, once. The largest family is last, so that few bases are held at a time.
func (p *pack) takeDeltas(index int, name id) []int {
	deltas := slices.Concat(p.byOffset[index], p.byID[name])
	delete(p.byOffset, index)
	delete(p.byID, name)
	slices.SortStableFunc(deltas, func(a, b int) int { return cmp.Compare(p.entries[a].descendants, p.entries[b].descendants) })
	return deltas
}

func (p *pack) stream(e entry) error {
	p.source.seek(p.file, e.data, p.size)
	content, err := p.inflate()
	if err != nil {
		return err
	}
	p.hand(e.kind, e.id, content)
	return nil
}

func (p *pack) report(k kind, name id, content []byte) {
	if k == tree {
		p.onTree(name, content)
	}
	p.hand(k, name, bytes.NewReader(content))
}

func (p *pack) hand(k kind, name id, content io.Reader) {
	path := p.paths.of(name)
	mayBeLeftOut := p.LeavesOut != nil && k == blob && path != "" && p.paths.isOnly(path)
	if mayBeLeftOut && p.LeavesOut(path) {
		return
	}
	p.visit(Object{ID: hex.EncodeToString(name[:p.format.size]), Path: path, Content: content})
}

// load unpacks an entry into memory. The list has proved its size, and paid for it.
func (p *pack) load(e entry) ([]byte, error) {
	if err := p.fits(e.size); err != nil {
		return nil, err
	}
	p.source.seek(p.file, e.data, p.size)
	unpacked, err := p.inflate()
	if err != nil {
		return nil, err
	}
	content := make([]byte, e.size)
	_, err = io.ReadFull(unpacked, content)
	return content, err
}

func (p *pack) fits(size int64) error {
	if size > p.Memory-p.held {
		return fmt.Errorf("its Git objects need more than %d MiB of memory%s", p.Memory>>20, readTheLog)
	}
	return nil
}
