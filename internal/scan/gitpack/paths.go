package gitpack

import (
	"bytes"
	"hash/maphash"
	"iter"
	"path"
)

const (
	maxName  = 255
	maxPath  = 1 << 10
	maxDepth = 64
	// Trees may name objects of other packs, and made-up ones any number. Beyond these limits, objects go by their ids alone.
	spareLinks = 1 << 16
	maxNames   = 32 << 20
)

// A link is the first tree that was seen to hold an object, and its name there.
type link struct {
	parent id
	name   string
	// hasOthers is set if the object also has another path.
	hasOthers bool
}

// paths knows the names of objects, from the trees read so far.
type paths struct {
	links    map[id]link
	shared   map[uint64]bool // hashes of the paths whose content was also somewhere else
	seed     maphash.Seed
	maxLinks int
	names    int // bytes
	idSize   int
}

func newPaths(objects, idSize int) paths {
	return paths{links: map[id]link{}, shared: map[uint64]bool{}, seed: maphash.MakeSeed(), maxLinks: objects + spareLinks, idSize: idSize}
}

// children gives the ids and names in a tree. Each entry is a mode, a space, a name, a zero byte and an id.
func (p *paths) children(content []byte) iter.Seq2[id, []byte] {
	return func(yield func(id, []byte) bool) {
		for {
			modeAndName, rest, _ := bytes.Cut(content, []byte{0})
			if len(rest) < p.idSize {
				return
			}
			var child id
			copy(child[:], rest[:p.idSize])
			content = rest[p.idSize:]
			_, name, _ := bytes.Cut(modeAndName, []byte(" "))
			if !yield(child, name) {
				return
			}
		}
	}
}

// add notes the entries of a tree.
func (p *paths) add(parent id, content []byte) {
	for child, name := range p.children(content) {
		if len(p.links) >= p.maxLinks || p.names >= maxNames {
			return
		}
		_, known := p.links[child]
		if !known && len(name) > 0 && len(name) <= maxName {
			p.links[child] = link{parent: parent, name: string(name)}
			p.names += len(name)
		}
	}
}

// compare notes the paths of what this tree has under another. All trees must have been added.
// It goes by path and not by id, so that a folder which was moved counts for the files in all its versions.
func (p *paths) compare(parent id, content []byte) {
	for child, name := range p.children(content) {
		l, known := p.links[child]
		if !known || l.hasOthers {
			continue
		}
		if l.name != string(name) || !p.samePath(l.parent, parent) {
			l.hasOthers = true
			p.links[child] = l
			p.shared[p.key(p.of(child))] = true
		}
	}
}

func (p *paths) samePath(a, b id) bool {
	for range maxDepth {
		first, second := p.links[a], p.links[b]
		if first.name != second.name {
			return false
		}
		if a == b || first.name == "" {
			return true
		}
		a, b = first.parent, second.parent
	}
	return false
}

// of returns as much of the end of an object's path as is known.
func (p *paths) of(object id) string {
	var known string
	for range maxDepth {
		l, ok := p.links[object]
		if !ok || len(known) > maxPath {
			break
		}
		known = path.Join(l.name, known)
		object = l.parent
	}
	return known
}

// isOnly reports whether what was at a path, or in one of its folders, never had another.
func (p *paths) isOnly(file string) bool {
	for ; file != path.Dir(file); file = path.Dir(file) {
		if p.shared[p.key(file)] {
			return false
		}
	}
	return true
}

func (p *paths) key(file string) uint64 { return maphash.String(p.seed, file) }
