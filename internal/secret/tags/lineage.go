package tags

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"revoker/internal/secret"
	"revoker/internal/slice"
)

// stepsKept is two days of rotations at the shortest schedule, which is longer than the queue retries.
const stepsKept = 12

// A Lineage says which versions came from which by rotation, so that a revocation can follow a renewed pair.
// A step is recorded before Slack is asked, so its child may have no value yet.
type Lineage struct {
	Started time.Time // when the last step began
	Steps   []Step    // oldest first
}

// A Step is one rotation. Versions are in Short form.
type Step struct{ Parent, Child string }

// ReadLineage returns the secret's lineage, which is empty if revoker has never rotated it.
func ReadLineage(s secret.Description) Lineage {
	var l Lineage
	for text := range strings.FieldsSeq(s.Tags[keyRotation]) {
		if parent, child, ok := strings.Cut(text, "/"); ok {
			l.Steps = append(l.Steps, Step{parent, child})
		} else if seconds, err := strconv.ParseInt(text, 10, 64); err == nil {
			l.Started = time.Unix(seconds, 0)
		}
	}
	return l
}

// Lineage replaces the lineage.
func (c *Changes) Lineage(l Lineage) {
	var words []string
	if len(l.Steps) > 0 {
		words = append(words, strconv.FormatInt(l.Started.Unix(), 10))
	}
	for _, step := range l.Steps[max(0, len(l.Steps)-stepsKept):] {
		words = append(words, step.Parent+"/"+step.Child)
	}
	c.tags[keyRotation] = strings.Join(words, " ")
}

// ByShort returns the versions' ids by their Short form, which is how a lineage names them.
func ByShort(versions []string) map[string]string {
	ids := map[string]string{}
	for _, id := range versions {
		ids[Short(id)] = id
	}
	return ids
}

// With returns the lineage with a step from parent to child that begins now.
func (l Lineage) With(parent, child string, now time.Time) Lineage {
	steps := slice.Without(l.Steps, func(s Step) bool { return s.Child == Short(child) })
	steps = append(steps, Step{Parent: Short(parent), Child: Short(child)})
	return Lineage{Started: now, Steps: steps}
}

// Last returns the latest step, or the zero Step.
func (l Lineage) Last() Step {
	if len(l.Steps) == 0 {
		return Step{}
	}
	return l.Steps[len(l.Steps)-1]
}

// Ancestry returns the version and, nearest first, those that it came from by rotation alone, in Short form.
func (l Lineage) Ancestry(version string) []string { return l.AncestryOfShort(Short(version)) }

// AncestryOfShort is Ancestry for a version that is in Short form already.
func (l Lineage) AncestryOfShort(version string) []string {
	line := []string{version}
	for _, step := range slices.Backward(l.Steps) {
		if step.Child == line[len(line)-1] {
			line = append(line, step.Parent)
		}
	}
	return line
}

// Descends reports whether the version is the ancestor, or came from it by rotation alone.
func (l Lineage) Descends(version, ancestor string) bool {
	return slices.Contains(l.Ancestry(version), Short(ancestor))
}
