package sandbox

import (
	"cmp"
	"fmt"
	"net/http"
	"unicode/utf8"
)

// Store creates a secret or gives it a new value, as a person would: no fault or limit applies, and no call is recorded.
// A value that is not UTF-8 is stored as binary. tags are keys and values in turn. It reports false if the secret is deleted.
func (s *Sandbox) Store(name, value string, tags ...string) bool {
	defer s.lock()()
	in := Input{Name: name, SecretID: name, SecretString: &value}
	if !utf8.ValidString(value) {
		in.SecretString = nil
		in.SecretBinary = []byte(value)
	}
	for i := 0; i < len(tags); i += 2 {
		in.Tags = append(in.Tags, Tag{tags[i], tags[i+1]})
	}
	c := s.byName[name]
	if c != nil && !c.Deleted.IsZero() {
		return false
	}
	steps := []string{"PutSecretValue", "TagResource"}
	if c == nil {
		steps = []string{"CreateSecret"}
	}
	for _, step := range steps {
		reply := s.operate(step, in)
		if reply.Status != http.StatusOK {
			panic(fmt.Sprint("sandbox: cannot store ", name, ": ", reply.Body))
		}
	}
	return true
}

// Delete schedules a secret's deletion, as a person would. It reports false if the secret is deleted already.
func (s *Sandbox) Delete(name string) bool {
	defer s.lock()()
	return s.operate("DeleteSecret", Input{SecretID: name}).Status == http.StatusOK
}

// IsName reports whether Store takes the name.
func IsName(name string) bool { return legalName.MatchString(name) }

// Edit changes a secret's state directly.
func (s *Sandbox) Edit(name string, edit func(*Secret)) {
	defer s.lock()()
	edit(&s.byName[name].Secret)
	s.changed(s.byName[name])
}

// Secret returns a secret's state, which is zero if there is no such secret.
func (s *Sandbox) Secret(name string) Secret {
	defer s.lock()()
	if c := s.byName[name]; c != nil {
		return c.copy()
	}
	return Secret{}
}

// Value returns the value of a stage or version, also of a deleted secret. It is "" if there is none.
func (s *Sandbox) Value(name, stageOrVersion string) string {
	defer s.lock()()
	c := s.byName[name]
	if c == nil {
		return ""
	}
	if v := c.versions[cmp.Or(c.Stages[stageOrVersion], stageOrVersion)]; v != nil {
		return string(v.data)
	}
	return ""
}

// State says what became of a secret: "kept" or "deleted", and then its revoker:status if it has one.
func (s *Sandbox) State(name string) string {
	secret := s.Secret(name)
	state := "kept"
	if !secret.Deleted.IsZero() {
		state = "deleted"
	}
	if status := secret.Tags["revoker:status"]; status != "" {
		state += ", " + status
	}
	return state
}

// Values returns the value of every version, labelled or not, by the version's id.
func (s *Sandbox) Values(name string) map[string]string {
	defer s.lock()()
	values := map[string]string{}
	for id, v := range s.byName[name].versions {
		values[id] = string(v.data)
	}
	return values
}
