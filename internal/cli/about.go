package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"revoker/internal/cli/terminal"
	"revoker/internal/flow"
	"revoker/internal/job"
	"revoker/internal/secret"
)

// mostDescribed bounds the secrets that are described before the question.
const mostDescribed = 20

const lastReadMeans = "AWS keeps only the day, and revoker's own reads count"

// about is what helps to tell who depends on a secret.
type about struct {
	Description string            `json:"description,omitempty"`
	Tags        map[string]string `json:"tags,omitempty"`      // all but revoker's
	LastRead    string            `json:"last_read,omitempty"` // a day, in UTC
}

// aboutSecret returns the secret's description and tags, with no token, key or stored value in them.
func (l *local) aboutSecret(ctx context.Context, d secret.Description) about {
	var a about
	if !d.LastRead.IsZero() {
		a.LastRead = d.LastRead.UTC().Format(time.DateOnly)
	}
	isRevokers := func(key string) bool { return strings.HasPrefix(strings.ToLower(strings.TrimSpace(key)), "revoker:") }
	keys := slices.DeleteFunc(slices.Sorted(maps.Keys(d.Tags)), isRevokers)
	if d.Text == "" && len(keys) == 0 {
		return a
	}
	stored := l.readableValues(ctx, d)
	redactor := l.Engine.Redactor(ctx)
	hide := func(text string) string { return redactor(stored.Redact(text)) }
	a.Description = hide(d.Text)
	a.Tags = map[string]string{}
	for _, key := range keys {
		a.Tags[hide(key)] = hide(d.Tags[key])
	}
	return a
}

// readableValues reads every version that it can. Of the others, only what looks like a credential can be hidden.
func (l *local) readableValues(ctx context.Context, d secret.Description) secret.Inventory {
	stored := secret.Inventory{Values: map[string]secret.Value{}}
	if d.Deleted {
		return stored
	}
	listed, _ := l.Store.Versions(ctx, d.ARN)
	versions := sortedSet(slices.AppendSeq(d.Labelled(), maps.Keys(listed)))
	values := flow.Map(versions, func(version string) secret.Value {
		value, _ := l.Store.ReadVersion(ctx, d.ARN, version)
		return value
	})
	for _, value := range values {
		stored.Values[value.Version] = value
	}
	return stored
}

func (a about) tagList() string {
	var tags []string
	for _, key := range slices.Sorted(maps.Keys(a.Tags)) {
		tags = append(tags, key+terminal.Labelled("=", a.Tags[key], ""))
	}
	return strings.Join(tags, ", ")
}

func (a about) lastRead() string { return cmp.Or(a.LastRead, "never in this region") }

// describeFirst describes the requests' secrets before the preview reads them, which would make today their last read.
func (r *revocation) describeFirst(ctx context.Context, requests []job.Request) map[string]secret.Description {
	if r.local == nil {
		return nil
	}
	var ids []secret.Address
	for _, req := range requests {
		id := req.Job.Secret()
		if id != "" && r.policy.Covers(id) && len(ids) < mostDescribed {
			ids = append(ids, id)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	descriptions := flow.Map(ids, func(id secret.Address) secret.Description {
		d, _ := r.local.Store.Describe(ctx, id) // printAbout tries again, and says why it cannot
		return d
	})
	byAddress := map[string]secret.Description{}
	for _, d := range descriptions {
		byAddress[string(d.Address())] = d
	}
	return byAddress
}

// An aboutOrError is what is known about a secret, or why nothing is.
type aboutOrError struct {
	about
	err error
}

// printAbout says on standard error what each secret in the preview is for. earlier comes from describeFirst.
func (r *revocation) printAbout(ctx context.Context, previews []job.Result, earlier map[string]secret.Description) {
	var names []string
	for _, result := range previews {
		if result.SecretID != "" && r.changesSomething(result) && !slices.Contains(names, result.SecretID) {
			names = append(names, result.SecretID)
		}
	}
	if r.local == nil || len(names) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	shown := names[:min(len(names), mostDescribed)]
	found := flow.Map(shown, func(name string) aboutOrError { return r.local.lookUp(ctx, name, earlier[name]) })
	for i, a := range found {
		if a.err != nil {
			r.Say("%s could not be described: %v.", shown[i], a.err)
			continue
		}
		r.Say("%s (last read: %s)", shown[i], a.lastRead())
		terminal.PrintText(r.Stderr, "  description  ", a.Description)
		terminal.PrintText(r.Stderr, "  tags         ", a.tagList())
	}
	if len(names) > len(shown) {
		r.Say("For the other %s, run `revoker show SECRET`.", terminal.Count(len(names)-len(shown), "secret"))
	}
	r.Say("A last read is rough: %s.", lastReadMeans)
	fmt.Fprintln(r.Stderr)
}

// lookUp describes the secret itself if it is given the zero Description.
func (l *local) lookUp(ctx context.Context, name string, d secret.Description) aboutOrError {
	if d.Name != "" {
		return aboutOrError{about: l.aboutSecret(ctx, d)}
	}
	d, err := l.Store.Describe(ctx, secret.Address(name))
	if err != nil {
		return aboutOrError{err: err}
	}
	return aboutOrError{about: l.aboutSecret(ctx, d)}
}
