package gitpack

import (
	"bytes"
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
}

// paths knows the names of objects, from the trees read so far.
type paths struct {
	links    map[id]link
	maxLinks int
	names    int // bytes
	idSize   int
}

func newPaths(objects, idSize int) paths {
	return paths{links: map[id]link{}, maxLinks: objects + spareLinks, idSize: idSize}
}

// add notes the entries of a tree. Each is a mode, a space, a name, a zero byte and an id.
func (p *paths) add(parent id, content []byte) {
	for len(p.links) < p.maxLinks && p.names < maxNames {
		modeAndName, rest, _ := bytes.Cut(content, []byte{0})
		if len(rest) < p.idSize {
			return
		}
		var child id
		copy(child[:], rest[:p.idSize])
		content = rest[p.idSize:]
		if _, known := p.links[child]; known {
			continue
		}
		_, name, _ := bytes.Cut(modeAndName, []byte(" "))
		if len(name) > 0 && len(name) <= maxName {
			p.links[child] = link{parent, string(name)}
			p.names += len(name)
		}
	}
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
